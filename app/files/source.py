"""A result's `source`: the account of how its file was read."""

from collections.abc import Mapping, Sequence

from app.files.table import Table
from engine.schema.file_reading import FileReading, SkippedRow


def reading_of(tables: Sequence[Table], layout: str, conventions: Mapping[str, str] | None = None) -> FileReading:
    first = tables[0]
    sheet = tables[0].sheet
    origins = list(dict.fromkeys(table.sheet.origin for table in tables))
    notes = [f"These were read together: {', '.join(map(str, origins))}."] if len(origins) > 1 else []
    skipped = sorted(
        (origins.index(table.sheet.origin), row.line, reason)
        for table in tables
        for row, reason in table.skipped
        if table.sheet.format != "json" or row.cells[2:]  # the values around its records are not rows
    )
    return FileReading(
        format=sheet.format,
        encoding=sheet.encoding,
        separator=sheet.separator,
        sheet=sheet.name,
        layout=layout,
        header_line=first.header.line,
        columns={meaning: first.header.cell(column) or f"#{column + 1}" for meaning, column in first.used.items()},
        decimal=first.decimal.used or "point",
        date_order=first.date_order.used,
        notes=(*notes, *first.notes),
        skipped=tuple(SkippedRow(line=line, reason=reason, origin=origins[at]) for at, line, reason in skipped),
        conventions=dict(conventions or {}),
    )
