"""A grid of cells, before anything is known of their meaning."""

import math
import re
from dataclasses import dataclass
from datetime import datetime, time
from decimal import Decimal
from typing import NamedTuple

MAX_ROWS = 200_000
MAX_COLUMNS = 600
MAX_CELLS = 5_000_000

_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u202a-\u202e\u2060\x1a\x00]")
_BLANKS = frozenset({"", "n/a", "na", "n.a.", "nan", "nat", "null", "none", "#n/a", "#n/a n/a", "\\n", ".", "<empty>"})
_DASHES = "-\u2010\u2011\u2012\u2013\u2014\u2015\u2212"


class Stored(str):
    """A number that was stored as one, whose spelling is ours and so never in doubt."""


class File(NamedTuple):
    name: str
    data: bytes


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """Text has an encoding and a separator, and a workbook's sheet has a name. Empty rows are left out."""

    rows: list[Row]
    encoding: str | None = None
    separator: str | None = None
    name: str | None = None
    ends_mid_line: bool = False
    format: str = "text"
    file: str | None = None  # its name, if it is one of several
    origin: str | None = None  # as a message tells it from the others, if there are any

    def at(self, row: Row) -> str:
        """Where a row is, as a message says it."""
        place = f"in record {row.line}" if self.format in ("json", "parquet") else f"on line {row.line}"
        return f"{place} of {self.origin}" if self.origin else place


def cell_of(value: object) -> str:
    """A value from a format that has types."""
    match value:
        case None:
            return ""
        case bool():
            return str(value).upper()
        case float() if math.isnan(value):
            return ""
        case float() if 1e16 <= value < 1e19:  # a time in nanoseconds
            return Stored(int(value))
        case int() | float() | Decimal():
            return Stored(value)
        case datetime():
            return value.date().isoformat() if value.time() == time() else value.isoformat(" ", "seconds")
        case _:
            return trimmed(str(value))


def trimmed(cell: str) -> str:
    """Without padding, invisible marks, or the ="…" that keeps a spreadsheet from converting a value."""
    cell = (cell if cell.isascii() and cell.isprintable() else _INVISIBLE.sub("", cell)).strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2 else cell


def is_blank(cell: str) -> bool:
    return cell.strip(_DASHES).lower() in _BLANKS
