"""The files that a command names. `-` is standard input."""

import sys
from collections.abc import Sequence
from pathlib import Path

from app.files.sheet import File
from workers.problems import Fault, ProblemError


def read_file(file: str) -> bytes:
    try:
        return sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()
    except OSError as error:
        raise ProblemError(Fault.NOT_FOUND.problem(f"Cannot read {file!r}: {error.strerror}.")) from None


def read_files(files: Sequence[str]) -> list[File]:
    """Each is known by its bare name, unless two share one."""
    names = [Path(file).name for file in files]
    shown = names if len(set(names)) == len(names) else files
    return [File(name, read_file(file)) for name, file in zip(shown, files, strict=True)]
