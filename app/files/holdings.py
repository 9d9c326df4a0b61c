"""The lines of a broker's export: which are options, which are stock or cash, and how much of each is held."""

import re
from typing import Any, Literal

from app.files.contents import ticker_of
from app.files.free_text import ticker_in
from app.files.headings import key_of
from app.files.sheet import Row
from app.files.symbols import symbol_in
from app.files.table import Table

Kind = Literal["option", "stock", "cash", "other", "total"]

DIRECTIONS = dict.fromkeys(("buy", "bought", "bot", "long", "b", "l"), 1) | dict.fromkeys(
    ("sell", "sold", "sld", "short", "written", "s"), -1
)
_CLASSES: list[tuple[Kind, re.Pattern[str]]] = [
    ("option", re.compile(r"option|^(?:opt|fop|optn|optidx|optstk)$")),
    ("cash", re.compile(r"cash$|^cash(?!ornothing)|moneymarket|forex")),
    ("stock", re.compile(r"^(?:common|preferred)?(?:stock|stk|equit|share|etf|adr)")),
    ("other", re.compile(r"^(?:fut|futures?|bonds?|bill|fixedincome|crypto\w*|warrants?|cfds?)$|fund|treasur")),
]
_ACCOUNT_TYPES = ("cash", "margin", "short")
_CASH = re.compile(r"^cash\b|\bcash$|money market|\bsweep\b|pending activity|\*\*$", re.IGNORECASE)
_TOTAL = re.compile(r"(?:\w+ ){0,2}(?:sub)?totals?\b", re.IGNORECASE)
_LIKE_AN_OPTION = re.compile(
    r"\b(?:CALL|PUT)\b.*\d|\d.*\b(?:CALL|PUT)\b|\d{4,} ?[CP] ?\d|\d ?[CP]E?$|\b[CP]\d+(?:\.\d+)?$"
)
_HOLDINGS = re.compile("position|holding", re.IGNORECASE)
_RECORDS = re.compile(
    r"history|trades|transaction|order|performance|information|profit|realized|activity", re.IGNORECASE
)


def class_of(cell: str) -> Kind | None:
    """As a broker names a class of assets."""
    return next((kind for kind, pattern in _CLASSES if pattern.search(key_of(cell))), None)


def names_no_contract(cell: str) -> bool:
    """A broker's `Type` is a class of assets, or a kind of account."""
    return class_of(cell) is not None or key_of(cell) in _ACCOUNT_TYPES


def kind_of(row: Row, values: dict[str, Any], has_a_symbol: bool) -> Kind:
    """A line that may be an option is one, so that it fails in the open if it cannot be read."""
    stated = class_of(values.get("asset_class", "")) or class_of(values.get("type", ""))
    if stated == "cash" and "asset_class" not in values:
        stated = None  # a kind of account
    has_a_strike = "strike" in values and values["strike"][0] != 0  # some exports give stock a strike of 0
    if has_a_symbol or has_a_strike or (stated != "other" and any(map(values.get, ("expiry", "years", "days")))):
        return "option"
    ticker = ticker_in_row(values)
    if any(_TOTAL.match(cell) for cell in row.cells[:3]) and not ticker:
        return "total"
    if stated != "stock" and any(_CASH.search(cell) for cell in row.cells if key_of(cell) != "cash"):
        return "cash"
    if stated:
        return stated
    if "right" in values or any(_LIKE_AN_OPTION.search(cell[:200].upper()) for cell in row.cells):
        return "option"
    if key_of(values.get("symbol", "") or values.get("underlying", "")) in ("cash", "usd", "eur", "gbp"):
        return "cash"
    is_held = "quantity" in values or "short_quantity" in values
    return "stock" if ticker and is_held and not ticker.startswith("/") else "other"


def name_by_groups(table: Table, rows: list[dict[str, Any]]) -> None:
    """Where descriptions have no ticker, as `100 17 APR 26 105 CALL`, a line or a title above them has it."""
    if "underlying" in table.used or not any((s := symbol_in(own.get("symbol", ""))) and not s.root for own in rows):
        return
    group = None
    block = None
    for row, own in zip(table.rows, rows, strict=True):
        if table.titles.block_of(row) != block:
            block = table.titles.block_of(row)
            titles = table.titles.above(row)
            group = ticker_in(table.titles.text_of(titles[-1])) if titles else None
        group = ticker_in(own.get("symbol", "")) or group
        if group:
            own["underlying"] = group


def ticker_in_row(values: dict[str, Any]) -> str | None:
    ticker = ticker_of(values.get("symbol", "")) or values.get("underlying") or values.get("root")
    return ticker or None


def signed_quantity(values: dict[str, Any]) -> float | None:
    short = values.get("short_quantity")
    quantity = values.get("quantity", 0.0 if isinstance(short, float) else None)
    if not isinstance(quantity, float):
        return None
    if isinstance(short, float):
        return quantity - abs(short)
    return -abs(quantity) if DIRECTIONS.get(key_of(values.get("direction", ""))) == -1 else quantity


def of_positions(tables: list[Table]) -> list[Table]:
    """A statement also lists trades and results, which would count its positions again."""
    titles = {table: _title(table) for table in tables}
    kept = [table for table in tables if not _RECORDS.search(titles[table])] or tables
    if len(kept) < len(tables) or all(table.header.cell(1) == "Header" for table in kept):
        kept = [table for table in kept if _HOLDINGS.search(titles[table])] or kept
    for table in tables:
        if table not in kept:
            table.keep_rows([False] * len(table.rows), f"It is in the section {titles[table]!r}, not among positions.")
    for table in kept:
        _drop_lots(table)
    return kept


def _title(table: Table) -> str:
    """A section is named in its own first column, or on the line above."""
    if table.rows and table.rows[0].cell(0) == table.header.cell(0) != "":
        return table.header.cell(0)
    above = [cell for cell in table.above.cells if cell] if table.above else []
    return above[0][:60] if len(above) == 1 else ""


def _drop_lots(table: Table) -> None:
    for column in range(len(table.headings)):
        if {"summary", "lot"} <= set(map(str.lower, table.cells(column))):
            table.keep_rows([cell.lower() != "lot" for cell in table.cells(column)], "It is a lot of a position above.")
