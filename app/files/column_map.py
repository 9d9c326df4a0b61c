"""The `columns` option, by which a user says what a column means: `strike=Basis, call bid=#3, ignore=Prev`."""

import re
from collections.abc import Collection, Iterable, Mapping

from app.files.refusals import quoted, unsettled
from app.files.sheet import Row

IGNORE = "ignore"


class Chosen(str):
    """A meaning that the user gave, in place of a heading."""


class ColumnMap:
    def __init__(self, option: str | None, meanings: Collection[str]) -> None:
        self._pairs: list[tuple[str, str]] = []  # meaning, and heading or #number
        for entry in re.split(r",\s*(?=[\w .]+=)", option.strip()) if option else ():
            meaning, _, heading = (part.strip() for part in entry.partition("="))
            meaning = re.sub(r"^(call|put)[_.]", r"\1 ", meaning.lower())
            if not heading or heading == "?":
                raise unsettled("columns", f"{quoted(entry)} names no column", "a heading or a #number after each =")
            if meaning != IGNORE and re.sub("^(call|put) ", "", meaning) not in meanings:
                known = ", ".join([*meanings, IGNORE])
                raise unsettled("columns", f"{quoted(meaning)} is not a meaning", f"meaning=heading, with: {known}")
            self._pairs.append((meaning, heading))

    def __bool__(self) -> bool:
        return bool(self._pairs)

    @property
    def is_by_number(self) -> bool:
        return bool(self._pairs) and all(_number(heading) for _, heading in self._pairs)

    @property
    def width(self) -> int:
        return max((_number(heading) for _, heading in self._pairs), default=0)

    def absent_from(self, rows: Iterable[Row]) -> list[str]:
        """The headings that were named, and that no row has."""
        seen = {cell.casefold() for row in rows for cell in row.cells}
        return [heading for _, heading in self._pairs if not _number(heading) and heading.casefold() not in seen]

    def headings(self, header: Row) -> list[str]:
        headings = list(header.cells)
        for meaning, heading in self._pairs:
            for column, cell in enumerate(header.cells):
                if column + 1 == _number(heading) or cell.casefold() == heading.casefold():
                    headings[column] = Chosen(meaning)
        return headings


def spelt(header: Row, columns: Mapping[str, int | None]) -> str:
    """The option for a message, with a question mark for each meaning whose column is unknown."""

    def name(column: int | None) -> str:
        if column is None:
            return "?"
        heading = header.cell(column)
        is_plain = re.fullmatch(r"[^='\n]{1,60}", heading) and header.cells.count(heading) == 1
        return heading if is_plain else f"#{column + 1}"

    return "'" + ", ".join(f"{meaning}={name(column)}" for meaning, column in columns.items()) + "'"


def _number(heading: str) -> int:
    return int(heading[1:]) if re.fullmatch(r"#\d{1,3}", heading, re.ASCII) else 0
