"""The quotes in a table with named columns."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from statistics import median
from typing import Any

from app.files.chain_columns import VALUES, Columns
from app.files.dates import utc_day
from app.files.expiries import Expiry, expiries_in
from app.files.headings import EXERCISES, RIGHTS
from app.files.numbers import hundredth
from app.files.options import ChainOptions, quoted, unreadable, unsettled
from app.files.sheet import Row, is_blank
from app.files.symbols import Symbol, symbol_in
from app.files.table import Table

_PERCENT_ABOVE = 3.0  # a typical volatility over this is a percentage
_SOURCES = {"bid_ask": ("bid", "ask"), "price": ("price",), "implied_vol": ("implied_vol",), "last": ("last",)}
_MARKET = ("spot", "rate", "dividend_yield", "forward")


@dataclass
class Entry:
    """One option as a file gives it."""

    row: Row
    expiry: Expiry | None
    quote: dict[str, Any]  # the other fields of a Quote
    symbol: Symbol | None = None
    market: dict[str, Any] = field(default_factory=dict)  # what its row says about the market


def entries_in_rows(table: Table, sides: dict[str | None, Columns], options: ChainOptions) -> list[Entry]:
    """Columns that are not needed are taken out of `sides`."""
    others, *_ = [_keep_one_source(table, columns, options) for columns in sides.values()]
    bids = [columns["bid"] for columns in sides.values() if "bid" in columns]
    if bids and others and not options.prefer and not any(any(table.numbers(column)) for column in bids):
        raise unsettled("prefer", "every bid is 0, as when the market is closed", " or ".join(others))
    has_strike = [any(_has_strike(row, columns) for columns in sides.values()) for row in table.rows]
    table.keep_rows(has_strike, "It has no strike.")
    by_side = [_entries(table, columns, right, options) for right, columns in sides.items()]
    table.keep_rows([any(entries) for entries in zip(*by_side, strict=True)], "It has no quote.")
    entries = [entry for entries in zip(*by_side, strict=True) for entry in entries if entry]
    return _of_one_underlying(table, entries, options.root)


def as_decimals(table: Table, vols: list[float | None]) -> list[float | None]:
    if median([vol for vol in vols if vol] or [0]) <= _PERCENT_ABOVE:
        return vols
    if (note := f"Volatilities were read as percentages, as most are above {_PERCENT_ABOVE:g}.") not in table.notes:
        table.notes.append(note)
    return [vol and hundredth(vol) for vol in vols]


def _has_strike(row: Row, columns: Columns) -> bool:
    strike, symbol = (row.cell(columns[name]) if name in columns else "" for name in ("strike", "symbol"))
    return not is_blank(strike) or bool(symbol_in(symbol)) or ("strike" not in columns and not is_blank(symbol))


def _keep_one_source(table: Table, columns: Columns, options: ChainOptions) -> list[str]:
    """Return the names of the sources that come after the first."""
    if "vol" in columns and (options.prefer == "implied_vol" or not columns.keys() & {*VALUES} - {"vol"}):
        columns.setdefault("implied_vol", columns["vol"])
    filled = {meaning for meaning, column in columns.items() if not all(map(is_blank, table.cells(column)))}
    present = [source for source, meanings in _SOURCES.items() if filled >= set(meanings)]
    if options.prefer and options.prefer not in present:
        raise unsettled("prefer", f"the file has no values for {options.prefer}", " or ".join(present))
    if not present:
        raise unreadable(f"has no rows below line {table.header.line} with a bid and an ask, a price or a volatility")
    kept = _SOURCES[options.prefer or present[0]]
    for meaning in [meaning for meaning in columns if meaning not in filled or meaning in {*VALUES} - {*kept}]:
        del columns[meaning]
    return present[1:]


def _entries(table: Table, columns: Columns, right: str | None, options: ChainOptions) -> list[Entry | None]:
    labels = table.cells(columns["symbol"]) if "symbol" in columns else [""] * len(table.rows)
    symbols = [symbol_in(label) for label in labels]
    values: dict[str, list[Any]] = {
        "price" if name == "last" else name: table.numbers(columns[name])
        for name in ("strike", *VALUES, "weight")
        if name in columns
    }
    if "implied_vol" in values:
        values["implied_vol"] = as_decimals(table, values["implied_vol"])
    for name, meanings in (("right", RIGHTS), ("exercise", EXERCISES)):
        if name in columns:
            values[name] = table.words(columns[name], meanings)
    market: dict[str, list[Any]] = {name: table.numbers(columns[name]) for name in _MARKET if name in columns}
    if "valuation_date" in columns:
        market["valuation_date"] = table.dates(columns["valuation_date"])
    elif "traded_at" in columns and not options.valuation_date:
        read_day = table.date_order.reader(table.cells(columns["traded_at"]))
        market["traded_at"] = table.read(columns["traded_at"], lambda *at: utc_day(at[0]) or read_day(*at), "a date")
    if "implied_vol" not in values and not (right or "right" in values or any(symbols)):
        raise unreadable("has prices, but no column that tells calls from puts; add one headed right, or OCC symbols")
    entries: list[Entry | None] = []
    expiries = _expiries(table, columns, symbols, is_dated=bool(options.valuation_date or "valuation_date" in columns))
    for at, (row, symbol, expiry) in enumerate(zip(table.rows, symbols, expiries, strict=True)):
        quote = {name: column[at] for name, column in values.items() if column[at] is not None}
        if right:
            quote["right"] = right
        if symbol:
            _require_agreement(row, labels[at], symbol, quote)
            quote = {"strike": symbol.strike, "right": symbol.right, "label": labels[at].upper()} | quote
        if quote.keys() & {"bid", "ask"}:
            quote = {"bid": 0.0, "ask": 0.0} | quote
        if "strike" not in quote and quote.keys() & set(VALUES):
            raise unreadable(f"has no strike on line {row.line}, and {quoted(labels[at])} there is no OCC symbol")
        facts = {name: column[at] for name, column in market.items() if column[at] is not None}
        entries.append(Entry(row, expiry, quote, symbol, facts) if quote.keys() & set(VALUES) else None)
    return entries


def _expiries(table: Table, columns: Columns, symbols: list[Symbol | None], is_dated: bool) -> list[Expiry | None]:
    """Of a date and a count of years or days, the date is taken if today's is known too."""
    hints: list[date | None] = [symbol.expiry if symbol else None for symbol in symbols]
    names = [name for name in ("expiry", "years", "days") if name in columns]
    if not names:
        return [*hints]
    chosen = names[1] if names[0] == "expiry" and len(names) > 1 and not is_dated else names[0]
    for name in {*names} - {chosen}:
        del columns[name]
    read = expiries_in(table, columns[chosen], chosen, hints)
    return [hint if expiry is None else expiry for expiry, hint in zip(read, hints, strict=True)]


