"""Settles a cell that can be read in two ways, by the cells that can be read in only one."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Generic, TypeVar

from app.files.refusals import quoted, unsettled
from app.files.sheet import Sheet

Style = TypeVar("Style", bound=str)
Value = TypeVar("Value")


class Convention(Generic[Style, Value]):
    """A decimal mark or an order of day and month. The option comes first, then the column, then the whole sheet."""

    def __init__(
        self,
        option: str,
        readings: Callable[[str], Mapping[Style, Value]],
        sheet: Sheet,
        chosen: Style | None,
        fallback: tuple[Style, ...] = (),
    ) -> None:
        self._option = option
        self.readings = readings
        self._sheet = sheet
        self._chosen = chosen
        self._fallback = fallback
        self._uses: Counter[Style] = Counter()

    @property
    def used(self) -> Style | None:
        """The style that most cells depended on, if any did."""
        return max(self._uses, key=self._uses.__getitem__, default=None)

    def reader(self, column: Sequence[str]) -> Callable[[str, str], Value | None]:
        """A function from a cell of this column, and its place for a message, to its value; None if it has none."""
        shown: list[set[Style]] = []

        def read(cell: str, place: str) -> Value | None:
            readings = self.readings(cell)
            if len(set(readings.values())) < 2:
                self._uses.update(readings.keys() if len(readings) == 1 else ())
                return next(iter(readings.values()), None)
            if not shown:
                shown.append({self._chosen} if self._chosen else self._shown_by(column) or self._shown_by_sheet)
            styles = (shown[0] or set(self._fallback)) & readings.keys()
            if len(styles) != 1:
                values = " or ".join(dict.fromkeys(map(str, readings.values())))
                raise unsettled(self._option, f"{quoted(cell)} {place} could be {values}", " or ".join(readings))
            self._uses.update(styles)
            return next(value for style, value in readings.items() if style in styles)

        return read

    @cached_property
    def _shown_by_sheet(self) -> set[Style]:
        return self._shown_by(cell for row in self._sheet.rows for cell in row.cells)

    def _shown_by(self, cells: Iterable[str]) -> set[Style]:
        return {style for found in map(self.readings, set(cells)) if len(found) == 1 for style in found}
