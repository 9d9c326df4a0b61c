"""Plain text tables, so that no terminal width ever cuts a digit off."""

from collections.abc import Iterable, Sequence


def number(value: float | None) -> str:
    return "-" if value is None else f"{value:.6g}"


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
