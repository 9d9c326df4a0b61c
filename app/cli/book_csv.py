"""A priced book as CSV: each trade's own cells, and then its price."""

import csv
import io
import re

from app.files.book import Book
from app.files.numbers import number_readings
from app.files.sheet import is_blank
from engine.schema.result import GREEK_NAMES
from workers.batch import BatchItem, BatchResult

# The Greeks bear their path, as delta, theta and rho are also the names of parameters.
COLUMNS = (
    "price",
    "error_estimate",
    "converged",
    *(f"greeks.{name}" for name in GREEK_NAMES),
    "warnings",
    "error",
    *(f"greek_errors.{name}" for name in GREEK_NAMES),
)


def write_book(book: Book, batch: BatchResult) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    kept = [c for c, heading in enumerate(book.header) if heading or any(row.cell(c) for row in book.rows)]
    headings = [f"input.{book.header[c]}" if book.header[c].lower() in COLUMNS else book.header[c] for c in kept]
    writer.writerow([*map(_as_text, headings), *COLUMNS])
    for row, item in zip(book.rows, batch.items, strict=True):
        writer.writerow([*(_as_text(row.cell(column)) for column in kept), *_outcome(item)])
    return text.getvalue()


def _outcome(item: BatchItem) -> list[object]:
    if result := item.result:
        greeks = [getattr(result.greeks, name) for name in GREEK_NAMES]
        errors = [getattr(result.greek_errors, name, "") for name in GREEK_NAMES]
        flag = str(result.converged).lower()
        return [result.price, result.error_estimate, flag, *greeks, _as_text(" ".join(result.warnings)), "", *errors]
    lines = [re.sub(r"^requests\[\d+\]\.", "", line) for line in (item.error.lines() if item.error else ())]
    return [_as_text("; ".join(lines)) if column == "error" else "" for column in COLUMNS]


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula. An apostrophe keeps it as text."""
    is_formula = cell.startswith(("=", "+", "-", "@")) and not (number_readings(cell) or is_blank(cell))
    return f"'{cell}" if is_formula else cell
