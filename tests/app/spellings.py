"""One table saved as people and their programs would. Cells are text, numbers or dates."""

import csv
import io
from datetime import date

from openpyxl import Workbook


def text(rows, separator=",", number=str, day=str, word=str, blank="", encoding="utf-8", newline="\n"):
    def spell(cell):
        if cell is None:
            return blank
        return day(cell) if isinstance(cell, date) else word(cell) if isinstance(cell, str) else number(cell)

    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator=newline).writerows(map(spell, row) for row in rows)
    return out.getvalue().encode(encoding)


def workbook(*sheets):
    book, out = Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets, start=1):
        sheet = book.create_sheet(f"Tab {number}")
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def continental(number, group="."):
    return f"{number:,}".translate(str.maketrans({",": group, ".": ","}))


SPELLINGS = {
    "utf-8 with a mark": lambda rows: text(rows, encoding="utf-8-sig", newline="\r\n"),
    "utf-16 with tabs": lambda rows: text(rows, "\t", encoding="utf-16"),
    "utf-16 with no mark": lambda rows: text(rows, encoding="utf-16-le"),
    "cp1252": lambda rows: text([["Übersicht für März"], *rows], blank="\u2013", encoding="cp1252"),
    "shift-jis": lambda rows: text([["日経平均オプションの価格表"], *rows], encoding="cp932"),
    "old mac lines": lambda rows: text(rows, newline="\r"),
    "pipes": lambda rows: text(rows, "|"),
    "german": lambda rows: text(rows, ";", continental, lambda day: f"{day:%d.%m.%Y}"),
    "french": lambda rows: text(rows, ";", lambda n: continental(n, "\u202f"), lambda day: f"{day:%d/%m/%Y}"),
    "swiss": lambda rows: text(rows, ";", lambda n: f"{n:,}".replace(",", "'")),
    "quoted decimal commas": lambda rows: text(rows, ",", lambda n: continental(n, "")),
    "american": lambda rows: text(rows, ",", lambda n: f"{n:,}", lambda day: f"{day.month}/{day.day}/{day:%y}"),
    "month names": lambda rows: text(rows, day=lambda day: f"{day:%A, %B %d, %Y}"),
    "short month names": lambda rows: text(rows, day=lambda day: f"{day:%d-%b-%y}"),
    "packed dates": lambda rows: text(rows, day=lambda day: f"{day:%Y%m%d}"),
    "timestamps": lambda rows: text(rows, day=lambda day: f"{day}T00:00:00"),
    "serial dates": lambda rows: text(rows, day=lambda day: (day - date(1899, 12, 30)).days),
    "capitals and padding": lambda rows: text(rows, word=lambda word: f" {word.upper()} ", blank="-"),
    "empty rows": lambda rows: text([line for row in rows for line in ([], row, [None] * len(row))]),
    "title, margin and footer": lambda rows: text([["Desk 4"], *([None, *row] for row in rows), ["Source: us"]]),
    "xlsx": lambda rows: workbook([["About this file"]], rows),
    "xlsx of text": lambda rows: workbook([[None if cell is None else str(cell) for cell in row] for row in rows]),
}
