"""Which column of a book holds what. One that could change a price is read, or the book is refused."""

import re
from collections.abc import Callable
from typing import Any

from app.files.barriers import barrier_words
from app.files.blocks import symbols_below
from app.files.book_fields import CONTRACTS, MARKET, PARAMETERS, SOLVER, TERMS_OF_CONTRACTS, Reader, term_reader
from app.files.column_map import IGNORE, spelt
from app.files.contents import (
    CHECKS,
    all_of,
    any_of,
    asset_columns,
    column_of_symbols,
    columns_holding,
    strike_and_right,
    ticker_of,
)
from app.files.expiries import expiry_reader, is_expiry
from app.files.headings import EXERCISES, RIGHTS, TERMS, Vocabulary, guess_term, key_of, without_values, words_of
from app.files.holdings import DIRECTIONS
from app.files.numbers import is_number
from app.files.refusals import quoted, unsettled
from app.files.sheet import Row, is_blank
from app.files.table import Columns, Table
from engine.schema.starting_models import SCHEMAS

_HEADINGS = TERMS | {
    "right": TERMS["right"].replace(" type kind side ", " "),
    "type": "instrumenttype instrument product producttype payoff structure",
    "exercise_times": "exercisedates",
    "knock": "barriertype knocktype inout",
    "lower": "lowerbarrier downbarrier",
    "upper": "upperbarrier upbarrier",
    "barrier": "barrier barrierlevel barrierprice barrier1 knocklevel kolevel kilevel knockoutlevel h",
    "barrier_side": "direction barrierdirection updown",
    "model": "model modeltype",
    "vol": "vol volatility impliedvol impliedvolatility iv",
    "quantity": "quantity qty position pos netposition netqty contracts lots units shares size longquantity",
    "short_quantity": "shortquantity shortqty",
    "multiplier": "multiplier mult contractsize contractmultiplier lotsize",
    "direction": "side buysell longshort bs",
    "asset_class": "assetclass assetcategory assettype securitytype sectype",
}
_PARTS = {"market": MARKET, "instrument": TERMS_OF_CONTRACTS, "solver": SOLVER, "model": PARAMETERS}
VOCABULARY = Vocabulary(
    _HEADINGS
    | {
        name: f"{part}{key_of(name)} {key_of(name) if name != 'type' else ''} {_HEADINGS.get(name, '')}"
        for part, names in _PARTS.items()
        for name in names
    },
    lambda words: "multiplier" if "multiplier" in words else guess_term(words),
)
_WORDS_IN_CELLS: dict[str, Callable[[list[str]], bool]] = {
    "right": all_of(lambda cell: key_of(cell) in RIGHTS and len(cell) > 2),
    "exercise": all_of(lambda cell: len(cell) > 4 and key_of(cell) in (*EXERCISES, "bermudan")),
    "barrier_side": all_of(lambda cell: len(cell) > 4 and (words := barrier_words(cell)) and words.knock),
    "direction": all_of(lambda cell: len(cell) > 2 and key_of(cell) in DIRECTIONS),
    "type": all_of(lambda cell: key_of(cell) in CONTRACTS),
}
_CHECKS = CHECKS | {
    "barrier_side": any_of(barrier_words),
    "direction": any_of(lambda cell: key_of(cell) in DIRECTIONS),
    "quantity": any_of(is_number),
}
_BEARS_ON_A_PRICE = re.compile(
    r"\b(?:barrier|knock\w*|ko|ki|rebate|touch|trigger|fixings?|averaging|asian|lookback|cap|floor|quanto|payoff|payout"
    r"|digital|binary|autocall|coupon|monitoring|observations?|participation|leverage|lower|upper|strike|exercise|expir\w+"
    r"|maturity|spot|forward|fwd|dividends?|div|yield|rate|borrow|repo|(?:und\w*|stock) (?:price|px|last|mark|level))\b"
)
_IS_ABOUT_SOMETHING_ELSE = re.compile(
    r"\b(?:distance|dist|change|chg|cost|pnl|gain|loss|currency|ccy|id|entry|open\w*|trade|initial|prev\w*|prior|market"
    r"|fx|exchange|commission|margin|tax|fee|reinvest\w*|income|accrued|greeks?|status|days|dte|from|to)\b"
)


def is_book_header(headings: list[str], below: list[Row]) -> bool:
    headings = without_values(headings)
    meanings = {VOCABULARY.meaning(heading) for heading in headings}
    is_typed = "type" in meanings or "type" in map(key_of, headings)
    if meanings & {"expiry", "years", "days"} and ("strike" in meanings or is_typed):
        return True
    return {"symbol", "quantity"} <= meanings or (
        bool(meanings & {"symbol", "quantity", "type"}) and symbols_below(below)
    )


