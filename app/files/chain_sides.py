"""Tells the calls' columns from the puts', where both have the same headings."""

from itertools import pairwise

from app.files.contents import columns_holding, mostly
from app.files.headings import (
    RIGHTS,
    key_of,
    unit_of,
    words_of,
)
from app.files.numbers import is_number, number_readings
from app.files.symbols import symbol_in
from app.files.table import Columns, Table


def are_twins(table: Table, columns: list[int]) -> bool:
    headings = [table.header.cell(column) for column in columns]
    return len(columns) == 2 and len({(key_of(heading), unit_of(heading)) for heading in headings}) == 1


def share_out(table: Table, common: dict[str, list[int]], sides: dict[str, Columns]) -> None:
    """Of each heading that comes twice, one goes to the calls and the other to the puts."""
    symbols = columns_holding(table, mostly(symbol_in))
    pairs = {name: common.pop(name) for name in list(common) if len(common[name]) == 2}
    if len(symbols) == 2:
        pairs["symbol"] = symbols
    left = _right_on_the_left(table, {name: found[0] for name, found in (common | pairs).items()})
    for name, columns in pairs.items():
        for right, column in zip(sorted(sides, key=lambda right: right != left), columns, strict=True):
            sides[right].setdefault(name, column)


def _right_on_the_left(table: Table, left: Columns) -> str:
    """As the header or the band above it says; else as symbols or prices show. Calls usually come first."""
    for row in filter(None, (table.header, table.above)):
        named = [RIGHTS[words[0]] for words in map(words_of, row.cells) if words and words[0] in RIGHTS]
        if len(set(named)) == 2:
            return named[0]
    if "symbol" in left and (symbol := next(filter(None, map(symbol_in, table.sample(left["symbol"]))), None)):
        return symbol.right
    priced = [left[name] for name in ("ask", "price", "last") if name in left]
    if priced and "strike" in left and _rises(table, left["strike"], priced[0]):
        table.notes.add("The puts are on the left, as those prices rise with the strike.")
        return "put"
    return "call"


def _rises(table: Table, strike: int, price: int) -> bool:
    cells = ((row.cell(strike), row.cell(price)) for row in table.rows[:500])
    points = [[min(number_readings(cell).values()) for cell in pair] for pair in cells if all(map(is_number, pair))]
    slopes = [(later[0] - first[0]) * (later[1] - first[1]) for first, later in pairwise(points)]
    return sum(slope > 0 for slope in slopes) > 2 * sum(slope < 0 for slope in slopes) + 1
