"""Delimited text as a sheet. The separator is not guessed from statistics, which titles and decimal commas upset:
each is tried, and the reader takes the one under which it finds its header."""

import csv
import io
import json
from collections.abc import Iterator
from itertools import pairwise

from charset_normalizer import from_bytes

from app.files.refusals import unreadable, unsettled
from app.files.sheet import MAX_CELLS, MAX_ROWS, Row, Sheet, trimmed

SEPARATORS = ",;\t| "
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE_BYTES = 100_000


def decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and the name of its encoding."""
    if encoding:
        try:
            return data.decode(encoding), encoding
        except (LookupError, ValueError):
            raise unsettled("encoding", f"the file cannot be read as {encoding!r}", "another, such as cp1252") from None
    unicode: str = json.detect_encoding(data)  # by the byte-order mark, or else by where the zero bytes are
    try:
        text = data.decode(unicode)
    except UnicodeDecodeError as error:
        if unicode != "utf-8":
            raise unreadable(f"starts as {unicode} text, but byte {error.start:,} is not; save it again") from None
        unicode = _code_page(data)
        text = data.decode(unicode, "replace")
    if text.rstrip("\x00").count("\x00") > 2:
        raise unreadable("is neither text nor an xlsx workbook nor Parquet; save it as CSV or xlsx")
    return text, unicode


def _code_page(data: bytes) -> str:
    """A table has too few accents to tell code pages apart, so Windows's western one wins if it is plausible."""
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    as_unicode = sample.decode("utf-8", "replace")
    if sum(letter > "\x7f" for letter in as_unicode) > 3 * as_unicode.count("\ufffd"):
        return "utf-8"  # with a stray byte
    beyond_ascii = bytes(byte for byte in sample if byte > 127)
    runs = sum(first > 127 and second > 127 for first, second in pairwise(sample))
    if runs < len(beyond_ascii) / 3 and "\ufffd" not in beyond_ascii.decode(_CODE_PAGES[0], "replace"):
        return _CODE_PAGES[0]
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _CODE_PAGES[0]


def text_sheets(data: bytes, encoding: str | None) -> Iterator[Sheet]:
    """The text under each separator that it holds."""
    text, encoding = decode(data, encoding)
    if not text.strip():
        raise unreadable("is empty")
    for separator in [mark for mark in SEPARATORS if mark in text] or [","]:
        if text.count(separator) > MAX_CELLS and separator != " ":
            raise unreadable(f"has more than {MAX_CELLS:,} cells; keep the columns and rows that are needed")
        yield Sheet(_rows(text, separator), encoding, separator, ends_mid_line=not text.endswith(("\n", "\r")))


def _rows(text: str, separator: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    line = 1
    try:
        for cells in reader:
            if any(cells := [trimmed(cell) for cell in cells]):
                rows.append(Row(line, cells))
            if len(rows) > MAX_ROWS:
                raise unreadable(f"has more than {MAX_ROWS:,} rows; keep those that are needed")
            line = reader.line_num + 1
    except csv.Error:
        raise unreadable(f"has a cell on line {line} that never ends; close its quotation mark") from None
    return rows
