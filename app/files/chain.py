"""From a file of option quotes to the request that /calibrate takes."""

import re
from collections import Counter
from datetime import date
from typing import Any

from app.files.chain_columns import chain_columns, is_chain_header
from app.files.chain_market import (
    rate_of,
    require_strikes_near,
    spot_of,
    valuation_date_of,
    years_to,
    yield_from_forwards,
)
from app.files.chain_rows import Entry, entries_in_rows
from app.files.matrix import entries_in_matrix, is_matrix_header
from app.files.options import ChainOptions, unreadable, unsettled
from app.files.overrides import expiry_option, is_json, overridden, rate_option
from app.files.preamble import date_outside
from app.files.table import Table, find_table
from app.reading import read_json
from engine import CalibrationRequest
from engine.schema.calibration_request import MAX_QUOTES
from engine.schema.errors import FieldError
from workers.problems import ProblemError, invalid, validated

_WANTED = (
    "a strike (or an OCC symbol) and one of bid and ask, price or implied volatility, "
    "and no matrix of strikes by expiries"
)
_TRADING_DAY = 6.5 / 24 / 365  # in years, from the open to the close


def read_chain(data: bytes, options: ChainOptions) -> CalibrationRequest:
    """The file may also be a body of /calibrate."""
    if is_json(data):
        return validated(CalibrationRequest, overridden(read_json(data), options))
    table, test = find_table(data, options, is_chain_header, is_matrix_header, wanted=_WANTED)
    if test is is_matrix_header:
        spot = spot_of(table, [], options)
        layout, columns, entries = "matrix", {}, entries_in_matrix(table, spot)
    else:
        sides = chain_columns(table)
        layout, entries = "rows" if len(sides) == 1 else "side_by_side", entries_in_rows(table, sides, options)
        columns = {
            name if all(other.get(name) == column for other in sides.values()) else f"{right} {name}": column
            for right, found in sides.items()
            for name, column in found.items()
        }
    if not 0 < len(entries) <= MAX_QUOTES:
        raise unreadable(f"has {len(entries):,} quotes below line {table.header.line}; give 1 to {MAX_QUOTES:,}")
    _fill_expiries(table, entries, options)
    today = valuation_date_of(table, entries, options)
    spot = spot if layout == "matrix" else spot_of(table, entries, options)
    require_strikes_near(spot, entries)
    market = {"spot": spot, "valuation_date": today} | _rates(table, entries, spot, today, options)
    quotes = _quotes(table, entries, today, options)
    body = {"market": market, "model": {"type": "heston"}, "quotes": quotes, "source": table.reading(layout, columns)}
    try:
        return validated(CalibrationRequest, overridden(body, options))
    except ProblemError as refusal:
        raise invalid(*(_in_the_file(error, entries) for error in refusal.problem.errors)) from None


def _fill_expiries(table: Table, entries: list[Entry], options: ChainOptions) -> None:
    """In place. Where the file has its own, the option picks one."""
    lacking = [entry for entry in entries if entry.expiry is None]
    if options.expiry and not lacking:
        wanted, found = expiry_option(options), list(dict.fromkeys(entry.expiry for entry in entries))
        if wanted not in found:
            raise unsettled("expiry", f"no quote expires at {wanted}", f"one of the file's, such as {found[0]}")
        entries[:] = [entry for entry in entries if entry.expiry == wanted]
        table.notes.append(f"Of the file's {len(found)} expiries, only {wanted} was kept.")
    if not lacking:
        return
    if len(lacking) < len(entries):
        raise unreadable(f"has no expiry on line {lacking[0].row.line}; fill it in")
    for row in table.aside:  # a heading between two blocks of quotes may start another expiry
        if entries[0].row.line < row.line < entries[-1].row.line and re.search(r"\d", "".join(row.cells)):
            raise unreadable(f"has a heading among its quotes, on line {row.line}; give the expiries a column")
    expiry = expiry_option(options) if options.expiry else date_outside(table, "expiry")
    if expiry is None:
        raise unsettled("expiry", "no column is headed expiry, maturity, days or years, and there are no OCC symbols")
    for entry in entries:
        entry.expiry = expiry


def _rates(
    table: Table, entries: list[Entry], spot: float, today: date | None, options: ChainOptions
) -> dict[str, Any]:
    rate = rate_option("rate", options.rate) if options.rate else rate_of(table, entries, "rate", today)
    dividend_yield: Any = options.dividend_yield or rate_of(table, entries, "dividend_yield", today)
    priced = {(e.expiry, e.quote["strike"], e.quote.get("right")) for e in entries if "implied_vol" not in e.quote}
    has_pairs = max(Counter(terms[:2] for terms in priced).values(), default=0) > 1
    if dividend_yield is None and not (has_pairs and rate in (None, "implied")):
        dividend_yield = yield_from_forwards(entries, spot, rate, today)
    if dividend_yield is None:
        dividend_yield = "implied" if has_pairs else 0.0
        if not has_pairs:
            table.notes.append("The dividend yield is 0, as no prices of calls and puts pair up to imply it.")
    return {"rate": "implied" if rate is None else rate, "dividend_yield": dividend_yield}


def _quotes(table: Table, entries: list[Entry], today: date | None, options: ChainOptions) -> list[dict[str, Any]]:
    quotes, inferred, early = [], set(), set()
    for entry in entries:
        quote, symbol = entry.quote | {"expiry": entry.expiry}, entry.symbol
        if "exercise" not in quote and not options.exercise:
            quote["exercise"] = symbol.exercise if symbol else "european"
            inferred.add(f"{symbol.root} options are {symbol.exercise}" if symbol else "The options are european")
        if symbol and symbol.settles_at_the_open and isinstance(entry.expiry, date) and years_to(entry, today) > 0:
            quote["expiry"] = years_to(entry, today) - _TRADING_DAY
            early.add(symbol.root)
        quotes.append(quote)
    table.notes += [f"{finding}; `exercise` overrules that." for finding in sorted(inferred)]
    for root in sorted(early):
        table.notes.append(f"{root} options settle at the open, 6.5 hours before the close of their date.")
    return quotes


def _in_the_file(error: FieldError, entries: list[Entry]) -> FieldError:
    """A fault in the body, told in terms of the file and its options."""
    if found := re.fullmatch(r"quotes\[(\d+)\]\.?(.*)", error.field):
        return FieldError(
            field="file", message=f"on line {entries[int(found[1])].row.line}, {found[2]} {error.message}"
        )
    if error.field in ("market.rate", "market.dividend_yield", "market.spot"):
        return unsettled(error.field.removeprefix("market."), error.message).problem.errors[0]
    return error.model_copy(update={"field": {"quotes": "file", "model.type": "model"}.get(error.field, error.field)})
