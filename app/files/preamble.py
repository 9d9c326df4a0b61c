"""Facts that stand outside the table, such as `Last: 658.05` or `Date: September 25, 2025 at 9:05 PM EDT`."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from typing import TypeVar

from app.files.options import quoted, unsettled
from app.files.table import MOST_ROWS_ABOVE, Table

Value = TypeVar("Value")

# Each fact's labels, the surest first.
_LABELS = {
    "spot": ("spot price", "spot", "underlying price", "index level", "last price", "last", "close", "underlying"),
    "valuation_date": ("valuation date", "quote date", "pricing date", "trade date", "as of date", "as of", "date"),
    "expiry": ("expiration date", "expiry date", "maturity date", "expiration", "expiry", "maturity"),
    "rate": ("risk free rate", "interest rate", "rate"),
    "dividend_yield": ("dividend yield", "div yield"),
}
_LONGEST_FIRST = sorted((label for labels in _LABELS.values() for label in labels), key=len, reverse=True)
_BEFORE_A_LABEL = r"^|[,;|(#]\s*|(?<=\d)\s+|\s\s|\s-\s|\s(?=as of|spot)"
_LABEL = re.compile(rf"(?:{_BEFORE_A_LABEL})({'|'.join(_LONGEST_FIRST).replace(' ', '[-_ ]?')})\b\s*[:=]?\s*", re.I)


def number_outside(table: Table, fact: str) -> float | None:
    return _outside(table, fact, table.decimal.reader(()))


def date_outside(table: Table, fact: str) -> date | None:
    return _outside(table, fact, table.date_order.reader(()))


def _outside(table: Table, fact: str, read: Callable[[str, str], Value | None]) -> Value | None:
    found: dict[int, dict[Value, str]] = {}
    labels = [label.replace(" ", "") for label in _LABELS[fact]]
    for label, texts, line in _labelled(table):
        if label in labels:
            for text in texts:
                if (value := read(text, f"on line {line}")) is not None:
                    found.setdefault(labels.index(label), {}).setdefault(value, f"{quoted(text)} on line {line}")
                    break
    if not found:
        return None
    (value, source), *others = found[min(found)].items()
    if others:
        raise unsettled(fact, f"the file gives both {source} and {others[0][1]} as the {fact.replace('_', ' ')}")
    table.notes.append(f"The {fact.replace('_', ' ')} is {value}, from {source}.")
    return value


def _labelled(table: Table) -> Iterator[tuple[str, list[str], int]]:
    """Each label, with the texts that may be its value, likeliest first: the rest of its cell, or a neighbour."""
    rows = table.aside[: 2 * MOST_ROWS_ABOVE]
    for row, below in zip(rows, [*rows[1:], None], strict=False):
        for column, cell in enumerate(row.cells):
            for label in _LABEL.finditer(cell[:500]):
                rest, beside = cell[label.end() : label.end() + 80], row.cell(column + 1)
                if rest:
                    ends = [found.start() for found in re.finditer(r"[,;]?\s|[;|)]|,(?!\d)|$", rest)]
                    texts = [rest[:end] for end in reversed(ends)] + [f"{rest}, {beside}"]  # a date cut at its comma
                else:
                    texts = [beside, below.cell(column) if below and below.line == row.line + 1 else ""]
                yield re.sub("[-_ ]", "", label[1].lower()), texts, row.line
