"""Which column of an option chain holds what, with calls and puts in rows of their own or side by side."""

from app.files.headings import RIGHTS, TERMS, Vocabulary, key_of, only_column, words_of
from app.files.sheet import Row, is_blank
from app.files.symbols import symbol_in
from app.files.table import Table

Columns = dict[str, int]

VALUES = ("bid", "ask", "price", "implied_vol", "last", "vol")
_OF_ONE_SIDE = (*VALUES, "symbol", "weight", "traded_at")
_VOCABULARY = Vocabulary(
    TERMS
    | {
        "valuation_date": TERMS["valuation_date"] + " tradedate date",
        "bid": "bid bidprice bestbid bidpx geld",
        "ask": "ask askprice bestask askpx offer offerprice bestoffer brief",
        "price": "mid midprice midpoint mark markprice price optionprice marketprice premium settle settlement "
        "settlementprice",
        "implied_vol": "impliedvol impliedvolatility iv implvol implvolatility impvol ivol midiv markiv blackvol "
        "marketvol volatility sigma",
        "last": "last lastprice lastsale lasttrade ltp close",
        "vol": "vol",  # volatility, or volume
        "forward": "forward forwardprice fwd",
        "weight": "weight weights",
        "traded_at": "lasttradedate lasttradetime",
    }
)


def is_chain_header(row: Row, _: Row) -> bool:
    meanings = {_VOCABULARY.meaning(key) for _, key in map(_side_and_key, row.cells)}
    has_prices = bool(meanings & set(VALUES)) or {"call", "put"} <= {RIGHTS.get(key_of(cell)) for cell in row.cells}
    return has_prices and bool(meanings & {"strike", "symbol"})


def chain_columns(table: Table) -> dict[str | None, Columns]:
    """The columns of the calls and of the puts; or, under None, those of a table with one option a row."""
    header = table.header
    headed = [(column, *_side_and_key(cell)) for column, cell in enumerate(header.cells)]
    headed = [(column, side, key or _content_of(table, column)) for column, side, key in headed]
    common = _VOCABULARY.columns((column, key) for column, side, key in headed if not side)
    sides = {
        right: {
            meaning: only_column(columns, header, table.rows)
            for meaning, columns in _VOCABULARY.columns((c, key) for c, side, key in headed if side == right).items()
        }
        for right in _rights_in_order(table)
    }
    if any(len(common.get(meaning, ())) == 2 for meaning in VALUES) and "right" not in common:
        for meaning in [meaning for meaning in _OF_ONE_SIDE if len(common.get(meaning, ())) == 2]:
            for own, column in zip(sides.values(), common.pop(meaning), strict=True):
                own.setdefault(meaning, column)
    shared = {meaning: only_column(columns, header, table.rows) for meaning, columns in common.items()}
    if "right" in shared and not any(key_of(cell) in RIGHTS for cell in table.cells(shared["right"])):
        del shared["right"]  # a heading such as Type or Side may mean something else
    found: dict[str | None, Columns] = {
        right: shared | sides[right] for right in ("call", "put") if sides[right].keys() & set(VALUES)
    }
    return found or {None: shared | sides["put"] | sides["call"]}


def _side_and_key(heading: str) -> tuple[str | None, str]:
    """`Call Bid` and `bid_c` are the calls' bids. `Calls` alone has no key."""
    words = words_of(heading)
    if words and not _VOCABULARY.meaning("".join(words)):
        for side, rest in ((words[0], words[1:]), (words[-1], words[:-1])):
            if side in RIGHTS:
                return RIGHTS[side], "".join(rest)
        for side in ("calls", "puts", "call", "put"):
            if words[0].startswith(side):
                return RIGHTS[side], "".join(words).removeprefix(side)
    return None, "".join(words) or "unnamed"


def _content_of(table: Table, column: int) -> str:
    """A column headed only `Calls` holds their symbols or their prices."""
    cell = next((cell for cell in table.cells(column) if not is_blank(cell)), "")
    return "symbol" if symbol_in(cell) else "price" if table.decimal.readings(cell) else ""


def _rights_in_order(table: Table) -> list[str]:
    """From left to right, as the header or the band above it names them. Calls usually come first."""
    for row in (table.header, *table.above[-1:]):
        named = list(
            dict.fromkeys(RIGHTS[words[0]] for words in map(words_of, row.cells) if words and words[0] in RIGHTS)
        )
        if len(named) == 2:
            return named
    return ["call", "put"]
