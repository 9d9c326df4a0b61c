"""A book of trades, one a row, as bodies of /price."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from app.files.expiries import expiry_reader
from app.files.headings import EXERCISES, RIGHTS, TERMS, Vocabulary, key_of
from app.files.options import ReadingOptions, unreadable, unsettled
from app.files.sheet import Row, is_blank
from app.files.symbols import symbol_in
from app.files.table import Table, find_table
from engine.schema.file_reading import FileReading
from engine.schema.starting_models import SCHEMAS, parameter_names
from workers.batch import MAX_REQUESTS

Body = dict[str, Any]

_PARAMETERS = {name for model in SCHEMAS if model != "local_vol" for name in parameter_names(model)}
_FIELDS = {
    "market": ("spot", "rate", "dividend_yield", "valuation_date"),
    "instrument": (
        *("type", "right", "strike", "expiry", "exercise", "exercise_times"),
        *("knock", "lower", "upper", "rebate", "payout"),
    ),
    "solver": ("tolerance", "method"),
}
_HEADINGS = TERMS | {
    "right": TERMS["right"].replace(" type kind ", " "),
    "type": "instrumenttype instrument product producttype payoff",
    "either": "type kind",  # a right or an instrument's type, as its cells show
    "exercise_times": "exercisetimes exercisedates",
    "knock": "knock barriertype",
    "lower": "lower lowerbarrier",
    "upper": "upper upperbarrier",
    "rebate": "rebate",
    "payout": "payout",
    "tolerance": "tolerance",
    "method": "method",
    "model": "model modeltype",
    "vol": "vol volatility impliedvol impliedvolatility iv",
}
_VOCABULARY = Vocabulary(
    _HEADINGS
    | {name: f"{part}{key_of(name)} {_HEADINGS[name]}" for part, names in _FIELDS.items() for name in names}
    | {name: f"model{key_of(name)} {key_of(name)}" for name in _PARAMETERS}
)
_OTHER_NAMES = {"years": "expiry", "days": "expiry", "vol": "sigma"}
_WORDS = {"right": RIGHTS, "exercise": EXERCISES, "type": {}, "knock": {"knockin": "in", "knockout": "out"}}
_WORDS |= {"method": {}, "model": {key_of(model): model for model in SCHEMAS}}


@dataclass(frozen=True)
class Book:
    header: list[str]
    rows: list[Row]
    bodies: list[Body]  # one for each row, not yet validated
    reading: FileReading


def read_book(data: bytes, options: ReadingOptions, defaults: Body) -> Book:
    """`defaults` has the `market`, `model` and `solver` for whatever a row leaves blank."""
    table, _ = find_table(data, options, _is_header, wanted="a strike and an expiry, or an OCC symbol")
    columns = _columns(table)
    table.keep_rows(
        [any(not is_blank(row.cell(c)) for c in columns.values()) for row in table.rows], "It has no trade."
    )
    if not 0 < len(table.rows) <= MAX_REQUESTS:
        raise unreadable(f"has {len(table.rows):,} trades below line {table.header.line}; give 1 to {MAX_REQUESTS:,}")
    if "model" not in columns:  # then a theta or a rho is yesterday's Greek
        for name in _PARAMETERS - {"sigma"} if "model" not in defaults else {*_PARAMETERS, "vol"}:
            columns.pop(name, None)
    for part, names in (("market", {"spot"}), ("model", {"model", "vol", "sigma"})):
        if part not in defaults and not names & columns.keys():
            cause = f"the book has no column headed {' or '.join(sorted(names))}"
            raise unsettled("using", cause, f"a JSON file with a {part}, such as a calibration's result")
    values = {name: table.read(column, _reader(table, name, column), "") for name, column in columns.items()}
    rows = [
        {name: cells[at] for name, cells in values.items() if cells[at] is not None} for at in range(len(table.rows))
    ]
    if unread := [cell for column, cell in enumerate(table.header.cells) if cell and column not in columns.values()]:
        table.notes.append(f"These columns were only copied: {', '.join(unread)}.")
    return Book(table.header.cells, table.rows, [_body(row, defaults) for row in rows], table.reading("rows", columns))


def _is_header(row: Row, below: Row) -> bool:
    found = _VOCABULARY.columns_in(row)
    has_symbols = any(symbol_in(below.cell(column)) for column in found.get("symbol", ()))
    return has_symbols or ("strike" in found and bool(found.keys() & {"expiry", "years", "days"}))


def _columns(table: Table) -> dict[str, int]:
    columns = table.columns(_VOCABULARY)

    def holds_rights(name: str) -> bool:
        return any(key_of(cell) in RIGHTS for cell in table.cells(columns[name]))

    if "right" in columns and not holds_rights("right") and key_of(table.header.cells[columns["right"]]) != "right":
        del columns["right"]  # such as a side of buy or sell
    if "either" in columns:
        columns.setdefault("right" if holds_rights("either") else "type", columns.pop("either"))
    if "symbol" in columns and not any(map(symbol_in, table.cells(columns["symbol"]))):
        del columns["symbol"]
    for name in [name for name in ("expiry", "years", "days") if name in columns][1:]:
        del columns[name]
    return columns


def _reader(table: Table, name: str, column: int) -> Callable[[str, str], Any]:
    """A cell that cannot be read is passed on as text, so that validation refuses its trade alone."""
    cells, heading = table.cells(column), table.header.cells[column]
    read: Callable[[str, str], Any]
    if name == "symbol":
        return lambda cell, _: cell
    if name in _WORDS:
        return lambda cell, _: _WORDS[name].get(key_of(cell), cell)
    if name == "exercise_times":
        lists = {cell: re.split(r"\s*[;|]\s*|,?\s+", cell) for cell in cells}
        read = expiry_reader(table, [time for times in lists.values() for time in times], heading, "expiry")
        return lambda cell, place: [time if (found := read(time, place)) is None else found for time in lists[cell]]
    if name in ("expiry", "years", "days"):
        read = expiry_reader(table, cells, heading, name)
    else:
        read = table.date_order.reader(cells) if name == "valuation_date" else table.number_reader(column)
    return lambda cell, place: cell if (found := read(cell, place)) is None else found


def _body(row: Body, defaults: Body) -> Body:
    if symbol := symbol_in(row.get("symbol", "")):
        row = {
            "right": symbol.right,
            "strike": symbol.strike,
            "expiry": symbol.expiry,
            "exercise": symbol.exercise,
        } | row
    row = row | {field: row[name] for name, field in _OTHER_NAMES.items() if name in row}
    row.setdefault("type", "barrier" if row.keys() & {"knock", "lower", "upper"} else "vanilla")
    body = {part: defaults.get(part, {}) | {n: row[n] for n in names if n in row} for part, names in _FIELDS.items()}
    model = defaults.get("model", {"type": "black_scholes"})
    if "model" in row or "model" not in defaults:
        kind = row.get("model", "black_scholes")
        own = {name: row[name] for name in (parameter_names(kind) if kind in SCHEMAS else ()) if name in row}
        model = (model if model.get("type") == kind else {"type": kind}) | own
    return body | {"model": model}
