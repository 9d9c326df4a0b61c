"""What follows the tables of any result: how its file was read, and its warnings."""

from collections.abc import Iterable, Iterator

from engine.schema.file_reading import FileReading

MOST_SKIPPED = 10


def print_source(reading: FileReading | None) -> None:
    if reading:
        print("", *reading_lines(reading), sep="\n")


def print_warnings(warnings: Iterable[str], label: str = "") -> None:
    for warning in warnings:
        print(f"\n{label}Warning: {warning}")


def reading_lines(reading: FileReading) -> Iterator[str]:
    text = f"{reading.encoding} text, separated by {reading.separator!r}, with a decimal {reading.decimal}"
    order = f" and dates {reading.date_order.replace('_', ' ')}" if reading.date_order else ""
    forms = {"text": text, "xlsx": f"sheet {reading.sheet!r}", "json": "JSON", "parquet": "Parquet"}
    yield f"Read as {forms[reading.format]}{order}."
    columns = [name if name == heading else f"{name} ({heading})" for name, heading in reading.columns.items()]
    has_lines = reading.format in ("text", "xlsx") and reading.header_line > 0
    header = f"Line {reading.header_line} is the header" if has_lines else "The columns are those"
    yield header + (f": {', '.join(columns)}." if columns else " of a matrix.")
    yield from reading.notes
    for row in reading.skipped[:MOST_SKIPPED]:
        yield f"Line {row.line}{f' of {row.origin}' if row.origin else ''} was skipped. {row.reason}"
    if len(reading.skipped) > MOST_SKIPPED:
        yield f"So were {len(reading.skipped) - MOST_SKIPPED:,} more."
