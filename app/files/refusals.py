"""The two ways in which a file is refused."""

from workers.problems import ProblemError, invalid_field


def unreadable(message: str) -> ProblemError:
    """A fault that only a change to the file can mend."""
    return invalid_field("file", message)


def unsettled(option: str, cause: str, choices: str = "") -> ProblemError:
    """A gap or an ambiguity that an option settles."""
    remedy = f"set {option} (--{option.replace('_', '-')})" + (f" to {choices}" if choices else "")
    return invalid_field(option, f"{cause}; {remedy}")


def quoted(text: str) -> str:
    """A cell as a message repeats it."""
    return repr(text if len(text) <= 60 else f"{text[:60]}...")
