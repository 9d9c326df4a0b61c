"""Which column of an option chain holds what, with calls and puts in rows of their own or side by side."""

import re

from app.files.blocks import symbols_below
from app.files.chain_sides import are_twins, share_out
from app.files.clock import time_in
from app.files.column_map import Chosen
from app.files.contents import CHECKS, all_of, asset_columns, column_of_symbols, columns_holding, mostly
from app.files.dates import date_readings
from app.files.expiries import is_expiry
from app.files.headings import (
    EXERCISES,
    RIGHTS,
    TERMS,
    Vocabulary,
    guess_term,
    key_of,
    without_values,
    words_of,
)
from app.files.numbers import is_number
from app.files.pillars import holds_pillars
from app.files.sheet import Row
from app.files.symbols import symbol_in
from app.files.table import Columns, Table

VALUES = ("bid", "ask", "price", "implied_vol", "last", "vol")
_OF_ONE_SIDE = ("bid", "ask", "price", "last", "symbol")
_NO_PRICE = re.compile(
    r"size|sz|qty|quant|amount|amt|vol|\biv|impl|exch|\bx\b|time|date|yield|delta|spread|count|ch(?:an)?g|prev|cond|"
    r"\b(?:lots?|orders?|high|low|open|id|ratio|pct|percent|dist\w*)\b"
)


def _guess(words: tuple[str, ...]) -> str | None:
    """A bid is a bid whatever its suffix, unless that makes it a size, a time or the like."""
    text = " ".join(re.findall("[a-z]+", " ".join(words)))
    sides = {"ask" if word == "offer" else word for word in re.findall(r"\b(?:bid|ask|offer)\b", text)}
    if len(sides) == 1 and not _NO_PRICE.search(text):
        return f"spot_{sides.pop()}" if re.search(r"\b(?:und|stock|spot|index|fut)", text) else sides.pop()
    return guess_term(words)


VOCABULARY = Vocabulary(
    TERMS
    | {
        "valuation_date": TERMS["valuation_date"] + " tradedate traddt tradingday businessdate date datum",
        "time_of_day": "quotetime time",
        "bid": "bid bidprice bestbid bidpx geld bp",
        "ask": "ask askprice bestask askpx offer offerprice bestoffer brief ap",
        "price": "mid midprice midpoint mark markprice price optionprice marketprice premium settle settlement "
        "settlementprice settlepr sttlmpric",
        "implied_vol": "impliedvol impliedvolatility iv implvol implvolatility impvol ivol midiv ivm markiv blackvol "
        "marketvol volatility sigma",
        "last": "last lastprice lastsale lasttrade lasttradeprice ltp close closeprice clspric",
        "vol": "vol",  # volatility, or volume
        "spot_bid": "underlyingbid",
        "spot_ask": "underlyingask",
        "forward": "forward forwardprice fwd",
        "weight": "weight weights",
        "delta": "",  # known to smiles, and here so that `columns` may name it
        "traded_at": "timestamp datetime quotetimeinlong snapshottime creationtimestamp updated lastupdated "
        "lasttradedate lasttradetime",
    },
    _guess,
)
_CHECKS = CHECKS | {
    "time_of_day": all_of(time_in),
    "traded_at": mostly(date_readings),
    "valuation_date": lambda cells: not cells or any(map(date_readings, cells)),
}


def is_chain_header(headings: list[str], below: list[Row]) -> bool:
    headings = without_values(headings)
    sided = [_side_and_rest(heading) for heading in headings]
    meanings = {VOCABULARY.meaning(rest) for _, rest in sided}
    if not meanings & set(VALUES) and not {("call", ""), ("put", "")} <= set(sided):
        return False
    if any(VOCABULARY.meaning(heading) == "strike" and holds_pillars(below, at) for at, heading in enumerate(headings)):
        return False
    return "strike" in meanings or (sum(map(bool, headings)) > 1 and symbols_below(below))


