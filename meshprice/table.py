"""`price_table`: plain rows by whole columns, and the rest as `meshprice price` reads and prices a book."""

import csv
import io
import warnings
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from app.cli.book import price_trades
from app.exports.tables import PRICE_COLUMNS, price_cells
from app.files.book import Book, read_positions
from app.files.book_fields import Body
from app.files.chain_cells import PERCENT_ABOVE
from app.files.options import ReadingOptions
from engine.arrays import Flags, Integers
from engine.schema.result import GREEK_NAMES
from meshprice.errors import as_errors
from meshprice.frames import Arrays, Column, Frame, frame_of
from meshprice.plain import plain
from workers.batch import MAX_REQUESTS, BatchItem
from workers.problems import Fault

Table = TypeVar("Table")

_FIGURES = (
    "price",
    *(f"greeks.{name}" for name in GREEK_NAMES),
    "error_estimate",
    *(f"greek_errors.{name}" for name in GREEK_NAMES),
)
_SAMPLE = 20  # rows from which the reader learns what the columns mean
_ROW = "meshprice row"


def price_table(
    table: Table,
    market: Mapping[str, Any] | None = None,
    model: Mapping[str, Any] | None = None,
    solver: Mapping[str, Any] | None = None,
) -> Table:
    """Price each row of a pandas or Polars frame, or of a dict of arrays, with the columns of a book of trades.

    `market`, `model` and `solver` fill what a row leaves blank. The answer is the same kind of table, with the columns
    that `meshprice price` adds. A row that cannot be priced has NaN for its price, and its `error`.
    """
    from meshprice.plain_rows import SIMPLE, price_plain_rows  # which loads Numba

    with as_errors():
        frame = frame_of(table)
        given = {"market": market, "model": model, "solver": solver}
        defaults = {name: plain(section) for name, section in given.items() if section is not None}
        meanings = {name: name for name in frame.names}
        if frame.length and not SIMPLE.issuperset(frame.names):
            meanings = _read(frame, np.arange(min(frame.length, _SAMPLE)), {}, defaults).reading.columns
        figures = price_plain_rows(frame, meanings, defaults)
        added: dict[str, Column] = dict(zip(_FIGURES, figures, strict=True))
        left, headings = _left_to_the_reader(frame, meanings, np.isnan(figures[0]))
        added |= {"converged": np.ones(frame.length, bool)}
        added |= {name: np.zeros(frame.length, np.dtypes.StringDType()) for name in ("warnings", "error")}
        for start in range(0, len(left), MAX_REQUESTS):
            _price_one_by_one(frame, left[start : start + MAX_REQUESTS], headings, defaults, added)
        renamed = {name: f"input.{name}" for name in frame.names if name in PRICE_COLUMNS}
        priced: Table = frame.with_columns(renamed, {name: added[name] for name in PRICE_COLUMNS})
        return priced


def _left_to_the_reader(
    frame: Arrays | Frame, meanings: dict[str, str], is_unpriced: Flags
) -> tuple[Integers, dict[str, str]]:
    """The rows, and any heading to change so that they mean what they do among all the others.

    Whether volatilities are percentages shows only in the whole column. The reader never takes a `sigma` for one.
    """
    from meshprice.plain_rows import has_a_unit

    left = np.flatnonzero(is_unpriced)
    heading = meanings.get("vol")
    vols = frame.array(heading) if len(left) and heading and not has_a_unit(heading) else None
    if heading is None or vols is None or vols.dtype.kind == "M" or not (vols > PERCENT_ABOVE).any():
        return left, {}
    if np.median(vols[vols > 0]) > PERCENT_ABOVE or "sigma" in meanings:
        return np.arange(frame.length), {}
    return left, {heading: "sigma"}


def _price_one_by_one(
    frame: Arrays | Frame, rows: Integers, headings: dict[str, str], defaults: Body, added: dict[str, Column]
) -> None:
    book = _read(frame, rows, headings, defaults)
    for note in book.reading.notes:
        if "only copied" not in note:
            warnings.warn(note, stacklevel=3)
    no_option = BatchItem.of(Fault.INVALID_REQUEST.problem("The row has no option."))
    items = dict.fromkeys(rows.tolist(), no_option)
    column = book.header.index(_ROW)
    for trade, item in zip(book.options, price_trades(book, defaults).items, strict=True):
        items[int(trade.row.cell(column).removeprefix("r"))] = item
    for row, item in items.items():
        for name, cell in zip(PRICE_COLUMNS, price_cells(**item.model_dump()), strict=True):
            blank = False if name == "converged" else np.nan
            added[name][row] = blank if cell is None else cell


def _read(frame: Arrays | Frame, rows: Integers, headings: dict[str, str], defaults: Body) -> Book:
    """As CSV, so that a cell means what it does in a file. In a file, though, parameters need a `model` beside them."""
    from meshprice.plain_rows import has_parameters

    columns = {headings.get(name, name): [_spelt(cell) for cell in frame.cells(name, rows)] for name in frame.names}
    if "model" not in columns and has_parameters(frame.names, kind := defaults.get("model", {}).get("type")):
        columns["model"] = [kind] * len(rows)
    columns[_ROW] = [f"r{row}" for row in rows.tolist()]
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([list(columns), *zip(*columns.values(), strict=True)])
    return read_positions(text.getvalue().encode(), ReadingOptions(decimal="point"), defaults)


def _spelt(cell: Any) -> str:
    if isinstance(cell, list):
        return "; ".join(map(_spelt, cell)) + ";"
    return "" if cell is None or cell != cell else str(cell)
