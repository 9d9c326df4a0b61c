"""One view of a pandas or Polars frame, or of a dict of arrays."""

from collections.abc import Mapping
from typing import Any

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from engine.arrays import Flags, Floats, Integers
from meshprice.plain import plain
from workers.problems import invalid_field

Column = NDArray[Any]


class Arrays:
    """A dict of arrays. A single value stands for a whole column of it."""

    def __init__(self, table: Mapping[str, Any]) -> None:
        self._given = table
        arrays = {str(name): _as_array(column) for name, column in table.items()}
        lengths = {len(array) for array in arrays.values() if array.ndim}
        if len(lengths) > 1:
            raise invalid_field("table", f"must have columns of one length, not {sorted(lengths)}")
        self.length = max(lengths, default=int(bool(arrays)))
        self._columns = {name: a if a.ndim else np.broadcast_to(a, self.length) for name, a in arrays.items()}
        self.names = list(arrays)

    def array(self, name: str) -> Column | None:
        """Of numbers with NaN for a blank, or of dates; None for any other column."""
        column = self._columns[name]
        return column if column.dtype.kind in "fiuM" and column.ndim == 1 else None

    def equals(self, name: str, word: str) -> Flags:
        column = self._columns[name]
        if column.dtype == "U4" and column.ndim == 1 and column.flags.c_contiguous and len(word) <= 4:
            # Four letters are two whole numbers, which compare several times faster than text.
            halves = column.view(np.int64).reshape(-1, 2)
            wanted = np.array([word], "U4").view(np.int64)
            return np.asarray((halves[:, 0] == wanted[0]) & (halves[:, 1] == wanted[1]))
        return np.asarray(column == word) if column.dtype.kind in "UOT" else np.zeros(self.length, bool)

    def blanks(self, name: str) -> Flags:
        column = self._columns[name]
        if column.ndim > 1:
            return np.zeros(self.length, bool)
        is_none = column.dtype == object and np.equal(column, np.array(None))
        return np.asarray((column != column) | self.equals(name, "") | is_none)

    def cells(self, name: str, rows: Integers) -> list[Any]:
        return list(plain(self._columns[name][rows]))

    def with_columns(self, renamed: dict[str, str], added: dict[str, Column]) -> Any:
        return {renamed.get(name, name): column for name, column in self._given.items()} | added


class Frame:
    def __init__(self, table: Any) -> None:
        self._frame = nw.from_native(table, eager_only=True, pass_through=True)
        if not isinstance(self._frame, nw.DataFrame):
            message = f"must be a pandas or Polars frame, or a dict of arrays; got a {type(table).__name__}"
            raise invalid_field("table", message)
        self.length = len(self._frame)
        self.names = self._frame.columns
        if not all(isinstance(name, str) for name in self.names):
            raise invalid_field("table", "must have text for the names of its columns")

    def array(self, name: str) -> Column | None:
        series = self._frame[name]
        if series.dtype.is_numeric():
            numbers: Floats = np.asarray(series.cast(nw.Float64).to_numpy(), float)
            return numbers
        is_a_date = series.dtype == nw.Date or (series.dtype == nw.Datetime and series.dtype.time_zone is None)
        return np.asarray(series.to_numpy(), "datetime64[us]") if is_a_date else None

    def equals(self, name: str, word: str) -> Flags:
        series = self._frame[name]
        series = series.cast(nw.String) if series.dtype in (nw.Categorical, nw.Enum) else series
        if series.dtype not in (nw.String, nw.Object):
            return np.zeros(self.length, bool)
        return np.asarray((series == word).fill_null(False).to_numpy(), bool)

    def blanks(self, name: str) -> Flags:
        if (array := self.array(name)) is not None:
            return np.asarray(array != array)
        return np.asarray(self._frame[name].is_null().to_numpy() | self.equals(name, ""), bool)

    def cells(self, name: str, rows: Integers) -> list[Any]:
        series = self._frame[name][rows.tolist()]
        return [None if null else plain(cell) for cell, null in zip(series, series.is_null(), strict=True)]

    def with_columns(self, renamed: dict[str, str], added: dict[str, Column]) -> Any:
        frame = self._frame.rename(renamed) if renamed else self._frame
        return frame.with_columns(**{name: self._series(name, column) for name, column in added.items()}).to_native()

    def _series(self, name: str, column: Column) -> Any:
        """In the frame's own index, if it has one."""
        if column.dtype.kind == "T":
            if not column.any():
                return nw.lit("", nw.String)
            column = column.astype(object)
        series = nw.new_series(
            name, column, nw.String if column.dtype == object else None, backend=self._frame.implementation
        )
        if (index := nw.maybe_get_index(self._frame)) is None:
            return series
        return nw.from_native(series.to_native().set_axis(index), series_only=True)


def frame_of(table: Any) -> Arrays | Frame:
    return Arrays(table) if isinstance(table, Mapping) else Frame(table)


def _as_array(column: Any) -> Column:
    """NumPy alone would turn numbers beside text into text, and refuse lists of unequal lengths."""
    if isinstance(column, list | tuple) and not all(isinstance(cell, int | float) for cell in column):
        return np.fromiter(column, object, len(column))
    return np.asarray(column)
