"""The warnings that several kinds of job share."""

from engine.schema.market import Curve, largest_rate

PLAUSIBLE_RATE = 0.5
PLAUSIBLE_VOLATILITY = 3.0


def if_percentage(name: str, figure: float | Curve, plausible: float) -> list[str]:
    """The warning for a decimal that looks as if it were sent as a percentage, or nothing."""
    value = largest_rate(figure)
    if abs(value) <= plausible:
        return []
    if not looks_typed(value):
        return [f"{name} = {value:g} is unusually large: it is read as {value:.0%}."]
    reading = f"it is read as {value:.0%}. For {value:g}%, send {value / 100:g}"
    return [f"{name} = {value:g} looks like a percentage: {reading}."]


def looks_typed(value: float) -> bool:
    """A fitted figure has more digits, and advice to divide it by 100 would spoil the fit."""
    return float(f"{value:.8g}") == value


def not_converged(error: float, tolerance: float, cause: str) -> str:
    return f"Not converged: the error estimate {error:.3g} is above the tolerance {tolerance:.3g}, because {cause}."
