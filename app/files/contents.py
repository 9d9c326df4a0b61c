"""Knows a column by its cells: to bear a heading out, or where the heading says nothing."""

import re
from collections.abc import Callable, Iterable

from app.files.free_text import ticker_in
from app.files.headings import RIGHTS, key_of
from app.files.listings import CURRENCY_PAIR
from app.files.numbers import is_number
from app.files.symbols import symbol_in
from app.files.table import Table

Check = Callable[[list[str]], bool]  # of a sample of a column's cells, none of them blank

_WITH_A_RIGHT = re.compile(r"(.*\d) ?(C|P|CE|PE|call|put)", re.IGNORECASE)


def mostly(test: Callable[[str], object]) -> Check:
    return lambda cells: 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def all_of(test: Callable[[str], object]) -> Check:
    return lambda cells: bool(cells) and all(map(test, cells))


def any_of(test: Callable[[str], object]) -> Check:
    return lambda cells: any(map(test, cells))


def ticker_of(cell: str) -> str | None:
    """In a column that is headed as one of tickers, where case does not matter."""
    if pair := CURRENCY_PAIR.fullmatch(cell.upper()):
        return pair[1] + pair[2]
    return ticker_in(cell) or ticker_in(cell.upper())


def strike_and_right(cell: str) -> tuple[str, str | None]:
    """Of `19.50C`, or of a plain strike."""
    found = _WITH_A_RIGHT.fullmatch(cell)
    return (found[1], RIGHTS[found[2].lower()]) if found else (cell, None)


def columns_holding(table: Table, check: Check, taken: Iterable[int] = ()) -> list[int]:
    return [column for column in table.free_columns(taken) if check(table.sample(column))]


def column_of_symbols(table: Table, taken: Iterable[int] = ()) -> int | None:
    """The one with the most options' symbols or descriptions."""
    counts = {column: sum(map(bool, map(symbol_in, table.sample(column)))) for column in table.free_columns(taken)}
    return max(filter(counts.get, counts), key=counts.__getitem__, default=None)


def asset_columns(table: Table, known: dict[str, int]) -> dict[str, int]:
    """Under `Symbol`, `Stock` or `Underlying` there may stand the asset's ticker, or its price."""
    found: dict[str, int] = {}
    for column in table.free_columns(known.values()):
        key = key_of(table.headings[column])
        if key in ("symbol", "ticker", "stock", "sym", "asset", "security") and CHECKS["underlying"](
            table.sample(column)
        ):
            found.setdefault("underlying", column)
        elif key in ("underlying", "underlier") and all_of(is_number)(table.sample(column)):
            found.setdefault("spot", column)
    return {meaning: column for meaning, column in found.items() if meaning not in known}


# For the meanings whose headings may as well be something else, such as `Type`, `Symbol` and `Stock`.
CHECKS: dict[str, Check] = {
    "right": any_of(lambda cell: key_of(cell) in RIGHTS),
    "symbol": any_of(symbol_in),
    "root": mostly(ticker_of),
    "underlying": mostly(ticker_of),
    "spot": any_of(is_number),
    "future": any_of(is_number),
}
