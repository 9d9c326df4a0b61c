"""A matrix of volatilities, with strikes along one edge and expiries along the other."""

import math
import re
from statistics import median

from app.files.chain_cells import as_decimals
from app.files.dates import date_readings, tenor_in_years
from app.files.entries import Entry
from app.files.expiries import expiry_reader, named_month, unit_in
from app.files.headings import words_of
from app.files.numbers import hundredth, number_readings
from app.files.refusals import quoted, unreadable
from app.files.sheet import Row, is_blank
from app.files.table import Table

_STRIKE_WORDS = frozenset({"strike", "strikes", "k", "moneyness"})
_EXPIRY_WORDS = frozenset({"expiry", "expiries", "expiration", "maturity", "tenor", "term", "t", "days", "years"})
_EDGE_WORDS = _STRIKE_WORDS | _EXPIRY_WORDS
_ALIKE = 2.0  # the ratio within which the volatilities of neighbouring rows lie

Edge = list[tuple[str, str]]  # each label with its place


def is_matrix_header(headings: list[str], rows: list[Row]) -> bool:
    """A corner that is empty or has words, and labels; and below them a label, and numbers."""
    row = Row(0, headings)
    below = rows[0] if rows else Row(0, [])
    corner = _corner(row, below)
    columns = _labelled_columns(row, corner)
    if len(columns) < 2 or 2 * len(columns) < sum(map(bool, row.cells)) or _is_label(row.cell(corner)):
        return False
    label = _bare(below.cell(corner))
    is_data = is_blank(label) or _is_label(label) or _is_mislabelled(rows, corner, columns)
    return is_data and any(number_readings(below.cell(column)) for column in columns)


def _is_mislabelled(rows: list[Row], corner: int, columns: list[int]) -> bool:
    """Whether the first row has volatilities like the second's. Otherwise it would pass for the header."""
    if len(rows) < 2 or _EDGE_WORDS & set(words_of(rows[0].cell(corner))):
        return False
    first, second = ([number_readings(row.cell(column)).values() for column in columns] for row in rows[:2])
    pairs = [(min(upper), min(lower)) for upper, lower in zip(first, second, strict=True) if upper and lower]
    return bool(pairs) and all(lower / _ALIKE < upper < lower * _ALIKE for upper, lower in pairs)


def entries_in_matrix(table: Table, spot: float) -> list[Entry]:
    header = table.header
    corner = _corner(header, table.rows[0] if table.rows else header)
    table.keep_rows([not is_blank(row.cell(corner)) for row in table.rows], "It has no strike or expiry.")
    columns = [  # one with no label and no number holds remarks
        column
        for column, cell in enumerate(header.cells)
        if column != corner and (_is_label(_bare(cell)) or any(map(number_readings, table.cells(column))))
    ]
    down = [(_bare(row.cell(corner)), table.place(row, corner)) for row in table.rows]
    across = [(_bare(header.cells[column]), table.place(header, column)) for column in columns]
    title = header.cell(corner)
    strikes_run_down = _strikes_run_down(title, down, across, spot)
    strike_edge, expiry_edge = (down, across) if strikes_run_down else (across, down)
    strikes = _strikes(table, strike_edge, spot, "moneyness" in words_of(title))
    read_expiry = expiry_reader(
        table.date_order, table.decimal, [label for label, _ in expiry_edge], unit_in(title, "")
    )
    expiries = [read_expiry(*label) for label in expiry_edge]
    for edge, values, kind in ((strike_edge, strikes, "a strike"), (expiry_edge, expiries, "an expiry")):
        if None in values:
            label, place = edge[values.index(None)]
            raise unreadable(f"has {quoted(label)} {place} which is not {kind}; correct it")
    read_vol = table.decimal.reader([row.cell(column) for row in table.rows for column in columns])
    vols = iter(as_decimals(table, [vol for column in columns for vol in table.read(column, read_vol, "a number")]))
    entries = []
    for along in range(len(columns)):
        for at, row in enumerate(table.rows):
            strike, expiry = (strikes[at], expiries[along]) if strikes_run_down else (strikes[along], expiries[at])
            if (vol := next(vols)) is not None:
                entries.append(Entry(table, row, expiry, {"strike": strike, "implied_vol": vol}))
    table.notes.add(f"Strikes run {'down, and expiries across' if strikes_run_down else 'across, and expiries down'}.")
    return entries


def _corner(header: Row, below: Row) -> int:
    """The column of the rows' labels: the one whose heading says so, or else the first."""
    named = (at for at, cell in enumerate(header.cells) if "=" not in cell and _EDGE_WORDS & set(words_of(cell)))
    first = next((column for column, cell in enumerate(below.cells) if cell), 0)
    return next((column for column in named if not _is_label(header.cells[column])), first)


def _labelled_columns(header: Row, corner: int) -> list[int]:
    return [column for column, cell in enumerate(header.cells) if column != corner and _is_label(_bare(cell))]


def _bare(label: str) -> str:
    """Without the K= or T= before it."""
    return "100%" if label.upper() == "ATM" else label[2:].strip() if re.match("[KkTt]=", label) else label


def _is_label(cell: str) -> bool:
    return bool(number_readings(cell) or date_readings(cell) or named_month(cell)) or tenor_in_years(cell) is not None


def _strikes_run_down(title: str, down: Edge, across: Edge, spot: float) -> bool:
    """Dates, tenors and percentages tell. Else the strikes are the edge that is near the spot, or the corner says."""
    distances = []
    for edge in (down, across):
        numbers = [number_readings(label).values() for label, _ in edge]
        if sum(map(bool, numbers)) <= len(edge) / 2:
            return edge is across
        if any("%" in label for label, _ in edge):
            return edge is down
        distances.append(median(min(abs(math.log(abs(n) / spot + 1e-12)) for n in found) for found in numbers if found))
    if max(distances) > 2 > min(distances):
        return distances[0] < distances[1]
    for word in words_of(title):
        if word in _EDGE_WORDS:
            return word in _STRIKE_WORDS
    raise unreadable("is a matrix in which either edge could be the strikes; write 'strike' or 'expiry' in its corner")


def _strikes(table: Table, edge: Edge, spot: float, is_moneyness: bool) -> list[float | None]:
    read = table.decimal.reader([label for label, _ in edge])
    strikes = []
    for label, place in edge:
        strike = read(label, place)
        if strike is not None and (is_moneyness or "%" in label):
            strike = spot * (hundredth(strike) if strike > 10 else strike)
        strikes.append(strike)
    if is_moneyness or any("%" in label for label, _ in edge):
        table.notes.add("Strikes were read as shares of the spot.")
    else:
        _require_no_shares([strike for strike in strikes if strike], spot)
    return strikes


def _require_no_shares(strikes: list[float], spot: float) -> None:
    """Labels such as 90, 100, 110 may be per cent of a spot that is elsewhere."""
    inner = sorted(strikes)[1:-1]
    if (1 in inner or 100 in inner) and not min(strikes) <= spot <= max(strikes):
        raise unreadable(
            f"has strikes from {min(strikes):g} to {max(strikes):g}, all on one side of the spot, {spot:g}; "
            "if they are shares of it, write 'moneyness' in the corner, and else check the spot"
        )
