"""A Parquet file as a sheet."""

import io
from typing import Any

from app.files.refusals import unreadable
from app.files.sheet import MAX_CELLS, MAX_ROWS, Row, Sheet, cell_of
from workers.problems import ProblemError

_MAX_UNPACKED = 200 * 2**20


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and b"\x00" in data


def parquet_sheet(data: bytes) -> Sheet:
    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise unreadable("is Parquet, which needs pyarrow; run `pip install pyarrow`, or save it as CSV") from None
    try:
        file = ParquetFile(io.BytesIO(data))
        size = file.metadata
        unpacked = sum(size.row_group(at).total_byte_size for at in range(size.num_row_groups))
        if size.num_rows > MAX_ROWS or size.num_rows * size.num_columns > MAX_CELLS or unpacked > _MAX_UNPACKED:
            limits = f"{MAX_ROWS:,} rows, {MAX_CELLS:,} cells or {_MAX_UNPACKED // 2**20} MiB unpacked"
            raise unreadable(f"has more than {limits}; keep the columns and rows that are needed")
        table = file.read(use_threads=False).flatten()
        columns = [_cells(column) for column in table.columns]
    except ProblemError:
        raise
    except Exception:  # a damaged file can fail in any of pyarrow's layers
        raise unreadable("starts as Parquet, but is not whole; save it again") from None
    rows = [Row(number, list(cells)) for number, cells in enumerate(zip(*columns, strict=True), start=1) if any(cells)]
    return Sheet([Row(0, table.column_names), *rows], format="parquet")


def _cells(column: Any) -> list[str]:
    import pyarrow

    if pyarrow.types.is_timestamp(column.type):  # Python has no nanoseconds
        column = column.cast(pyarrow.timestamp("s", column.type.tz), safe=False)
    elif pyarrow.types.is_float32(column.type):  # by way of text, so that 10.43 does not become 10.430000305
        column = column.cast(pyarrow.string()).cast(pyarrow.float64())
    return list(map(cell_of, column.to_pylist()))