def _require_agreement(row: Row, label: str, symbol: Symbol, quote: dict[str, Any]) -> None:
    """A strike that is a thousand times its symbol's has had its decimal mark misread."""
    strike, right = quote.get("strike", symbol.strike), quote.get("right", symbol.right)
    if right != symbol.right or abs(strike - symbol.strike) > 0.01 * symbol.strike:
        raise unreadable(f"has a {right} with strike {strike:g} on line {row.line}, but its symbol is {quoted(label)}")


def _of_one_underlying(table: Table, entries: list[Entry], roots: str | None) -> list[Entry]:
    found = Counter(entry.symbol.root for entry in entries if entry.symbol)
    wanted = set(roots.upper().replace(",", " ").split()) if roots else set(found)
    if roots and not wanted & found.keys():
        raise unsettled("root", f"no symbol has the root {roots!r}", " or ".join(found) or "nothing, as there are none")
    if not roots:
        # A root with a digit added is one that was adjusted for a corporate action.
        wanted -= {root for root in found if root[-1].isdigit() and root[:-1] in found}
        if len({entry.symbol.underlying for entry in entries if entry.symbol and entry.symbol.root in wanted}) > 1:
            raise unsettled("root", "the symbols are of several underlyings", " or ".join(sorted(found)[:20]))
    others = {entry.row.line: entry for entry in entries if entry.symbol and entry.symbol.root not in wanted}
    for entry in others.values():
        table.skip(entry.row, f"Its root is not {' or '.join(sorted(wanted))}.")
    return [entry for entry in entries if entry.row.line not in others]
