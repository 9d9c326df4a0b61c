"""The account that a reader gives of a file."""

from pydantic import Field

from engine.schema.base import Frozen


class SkippedRow(Frozen):
    """A row below the header that gave nothing."""

    line: int = Field(description="Counted from 1, as an editor or a spreadsheet shows it.")
    reason: str = Field(description="Why, for people.")
    origin: str | None = Field(None, description="Its file or sheet, where several were read.")


class FileReading(Frozen):
    """How a file was read. Of several tables, the first is described."""

    format: str = Field(description="`text`, `xlsx`, `json` or `parquet`.")
    encoding: str | None = Field(description="Of text.")
    separator: str | None = Field(description="Between the cells of text.")
    sheet: str | None = Field(description="Of a workbook.")
    layout: str = Field(
        description="`rows` (an option a row), `side_by_side` (a call and a put a row), `matrix` or `by_delta`."
    )
    header_line: int = Field(description="Counted from 1.")
    columns: dict[str, str] = Field(description="The heading of each column that was used, by its meaning.")
    decimal: str = Field(description="The decimal mark: `point` or `comma`.")
    date_order: str | None = Field(description="`day_first` or `month_first`, if any date depended on it.")
    notes: tuple[str, ...] = Field(description="What was taken from outside the table, and what was inferred.")
    skipped: tuple[SkippedRow, ...] = Field(description="Empty rows aside.")
    conventions: dict[str, str] = Field(
        {}, description="For a smile by delta: `delta`, `atm` and `butterfly`, as used."
    )