def book_columns(table: Table) -> Columns:
    columns = table.columns(VOCABULARY, _CHECKS)
    for column in table.free_columns():
        if key_of(table.headings[column]) in ("right", "instrumentright"):
            columns.setdefault("right", column)  # whatever it holds
    if (symbols := column_of_symbols(table, set(columns.values()) - {columns.get("type", -1)})) is not None:
        columns.setdefault("symbol", symbols)
        if columns.get("type") == symbols:
            del columns["type"]
    columns |= asset_columns(table, columns)
    for column in table.free_columns(columns.values()):
        key = key_of(table.headings[column])
        cells = table.sample(column)
        if key in ("type", "kind", "side") and CHECKS["right"](cells) and "right" not in columns:
            columns["right"] = column
        elif key in ("type", "kind") and "type" not in columns and not _WORDS_IN_CELLS["direction"](cells):
            columns["type"] = column
        elif found := [name for name, holds in _WORDS_IN_CELLS.items() if name not in columns and holds(cells)]:
            columns[found[0]] = column
    if "years" in columns:
        columns.pop("days", None)
    return columns


def draft(table: Table) -> dict[str, int | None]:
    columns = book_columns(table)
    if len(dated := columns_holding(table, all_of(is_expiry), columns.values())) == 1:
        columns.setdefault("expiry", dated[0])
    return {name: columns.get(name) for name in (["symbol"] if "symbol" in columns else ["right", "strike", "expiry"])}


def bears_on_a_price(heading: str) -> bool:
    text = " ".join(re.findall("[a-z]+", " ".join(words_of(heading))))
    return bool(_BEARS_ON_A_PRICE.search(text)) and not _IS_ABOUT_SOMETHING_ELSE.search(text)


def require_nothing_unread(table: Table, columns: Columns, options: list[Row]) -> None:
    """`options` are the rows that will be priced."""
    for column in table.free_columns(columns.values()):
        heading = table.header.cell(column)
        cells = {row.cell(column) for row in options}
        is_filled = any(not is_blank(cell) and not re.fullmatch(r"[0.,%]+|(?i:no|false)", cell) for cell in cells)
        meaning = VOCABULARY.meaning(heading)
        is_a_copy = meaning in columns and all(row.cell(column) == row.cell(columns[meaning]) for row in options)
        if is_filled and bears_on_a_price(heading) and not is_a_copy and meaning not in ("years", "days"):
            cause = f"the column {quoted(heading)} could change the prices, and its meaning is not known"
            choices = (
                f"{spelt(table.header, {'?': column})} with its meaning, or {spelt(table.header, {IGNORE: column})}"
            )
            raise unsettled("columns", cause, choices)


def cell_reader(table: Table, name: str, column: int) -> Reader:
    """What cannot be read is passed on as text, so that its trade fails alone."""
    read: Reader
    if name in ("symbol", "type", "knock", "barrier_side", "direction", "asset_class", "method"):
        return lambda cell, _: cell
    if name in ("root", "underlying"):
        return lambda cell, _: ticker_of(cell) or ""
    if name == "model":
        models = {key_of(model): model for model in SCHEMAS}
        return lambda cell, _: models.get(key_of(cell), cell)
    if name == "strike":
        return _strike_reader(table, column)
    if name in TERMS_OF_CONTRACTS:
        return term_reader(table, name, column)
    if name in ("years", "days"):
        read = _count_reader(table, name, column)
    else:
        read = table.moment_reader(column) if name == "valuation_date" else table.number_reader(column)
    return lambda cell, place: cell if (found := read(cell, place)) is None else found


def _strike_reader(table: Table, column: int) -> Reader:
    """To a strike and the right that is written after it, if any."""
    read = table.number_reader(column, [strike_and_right(cell)[0] for cell in table.cells(column)])

    def strike(cell: str, place: str) -> tuple[Any, str | None]:
        text, right = strike_and_right(cell)
        return (cell, None) if (value := read(text, place)) is None else (value, right)

    return strike


def _count_reader(table: Table, name: str, column: int) -> Reader:
    """Beside a date, a bare number stays a count with its unit, if it has one."""
    unit = table.unit_of_time(column, name)
    if not table.used.keys() & {"expiry", "symbol"}:
        return expiry_reader(table.date_order, table.decimal, table.cells(column), unit)
    read = table.number_reader(column)
    return lambda cell, place: None if (count := read(cell.removesuffix("d"), place)) is None else (count, unit)
