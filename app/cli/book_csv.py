"""A priced book as CSV: each trade's own cells, and then its price."""

from app.exports.formats import as_csv
from app.exports.tables import PRICE_COLUMNS, Cell, Table, price_cells
from app.files.book import Book
from workers.batch import BatchResult


def write_book(book: Book, batch: BatchResult) -> str:
    kept = [c for c, heading in enumerate(book.header) if heading or any(row.cell(c) for row in book.rows)]
    headings = [f"input.{book.header[c]}" if book.header[c].lower() in PRICE_COLUMNS else book.header[c] for c in kept]
    rows: list[list[Cell]] = [
        [*map(row.cell, kept), *price_cells(**item.model_dump())]
        for row, item in zip(book.rows, batch.items, strict=True)
    ]
    return as_csv(Table((*headings, *PRICE_COLUMNS), rows))
