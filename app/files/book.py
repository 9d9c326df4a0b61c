"""A book of trades or a broker's positions, one a row, as bodies of /price."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

from app.files.book_columns import VOCABULARY, book_columns, cell_reader, draft, is_book_header, require_nothing_unread
from app.files.book_fields import PARAMETERS, Body
from app.files.book_trades import Setting, body_of
from app.files.chain_cells import as_decimals
from app.files.holdings import kind_of, name_by_groups, of_positions, signed_quantity, ticker_in_row
from app.files.listings import Listing, listing_of, underlying_named
from app.files.options import ReadingOptions
from app.files.refusals import quoted, unreadable, unsettled
from app.files.sheet import File, Row
from app.files.source import reading_of
from app.files.symbols import Symbol, symbol_in
from app.files.table import Table
from app.files.tables import Wanted, find_tables, require_one_sheet
from app.files.venues import UNITED_STATES
from engine.schema.file_reading import FileReading
from workers.batch import MAX_REQUESTS
from workers.problems import Problem, ProblemError, invalid_field

_BOOK = Wanted("a strike and an expiry, or options' symbols", {"rows": is_book_header}, VOCABULARY.meanings, draft)
_SKIPPED = {"cash": "It is cash.", "other": "It has no option or stock.", "total": "It is a total."}


@dataclass(frozen=True)
class Position:
    """An option, or stock: then the body's instrument is {"type": "stock"}."""

    row: Row  # under the book's header
    underlying: str | None
    quantity: float | None  # negative if short
    multiplier: float | None  # as the row gives it, or 100 for an option listed in America
    body: Body  # not yet validated
    problem: Problem | None = None  # why it cannot be priced

    @property
    def is_stock(self) -> bool:
        return self.body.get("instrument") == {"type": "stock"}


@dataclass(frozen=True)
class Book:
    """`rows` and `bodies` are those of the options."""

    header: list[str]
    rows: list[Row]
    bodies: list[Body]
    reading: FileReading
    positions: list[Position] = field(default_factory=list)  # options and stock

    @property
    def options(self) -> list[Position]:
        return [position for position in self.positions if not position.is_stock]


def read_book(data: bytes, options: ReadingOptions, defaults: Body) -> Book:
    """`defaults` has the `market`, `model` and `solver` for what a row leaves blank, and maybe their `underlying`."""
    book = read_positions(data, options, defaults)
    columns = book.reading.columns.keys()
    if not book.options:
        raise _wrong_count(0, book.reading.header_line)
    for part, names in (("market", {"spot", "future"}), ("model", {"model", "vol", "sigma"})):
        if part not in defaults and not names & columns:
            cause = f"the book has no column headed {' or '.join(sorted(names - {'future'}))}"
            raise unsettled("using", cause, f"a JSON file with a {part}, such as a calibration's result")
    spot = defaults.get("market", {}).get("spot")
    sharing = {p.underlying for p in book.options if p.underlying and p.body.get("market", {}).get("spot") is spot}
    if len(sharing) > 1 and spot is not None and "underlying" not in defaults:
        cause = "the book's options are on several underlyings, and `using` has the spot of one; add a spot column, or"
        raise unsettled("underlying", f"{cause} keep one", " or ".join(sorted(sharing)[:20]))
    return book


def read_positions(
    data: bytes, options: ReadingOptions, defaults: Body | None = None, fits: dict[str, Body] | None = None
) -> Book:
    """As `read_book`. `fits` are defaults by underlying; one with no name is for the rest."""
    tables = [table for table, _ in find_tables([File("", data)], options, _BOOK)]
    require_one_sheet(tables)
    held = of_positions(tables)
    if (count := sum(len(table.rows) for table in held)) > 2 * MAX_REQUESTS:
        raise _wrong_count(count, held[0].header.line)
    found = [(table, position) for table in held for position in _positions(table, options, defaults or {}, fits or {})]
    found.sort(key=lambda pair: pair[1].row.line)
    if options.underlying and not found:
        raise unsettled("underlying", f"nothing in the book is on {options.underlying!r}", "one of its tickers")
    priced = list(dict.fromkeys(table for table, position in found if not position.is_stock))
    header, places = _one_header([*priced, *(table for table in held if table not in priced)])
    positions = [replace(position, row=_under(position.row, places[table], len(header))) for table, position in found]
    trades = [position for position in positions if not position.is_stock]
    if len(trades) > MAX_REQUESTS:
        raise _wrong_count(len(trades), held[0].header.line)
    if len({trade.underlying for trade in trades if trade.underlying and not trade.problem}) > 1 and defaults:
        held[0].notes.add("The book has several underlyings, and they share whatever comes from `using`.")
    reading = reading_of([*priced, *(table for table in tables if table not in priced)], "rows")
    return Book(header, [trade.row for trade in trades], [trade.body for trade in trades], reading, positions)


def _wrong_count(trades: int, header_line: int) -> ProblemError:
    return unreadable(f"has {trades:,} trades below line {header_line}; give 1 to {MAX_REQUESTS:,}")


