"""Plain text tables, so that no terminal width ever cuts a digit off."""

import math
from collections.abc import Iterable, Sequence


def number(value: float | None) -> str:
    return "-" if value is None else f"{value:.6g}"


def rounded(value: float, error: float, digits: int = 7) -> str:
    """To the first digit that the error touches, and to at most so many significant ones."""
    if value == 0:
        return "0"
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    decimals = min(decimals, -math.floor(math.log10(error))) if error > 0 else decimals
    if decimals > 10:
        return f"{value:.2g}" if abs(value) > error else "0"
    text = f"{round(value, max(decimals, 0)) + 0.0:,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if error == 0 and "." in text else text


def print_pairs(pairs: Iterable[tuple[str, str]]) -> None:
    rows = list(pairs)
    width = max([14, *(len(name) for name, _ in rows)]) + 2
    for name, value in rows:
        print(f"{name:<{width}}{value}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True)).rstrip())
