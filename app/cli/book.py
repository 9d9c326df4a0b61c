"""Prices a book of trades in this process, and writes it back with its prices."""

from app.cli.running import run_batch
from app.cli.using import checked_once
from app.exports.formats import as_csv
from app.exports.tables import PRICE_COLUMNS, Cell, Table, price_cells
from app.files.book import Book
from app.files.book_fields import Body
from workers.batch import BatchItem, BatchResult


def price_trades(book: Book, defaults: Body) -> BatchResult:
    """An item for each of the book's options. One that could not be read keeps that problem."""
    priced, _ = run_batch(*checked_once(book.bodies, defaults, None))
    items = zip(book.options, priced.items, strict=True)
    return BatchResult(items=tuple(BatchItem.of(trade.problem) if trade.problem else item for trade, item in items))


def write_book(book: Book, batch: BatchResult) -> str:
    """As CSV: each trade's own cells, and then its price."""
    kept = [c for c, heading in enumerate(book.header) if heading or any(row.cell(c) for row in book.rows)]
    headings = [f"input.{book.header[c]}" if book.header[c].lower() in PRICE_COLUMNS else book.header[c] for c in kept]
    rows: list[list[Cell]] = [
        [*map(row.cell, kept), *price_cells(**item.model_dump())]
        for row, item in zip(book.rows, batch.items, strict=True)
    ]
    return as_csv(Table((*headings, *PRICE_COLUMNS), rows))