def _positions(table: Table, options: ReadingOptions, defaults: Body, fits: dict[str, Body]) -> list[Position]:
    columns = table.used = _without_old_greeks(table, book_columns(table), next(iter(fits.values()), defaults))
    values = {name: table.read(column, cell_reader(table, name, column), "") for name, column in columns.items()}
    if "vol" in values and all(isinstance(vol, float | None) for vol in values["vol"]):
        values["vol"] = as_decimals(table, values["vol"])
    setting = Setting(defaults, table.notes, states_exercise="exercise" in columns)
    rows = table.by_row(values)
    name_by_groups(table, rows)
    found = (_position(table, row, own, setting, options, fits) for row, own in zip(table.rows, rows, strict=True))
    positions = list(filter(None, found))
    require_nothing_unread(table, columns, [position.row for position in positions if not position.is_stock])
    copied = [cell for column, cell in enumerate(table.header.cells) if cell and column not in columns.values()]
    if copied and any(not position.is_stock for position in positions):
        table.notes.add(f"These columns were only copied: {', '.join(copied)}.")
    return positions


def _without_old_greeks(table: Table, columns: dict[str, int], defaults: Body) -> dict[str, int]:
    """With no `model` column, a theta or a rho is yesterday's Greek, and a volatility does not overrule a fit."""
    if "model" in columns:
        return columns
    for name in ("vol", "sigma"):
        if "model" in defaults and name in columns:
            heading = quoted(table.header.cell(columns[name]))
            table.notes.add(f"{heading} was not used, as `using` has the model; a `model` column overrules that.")
    unused = {*PARAMETERS, "vol"} if "model" in defaults else PARAMETERS - {"sigma"}
    return {name: column for name, column in columns.items() if name not in unused}


def _position(
    table: Table, row: Row, own: Body, setting: Setting, options: ReadingOptions, fits: dict[str, Body]
) -> Position | None:
    symbol = symbol_in(own.get("symbol", "")) or _described(row, own)
    kind = kind_of(row, own, has_a_symbol=symbol is not None)
    if kind in _SKIPPED:
        table.skip(row, _SKIPPED[kind])
        return None
    listing = _listing(own, symbol)
    underlying = listing and listing.underlying
    if options.underlying and listing and underlying_named(options.underlying) not in (underlying, listing.root):
        table.skip(row, f"It is on {underlying}.")
        return None
    multiplier = own["multiplier"] if isinstance(own.get("multiplier"), float) else None
    position = Position(row, underlying, signed_quantity(own), multiplier, {"instrument": {"type": "stock"}})
    if kind == "stock":
        return position
    position = replace(position, multiplier=multiplier or _usual_multiplier(row, symbol, listing))
    if fits:
        name = underlying or (next(iter(fits)) if len(fits) == 1 else "")
        setting = setting._replace(defaults=fits.get(name) or fits.get("", {}))
    try:
        _require_the_fits_underlying(underlying, setting.defaults.get("underlying"))
        return replace(position, body=body_of(own, symbol, listing, setting))
    except ProblemError as refusal:
        return replace(position, body={}, problem=refusal.problem)


def _require_the_fits_underlying(underlying: str | None, fitted: str | None) -> None:
    if underlying and fitted and underlying_named(fitted) != underlying:
        raise invalid_field(
            "underlying", f"is {underlying}, but the fit is of {fitted}; price it with a fit of {underlying}"
        )


def _described(row: Row, own: dict[str, Any]) -> Symbol | None:
    """A row whose symbol is a CUSIP or the like may spell its option out in another cell."""
    if "symbol" in own and "strike" not in own:
        return next(filter(None, map(symbol_in, row.cells)), None)
    return None


def _listing(own: dict[str, Any], symbol: Symbol | None) -> Listing | None:
    if symbol and symbol.root:
        return symbol.listing(own.get("underlying", ""))
    return listing_of(own.get("root", ""), ticker_in_row(own) or "")


def _usual_multiplier(row: Row, symbol: Symbol | None, listing: Listing | None) -> float | None:
    if shares := re.search(r"\((\d+) SHS\)", " ".join(row.cells)):
        return float(shares[1])
    return 100.0 if symbol and listing and listing.venue is UNITED_STATES else None


def _one_header(tables: list[Table]) -> tuple[list[str], dict[Table, list[int]]]:
    """The headings of all the sections, and the place among them of each section's columns."""
    known: dict[tuple[str, int], int] = {}
    places: dict[Table, list[int]] = {}
    for table in tables:
        seen: Counter[str] = Counter()
        places[table] = []
        for heading in table.header.cells:
            seen[heading] += 1
            places[table].append(known.setdefault((heading, seen[heading]), len(known)))
    return [heading for heading, _ in known], places


def _under(row: Row, places: list[int], width: int) -> Row:
    cells = dict(zip(places, row.cells, strict=False))
    return Row(row.line, [cells.get(column, "") for column in range(width)])