def chain_columns(table: Table) -> dict[str | None, Columns]:
    """The columns of the calls and of the puts; or, under None, those of a table with one option a row."""
    headed = [(column, *_side_and_rest(heading)) for column, heading in enumerate(table.headings)]
    headed = [(column, side, rest or _content_of(table, column) if side else rest) for column, side, rest in headed]

    def candidates(wanted: str | None) -> dict[str, list[int]]:
        return table.candidates(VOCABULARY, _CHECKS, [(c, rest) for c, side, rest in headed if side == wanted])

    common = candidates(None)
    sides = {right: table.one_each(candidates(right)) for right in ("call", "put")}
    if len(common.get("right", ())) != 1 and any(are_twins(table, common.get(name, [])) for name in VALUES):
        share_out(table, common, sides)
    shared = table.one_each(common)
    shared |= asset_columns(table, shared)
    shared |= _forwards_beside_an_index(table, shared)
    if found := [right for right, own in sides.items() if own.keys() & set(VALUES)]:
        if len(found) == 2:
            shared = {name: column for name, column in shared.items() if name not in _OF_ONE_SIDE}
        return {right: shared | sides[right] for right in found}
    return {None: _with_those_known_by_contents(table, shared | sides["put"] | sides["call"])}


def draft(table: Table) -> dict[str, int | None]:
    """The columns that a chain needs, as far as headings and contents show them."""
    known = {name: found[0] for name, found in table.candidates(VOCABULARY, _CHECKS).items()}
    columns = _with_those_known_by_contents(table, known)
    dated = columns_holding(table, all_of(is_expiry), columns.values())
    if len(dated) == 1 and not columns.keys() & {"expiry", "years", "days"}:
        columns["expiry"] = dated[0]
    terms = ["symbol"] if "symbol" in columns else ["strike", "expiry", "right"]
    values = [name for name in VALUES if name in columns] or ["bid", "ask"]
    return {name: columns.get(name) for name in (*terms, *values)}


def _forwards_beside_an_index(table: Table, known: Columns) -> Columns:
    """Where the index has a column of its own, the underlying is each expiry's future."""
    is_an_index = "spot" in known and key_of(table.headings[known["spot"]]).startswith(("index", "estimated"))
    if "forward" in known or not is_an_index:
        return {}
    found = [column for column in table.free_columns() if key_of(table.headings[column]) == "underlyingprice"]
    return {"forward": found[0]} if found else {}


def _with_those_known_by_contents(table: Table, columns: Columns) -> Columns:
    if "symbol" not in columns and (found := column_of_symbols(table, columns.values())) is not None:
        columns["symbol"] = found
    for column in table.free_columns(columns.values()):
        words = {key_of(cell) for cell in table.sample(column)}
        is_spelt_out = all(len(word) > 2 for word in words)  # a lone P may be the code of an exchange
        if words and words <= RIGHTS.keys() and "symbol" not in columns and (is_spelt_out or len(words) > 1):
            columns.setdefault("right", column)
        elif words and words <= EXERCISES.keys() and is_spelt_out:
            columns.setdefault("exercise", column)
    return columns


def _side_and_rest(heading: str) -> tuple[str | None, str]:
    """`Call Bid` and `bid_c` are the calls' bids. `Calls` alone has no rest."""
    if isinstance(heading, Chosen):
        side, _, meaning = heading.rpartition(" ")
        return side or None, Chosen(meaning)
    words = words_of(heading)
    if words and not VOCABULARY.knows(heading):
        for at, word in enumerate(words):
            if word in RIGHTS and (len(word) > 2 or at in (0, len(words) - 1)):
                return RIGHTS[word], " ".join(words[:at] + words[at + 1 :])
        for side in ("calls", "puts", "call", "put"):
            if words[0].startswith(side):
                return RIGHTS[side], " ".join(words).removeprefix(side)
    return None, heading


def _content_of(table: Table, column: int) -> str:
    """A column headed only `Calls` holds their symbols or their prices."""
    cells = table.sample(column)
    return "symbol" if any(map(symbol_in, cells)) else "price" if any(map(is_number, cells)) else ""
