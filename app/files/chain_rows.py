"""The quotes in a table with named columns."""

from datetime import date
from typing import Any

from app.files.chain_cells import amount_reader, as_decimals, expiries_in, facts_in
from app.files.chain_columns import VALUES
from app.files.clock import day_of
from app.files.contents import strike_and_right
from app.files.entries import Entry
from app.files.expiries import Expiry, Month
from app.files.headings import EXERCISES, RIGHTS, key_of
from app.files.options import ChainOptions
from app.files.refusals import quoted, unreadable, unsettled
from app.files.sheet import Row, is_blank
from app.files.symbols import Symbol, symbol_in
from app.files.table import Columns, Table
from app.files.venues import INDIA

_SOURCES = {"bid_ask": ("bid", "ask"), "price": ("price",), "implied_vol": ("implied_vol",), "last": ("last",)}


def entries_in_rows(table: Table, sides: dict[str | None, Columns], options: ChainOptions) -> list[Entry]:
    """Columns that are not needed are taken out of `sides`."""
    others, *_ = [_keep_one_source(table, columns, options) for columns in sides.values()]
    has_strike = [any(_has_strike(row, columns) for columns in sides.values()) for row in table.rows]
    table.keep_rows(has_strike, "It has no strike.")
    by_side = [_entries(table, columns, right, options) for right, columns in sides.items()]
    table.keep_rows([any(entries) for entries in zip(*by_side, strict=True)], "It has no quote.")
    entries = [entry for entries in zip(*by_side, strict=True) for entry in entries if entry]
    bids = [entry.quote["bid"] for entry in entries if "bid" in entry.quote]
    if bids and others and not options.prefer and not any(bids):
        raise unsettled("prefer", "every bid is 0, as when the market is closed", " or ".join(others))
    for right, columns in sides.items():
        for name, column in columns.items():
            is_shared = all(other.get(name) == column for other in sides.values())
            table.used[name if is_shared else f"{right} {name}"] = column
    return entries


def _has_strike(row: Row, columns: Columns) -> bool:
    strike, symbol = (row.cell(columns[name]) if name in columns else "" for name in ("strike", "symbol"))
    if "right" in columns and not strike.strip("0.,") and key_of(row.cell(columns["right"])) not in RIGHTS:
        return bool(symbol_in(symbol))  # a future, in an exchange's list of all its contracts
    return not is_blank(strike) or ("strike" not in columns and not is_blank(symbol)) or bool(symbol_in(symbol))


def _keep_one_source(table: Table, columns: Columns, options: ChainOptions) -> list[str]:
    """Return the names of the sources that come after the first."""
    if "vol" in columns and (options.prefer == "implied_vol" or not columns.keys() & {*VALUES} - {"vol"}):
        columns.setdefault("implied_vol", columns["vol"])
    if {"price", "last"} <= columns.keys() and (table.ratio(columns["price"], columns["last"]) or 0) > 5:
        table.notes.add(f"{quoted(table.header.cell(columns.pop('price')))} is for a whole contract, and was not used.")
    if {"price", "last"} <= columns.keys() and len(table.rows) > 2 and len(set(table.sample(columns["price"]))) == 1:
        del columns["price"]  # the same in every row, so it is the underlying's
    filled = {meaning for meaning, column in columns.items() if table.sample(column)}
    present = [source for source, meanings in _SOURCES.items() if filled >= set(meanings)]
    present.sort(key=lambda source: not table.is_chosen(columns[_SOURCES[source][0]]))
    if options.prefer and options.prefer not in present:
        raise unsettled("prefer", f"the file has no values for {options.prefer}", " or ".join(present))
    if not present:
        raise unreadable(f"has no rows below line {table.header.line} with a bid and an ask, a price or a volatility")
    unused = {*VALUES} - {*_SOURCES[options.prefer or present[0]]}
    if options.valuation_date and "traded_at" in columns and "trade" in key_of(table.header.cell(columns["traded_at"])):
        unused.add("traded_at")
    for meaning in [meaning for meaning in columns if meaning not in filled or meaning in unused]:
        del columns[meaning]
    return present[1:]


def _entries(table: Table, columns: Columns, right: str | None, options: ChainOptions) -> list[Entry | None]:
    labels = table.cells(columns["symbol"]) if "symbol" in columns else [""] * len(table.rows)
    known = {label: symbol_in(label) for label in set(labels)}
    symbols = [known[label] for label in labels]
    quotes = _quotes(table, columns, symbols, options)
    facts = facts_in(table, columns)
    _add_what_strikes_and_rights_tell(table, columns, quotes, facts)
    expiries = _expiries(table, columns, symbols, facts)
    entries: list[Entry | None] = []
    for at, (row, symbol, quote) in enumerate(zip(table.rows, symbols, quotes, strict=True)):
        if quote.keys().isdisjoint(VALUES):
            entries.append(None)
            continue
        entry = Entry(table, row, expiries[at], quote, facts[at], symbol)
        if right and quote.setdefault("right", right) != right:
            raise unreadable(f"has a {quote['right']} {entry.place}, among the columns of the {right}s; correct it")
        if symbol:
            _take_terms(entry, symbol, labels[at])
        if "strike" not in quote:
            raise unreadable(f"has no strike {entry.place}, and {quoted(labels[at])} there is no option's symbol")
        if "right" not in quote and "implied_vol" not in quote:
            quote["right"] = entry.title("right") or _no_right(entry)
        if "bid" in quote or "ask" in quote:
            entry.quote = {"bid": 0.0, "ask": 0.0} | quote
        entries.append(entry)
    return entries


