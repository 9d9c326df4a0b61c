"""Volatilities by delta: a row for each expiry, a column for each, or a row for each quote."""

import re
from collections import defaultdict
from collections.abc import Iterator
from statistics import median
from typing import Any, NamedTuple

from app.files.chain_cells import PERCENT_ABOVE, expiries_in, facts_in
from app.files.chain_columns import VOCABULARY
from app.files.contents import CHECKS, all_of, columns_holding, mostly
from app.files.entries import Entry
from app.files.expiries import Expiry, expiry_reader, is_expiry
from app.files.headings import RIGHTS, key_of
from app.files.listings import CURRENCY_PAIR
from app.files.numbers import hundredth, is_number
from app.files.options import ChainOptions
from app.files.pillars import Pillar, are_usual_deltas, holds_pillars, part_in, pillar_in
from app.files.refusals import quoted, unreadable, unsettled
from app.files.sheet import Row, is_blank
from app.files.table import Table

_PERCENT_ABOVE_FOR_CURRENCIES = 0.6  # a pegged pair's may be under 1%
_TIMES = ("expiry", "years", "days")


class _Cell(NamedTuple):
    row: Row
    expiry: Expiry | None
    facts: dict[str, Any]
    pillar: Pillar
    part: str
    value: float | None


def is_smile_header(headings: list[str], below: list[Row]) -> bool:
    meanings = {VOCABULARY.meaning(heading) for heading in headings}
    if _column_of_deltas(headings, below) is not None and meanings & {"implied_vol", "vol"} and meanings & set(_TIMES):
        return not meanings & {"bid", "price"}
    if "strike" in meanings or any("moneyness" in heading.lower() for heading in headings):
        return False
    says_delta = any(re.search(r"delta(?!\w)", heading.lower()) and not pillar_in(heading) for heading in headings)
    has_times = bool(meanings & set(_TIMES)) or any(is_expiry(cell) for row in below[:3] for cell in row.cells[:3])
    if (has_times or says_delta) and _are_pillars([cell for cell in headings if cell], says_delta):
        return True
    labels = [next(filter(None, row.cells)) for row in below if sum(map(bool, row.cells)) > 1]
    return any(map(is_expiry, headings)) and _are_pillars(labels, says_delta) and all(map(pillar_in, labels[:2]))


