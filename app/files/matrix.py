"""A matrix of volatilities, with strikes along one edge and expiries along the other."""

import math
import re
from statistics import median

from app.files.chain_rows import Entry, as_decimals
from app.files.dates import date_readings, tenor_in_years
from app.files.expiries import expiry_reader
from app.files.headings import words_of
from app.files.numbers import hundredth, number_readings
from app.files.options import quoted, unreadable
from app.files.sheet import Row, is_blank
from app.files.table import Table

_STRIKE_WORDS = frozenset({"strike", "strikes", "k", "moneyness"})
_EXPIRY_WORDS = frozenset({"expiry", "expiries", "expiration", "maturity", "tenor", "term", "t", "days", "years"})

Edge = list[tuple[str, str]]  # each label with its place


def is_matrix_header(row: Row, below: Row) -> bool:
    """A corner that is empty or has words, then labels; and below it a label, then numbers."""
    corner = _corner(below)
    labels = [_bare(cell) for cell in row.cells[corner + 1 :] if cell]
    values = [cell for cell in below.cells[corner + 1 :] if not is_blank(cell)]
    is_header = len(labels) > 1 and all(map(_is_label, labels)) and not _is_label(row.cell(corner))
    return is_header and _is_label(_bare(below.cell(corner))) and all(map(number_readings, values))


def entries_in_matrix(table: Table, spot: float) -> list[Entry]:
    header = table.header
    corner = _corner(table.rows[0]) if table.rows else 0
    table.keep_rows([not is_blank(row.cell(corner)) for row in table.rows], "It has no strike or expiry.")
    columns = [column for column in range(corner + 1, len(header.cells)) if header.cells[column]]
    down = [(_bare(row.cell(corner)), table.place(row, corner)) for row in table.rows]
    across = [(_bare(header.cells[column]), table.place(header, column)) for column in columns]
    title = header.cell(corner)
    strikes_run_down = _strikes_run_down(title, down, across, spot)
    strike_edge, expiry_edge = (down, across) if strikes_run_down else (across, down)
    strikes = _strikes(table, strike_edge, spot, "moneyness" in words_of(title))
    read_expiry = expiry_reader(table, [label for label, _ in expiry_edge], title, "expiry")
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
                entries.append(Entry(row, expiry, {"strike": strike, "implied_vol": vol}))
    table.notes.append(
        f"Strikes run {'down, and expiries across' if strikes_run_down else 'across, and expiries down'}."
    )
    return entries


def _corner(row: Row) -> int:
    return next((column for column, cell in enumerate(row.cells) if cell), 0)


def _bare(label: str) -> str:
    """Without the K= or T= before it."""
    return "100%" if label.upper() == "ATM" else label[2:].strip() if re.match("[KkTt]=", label) else label


def _is_label(cell: str) -> bool:
    return bool(number_readings(cell) or date_readings(cell)) or tenor_in_years(cell) is not None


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
        if word in _STRIKE_WORDS | _EXPIRY_WORDS:
            return word in _STRIKE_WORDS
    raise unreadable("is a matrix in which either edge could be the strikes; write 'strike' or 'expiry' in its corner")


def _strikes(table: Table, edge: Edge, spot: float, is_moneyness: bool) -> list[float | None]:
    read, strikes = table.decimal.reader([label for label, _ in edge]), []
    for label, place in edge:
        strike = read(label, place)
        if strike is not None and (is_moneyness or "%" in label):
            strike = spot * (hundredth(strike) if strike > 10 else strike)
        strikes.append(strike)
    if is_moneyness or any("%" in label for label, _ in edge):
        table.notes.append("Strikes were read as shares of the spot.")
    return strikes