def _no_right(entry: Entry) -> str:
    remedy = "add one headed right, or name it: set columns (--columns) to 'right=?', or to 'call bid=?, call ask=?'"
    raise unreadable(f"has a price {entry.place}, but no column or title that tells calls from puts; {remedy}")


def _quotes(
    table: Table, columns: Columns, symbols: list[Symbol | None], options: ChainOptions
) -> list[dict[str, Any]]:
    values: dict[str, list[Any]] = {}
    for name in (*VALUES, "weight", "strike"):
        if name in columns:
            read = amount_reader(table, columns[name], options.ticks)
            values["price" if name == "last" else name] = table.read(columns[name], read, "a number")
    if "implied_vol" in values:
        values["implied_vol"] = as_decimals(table, values["implied_vol"])
    for name, meanings in (("right", RIGHTS), ("exercise", EXERCISES)):
        if name in columns:
            values[name] = table.words(columns[name], meanings)
    if "strike" in columns:
        values["strike"] = _in_the_symbols_unit(table, values["strike"], symbols)
    return table.by_row(values)


def _in_the_symbols_unit(table: Table, strikes: list[Any], symbols: list[Symbol | None]) -> list[Any]:
    pairs = [(strike, symbol.strike) for strike, symbol in zip(strikes, symbols, strict=True) if strike and symbol]
    if len(pairs) > 1 and all(round(1000 * own) == strike for strike, own in pairs):
        table.notes.add("Strikes were read as thousandths, as their symbols show.")
        return [strike and strike / 1000 for strike in strikes]
    return strikes


def _add_what_strikes_and_rights_tell(
    table: Table, columns: Columns, quotes: list[dict[str, Any]], facts: list[dict[str, Any]]
) -> None:
    """19.50C is a call, 90% is a share of the spot, and CE is how Indian exchanges write a call."""
    for row, quote, own in zip(table.rows, quotes, facts, strict=True):
        if "right" in columns and row.cell(columns["right"]) in ("CE", "PE"):
            own["venue"] = INDIA
        if "strike" not in columns:
            continue
        cell = row.cell(columns["strike"])
        if "%" in cell or "%" in table.header.cell(columns["strike"]):
            own["is_share"] = True
        if (right := strike_and_right(cell)[1]) and quote.setdefault("right", right) != right:
            raise unreadable(f"has a {quote['right']} {table.sheet.at(row)}, but its strike is {quoted(cell)}")


def _expiries(
    table: Table, columns: Columns, symbols: list[Symbol | None], facts: list[dict[str, Any]]
) -> list[Expiry | None]:
    """A count of days or years beside a date goes among the facts, to be checked once today's date is known."""
    stated: list[Expiry | None] = [None] * len(symbols)
    if "expiry" in columns:
        stated = expiries_in(table, columns["expiry"], "expiry", symbols)
    if not (name := next((name for name in ("years", "days") if name in columns), None)):
        return stated
    is_dated = [
        bool(symbol) or (isinstance(expiry, date) and not isinstance(expiry, Month))
        for symbol, expiry in zip(symbols, stated, strict=True)
    ]
    if not any(is_dated) or not all(map(table.decimal.readings, table.sample(columns[name]))):
        counted = expiries_in(table, columns[name], name, symbols)
        return [expiry if count is None else count for expiry, count in zip(stated, counted, strict=True)]
    unit = table.unit_of_time(columns[name], name)
    for own, count in zip(facts, table.numbers(columns[name]), strict=True):
        if count is not None:
            own["count"] = count, unit
    return stated


def _take_terms(entry: Entry, symbol: Symbol, label: str) -> None:
    if clash := symbol.clash(entry.quote.get("right"), entry.quote.get("strike"), entry.expiry):
        raise unreadable(f"has {clash} {entry.place}, but its symbol is {quoted(label)}; correct one of them")
    entry.quote |= {"strike": symbol.strike, "right": symbol.right, "label": label.upper()[:100]}
    if isinstance(entry.expiry, float):
        entry.facts["count"] = entry.expiry, None
    if not isinstance(entry.expiry, date) or isinstance(entry.expiry, Month) or day_of(entry.expiry) > symbol.expiry:
        entry.expiry = symbol.expiry