def entries_in_smile(table: Table, options: ChainOptions) -> list[Entry]:
    """Each has a pillar and a volatility, and maybe a `vol_spread` among its facts."""
    times = [heading for heading in table.headings if is_expiry(heading)]
    are_across = len(times) > sum(map(bool, map(pillar_in, table.headings)))
    found = _with_expiries_across(table) if are_across else _with_expiries_down(table)
    cells = [cell for cell in found if cell.value is not None]
    outright = [cell.value or 0 for cell in cells if cell.pillar.kind in ("atm", "call", "put", "delta")]
    is_fx = CURRENCY_PAIR.search(options.underlying or " ".join(map(str, table.titles.values("ticker"))))
    is_in_percent = median(outright or [0]) > (_PERCENT_ABOVE_FOR_CURRENCIES if is_fx else PERCENT_ABOVE)
    if is_in_percent:
        table.notes.add("Volatilities were read as percentages.")
    smiles: dict[Any, dict[Pillar, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    firsts: dict[Any, _Cell] = {}
    for cell in cells:
        smile = (
            cell.expiry,
            cell.facts.get("valuation_date"),
            cell.facts.get("underlying"),
            table.titles.block_of(cell.row),
        )
        parts = smiles[smile][_named(table, cell.pillar, options)]
        if cell.part in parts:
            raise unreadable(f"has a volatility twice for one expiry and delta, {table.sheet.at(cell.row)}; keep one")
        parts[cell.part] = hundredth(cell.value or 0) if is_in_percent else cell.value or 0
        firsts.setdefault(smile, cell)
    return [entry for smile, quotes in smiles.items() for entry in _entries(table, firsts[smile], quotes)]


def _column_of_deltas(headings: list[str], rows: list[Row]) -> int | None:
    """Of a table with a row for each quote."""
    is_headed = [key_of(heading) in ("delta", "calldelta", "putdelta") for heading in headings]
    return next((at for at in range(len(headings)) if is_headed[at] or holds_pillars(rows, at)), None)


def _are_pillars(labels: list[str], says_delta: bool) -> bool:
    """Bare numbers are deltas if a heading says so, or if they are the usual ones about 50."""
    pillars = [pillar for label in labels if (pillar := pillar_in(label))]
    others = [label for label in labels if not pillar_in(label) and (is_number(label) or is_expiry(label))]
    if not pillars or others:
        return False
    sizes = {float(round(100 * pillar.delta)) for pillar in pillars if pillar.kind == "delta"}
    if not sizes or any(pillar.kind not in ("delta", "atm") for pillar in pillars):
        return True
    return (says_delta and len(pillars) > 1) or (are_usual_deltas(sizes | {50}) and len(pillars) > 2)


def _with_expiries_down(table: Table) -> Iterator[_Cell]:
    labelled = _labelled_columns(table)
    headed = [(column, heading) for column, heading in enumerate(table.headings) if column not in labelled]
    columns = table.one_each(table.candidates(VOCABULARY, CHECKS, headed))
    name = next((name for name in _TIMES if name in columns), "expiry")
    if name not in columns:
        found = columns_holding(table, all_of(is_expiry), [*labelled, *columns.values()])
        first = next(column for column in range(len(table.headings)) if table.sample(column) or column in labelled)
        columns[name] = found[0] if found else first
        columns = {other: column for other, column in columns.items() if other == name or column != columns[name]}
    table.keep_rows([not is_blank(cell) for cell in table.cells(columns[name])], "It has no expiry.")
    table.used |= columns
    unread = columns_holding(table, mostly(is_number), [*labelled, *columns.values()]) if labelled else []
    for column in unread:
        table.notes.add(f"Column {column + 1}, {quoted(table.header.cell(column))}, is no delta, and was not used.")
    rows = list(zip(table.rows, expiries_in(table, columns[name], name), facts_in(table, columns), strict=True))
    for column, (pillar, part) in labelled.items():
        yield from (_Cell(*row, pillar, part, vol) for row, vol in zip(rows, table.numbers(column), strict=True))
    if not labelled and (deltas := _column_of_deltas(table.headings, table.rows)) is not None:
        vols = table.numbers(columns.get("implied_vol", columns.get("vol", 0)))
        for row, own, vol in zip(rows, _pillars(table, deltas), vols, strict=True):
            if own and own.kind == "delta" and "right" in columns:
                own = own._replace(kind=RIGHTS.get(key_of(row[0].cell(columns["right"])), "delta"))
            if own:
                yield _Cell(*row, own, "mid", vol)


def _labelled_columns(table: Table) -> dict[int, tuple[Pillar, str]]:
    """A label may span several columns, which a second row heads as Bid and Ask, or as Mid and Spread."""
    lower = _take_row_of_parts(table)
    columns = {}
    pillar = None
    for column in range(max(len(table.headings), len(lower.cells))):
        heading = table.headings[column] if column < len(table.headings) else ""
        part = part_in(lower.cell(column))
        pillar = pillar_in(heading) or (pillar if part and not heading else None)
        if pillar:
            columns[column] = pillar, part or part_in(heading) or "mid"
    return columns


def _take_row_of_parts(table: Table) -> Row:
    """Of the lines between the header and the data, the one that names most parts. It is then no skipped row."""
    between = [row for row, _ in table.skipped if table.rows and row.line < table.rows[0].line]
    counts = [sum(map(bool, map(part_in, row.cells))) for row in between]
    if not any(counts):
        return Row(0, [])
    lower = between[counts.index(max(counts))]
    table.skipped[:] = [(row, reason) for row, reason in table.skipped if row is not lower]
    return lower


def _with_expiries_across(table: Table) -> Iterator[_Cell]:
    corner = next(column for column in range(len(table.headings)) if table.sample(column))
    read = expiry_reader(table.date_order, table.decimal, table.headings, None)
    pillars = _pillars(table, corner)
    for column, heading in enumerate(table.headings):
        if is_expiry(heading):
            expiry = read(heading, table.place(table.header, column))
            for row, pillar, vol in zip(table.rows, pillars, table.numbers(column), strict=True):
                if pillar:
                    yield _Cell(row, expiry, {}, pillar, part_in(row.cell(corner)) or "mid", vol)


def _pillars(table: Table, column: int) -> list[Pillar | None]:
    return table.read(column, lambda cell, _: pillar_in(cell), "a delta, such as 25D Put, ATM or 25D RR")


def _named(table: Table, pillar: Pillar, options: ChainOptions) -> Pillar:
    """A call's delta of 25 is a high strike and a put's a low one, so a guess would mirror the smile."""
    if pillar.kind != "delta":
        return pillar
    said = {found[0] for heading in table.headings if (found := re.search("call|put", heading.lower()))}
    labels = [*table.headings, *table.sample(_column_of_deltas(table.headings, table.rows) or 0)]
    has_signs = any(label.startswith("-") for label in labels)
    if right := options.delta_of or (said.pop() if len(said) == 1 else "call" if has_signs else None):
        return pillar._replace(kind=right)
    cause = f"labels such as {100 * pillar.delta:g} are deltas, of calls or of puts"
    raise unsettled("delta_of", f"{cause} (if they are strikes, write 'strike' in the corner)", "call or put")


def _entries(table: Table, first: _Cell, quotes: dict[Pillar, dict[str, float]]) -> Iterator[Entry]:
    """A wing is ATM + butterfly ± risk reversal / 2, and takes the spread of the ATM."""
    place = table.sheet.at(first.row)
    mids = {pillar: _mid(parts, place) for pillar, parts in quotes.items()}
    spreads = {pillar: _spread(parts) for pillar, parts in quotes.items()}
    for pillar in [pillar for pillar in mids if pillar.kind in ("risk_reversal", "butterfly")]:
        legs = Pillar("atm"), pillar._replace(kind="butterfly"), pillar._replace(kind="risk_reversal")
        if lacking := [leg.kind.replace("_", " ") for leg in legs if leg not in mids]:
            raise unreadable(f"has no {quoted(lacking[0])} {place} for its {100 * pillar.delta:g} delta; add it")
        for right, sign in (("call", 1), ("put", -1)):
            mids.setdefault(pillar._replace(kind=right), mids[legs[0]] + mids[legs[1]] + sign * mids[legs[2]] / 2)
        first.facts["has_butterflies"] = True
    for pillar, vol in mids.items():
        if pillar.kind in ("atm", "call", "put"):
            if vol <= 0:
                raise unreadable(f"has a volatility of {vol:g} {place}; volatilities must be positive, or blank")
            facts = first.facts | {"vol_spread": spreads.get(pillar, spreads.get(Pillar("atm")))}
            yield Entry(table, first.row, first.expiry, {"implied_vol": vol}, facts, pillar=pillar)


def _mid(parts: dict[str, float], place: str) -> float:
    if "mid" not in parts and not {"bid", "ask"} <= parts.keys():
        raise unreadable(f"has a {next(iter(parts))} {place} with no mid, and no bid and ask; complete or remove it")
    return parts["mid"] if "mid" in parts else (parts["bid"] + parts["ask"]) / 2


def _spread(parts: dict[str, float]) -> float | None:
    return parts["ask"] - parts["bid"] if {"bid", "ask"} <= parts.keys() else parts.get("spread")
