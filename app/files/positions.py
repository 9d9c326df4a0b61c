"""A position file, with a fit for each underlying, as a body of /risk."""

import re
from typing import Any

from pydantic import Field
from pydantic_core import to_jsonable_python

from app.files.book import Book, Position, read_positions
from app.files.book_fields import Body
from app.files.fits import UNNAMED, sections_of
from app.files.headings import key_of
from app.files.json_records import holds_json, json_document
from app.files.numbers import number_readings
from app.files.options import ReadingOptions
from app.files.refusals import quoted, unreadable, unsettled
from app.files.table import Notes
from engine import RiskRequest
from workers.problems import validated

_AXES = ("spot_shifts", "vol_shifts", "days")
_IDS = ("id", "tradeid", "positionid", "trade", "position", "dealid", "ref")
_NO_NAME = "underlying"


class RiskOptions(ReadingOptions):
    """The scenarios for a position file. A list is separated by commas or spaces."""

    spot_shifts: str | None = Field(None, max_length=4000, description="Relative moves of the spots: `-10%, 0, 10%`.")
    vol_shifts: str | None = Field(None, max_length=4000, description="Added to the volatilities: `-5%, 0, 5%`.")
    days: str | None = Field(None, max_length=4000, description="Calendar days forward: `0, 1, 7`.")


def read_risk(data: bytes, options: RiskOptions, fits: dict[str, Body], previous: dict[str, Body]) -> RiskRequest:
    """The file may also be a body of /risk, to which the fits and the scenarios are then added."""
    document: Any = json_document(data) if holds_json(data) else None
    if _is_a_request(document):
        given = document.get("underlyings", {})
        if not isinstance(given, dict):
            return validated(RiskRequest, document)  # which says what it must be
        body = document | {"underlyings": _sections(fits) | given}
    else:
        body = _body(data, options, fits)
    if previous:
        if list(previous) == [UNNAMED] and len(body["underlyings"]) == 1:
            previous = dict.fromkeys(body["underlyings"], previous[UNNAMED])
        body["previous"] = _sections(previous)
    if axes := {name: _numbers(name, text) for name in _AXES if (text := getattr(options, name))}:
        body["scenarios"] = (body["scenarios"] if isinstance(body.get("scenarios"), dict) else {}) | axes
    return validated(RiskRequest, body)


def _is_a_request(document: Any) -> bool:
    positions = document.get("positions") if isinstance(document, dict) else None
    first = positions[0] if isinstance(positions, list) and positions and isinstance(positions[0], dict) else {}
    return positions is not None and ("underlyings" in document or {"underlying", "instrument"} <= first.keys())


def _sections(fits: dict[str, Body]) -> dict[str, Body]:
    return {name or _NO_NAME: sections_of(fit) for name, fit in fits.items()}


def _numbers(option: str, text: str) -> list[float]:
    entries = [entry for entry in re.split(r"[\s,;]+", text.strip("[] ")) if entry]
    for entry in entries:
        if "point" not in number_readings(entry):
            raise unsettled(
                option, f"{quoted(entry)} is not a number", "numbers separated by commas, such as -0.1,0,0.1"
            )
    return [number_readings(entry)["point"] for entry in entries]


def _body(data: bytes, options: ReadingOptions, fits: dict[str, Body]) -> Body:
    book = read_positions(data, options, fits=fits)
    if not book.positions:
        raise unreadable(f"has no position below line {book.reading.header_line}")
    if all(position.quantity is None for position in book.positions):
        raise unsettled("columns", "the book has no column of quantities", "quantity=HEADING")
    names = {position.underlying for position in book.positions if position.underlying}
    if UNNAMED in fits and len(names - fits.keys()) > 1:
        cause = f"a fit names no underlying, and the book has {', '.join(sorted(names - fits.keys())[:20])}"
        raise unsettled("using", cause, "NAME=FILE")
    known = names or fits.keys()
    underlyings = _Underlyings(fits, sole=next(iter(known)) if len(known) == 1 else None)
    # The options come first, so that stock joins the market of its own.
    keys = {at: underlyings.key_of(position) for at, position in enumerate(book.positions) if not position.is_stock}
    id_columns = _id_columns(book)
    positions = [
        _position(id_columns, position, keys.get(at) or underlyings.key_of(position), underlyings)
        for at, position in enumerate(book.positions)
    ]
    if not underlyings.found:
        cause = f"there is no market and model for {', '.join(sorted(names)[:20]) or 'the book'}"
        raise unsettled("using", cause, "a calibration's result for each underlying")
    source = book.reading.model_copy(update={"notes": (*book.reading.notes, *underlyings.notes)})
    return {"underlyings": underlyings.found, "positions": positions, "source": source}


class _Underlyings:
    """One entry for each market and model. A row with a spot or a volatility of its own may need another."""

    def __init__(self, fits: dict[str, Body], sole: str | None) -> None:
        self._fits = fits
        self._sole = sole  # the underlying of a row that names none
        self._keys: dict[str, list[str]] = {}
        self.found: dict[str, Body] = {}
        self.notes = Notes()

    def key_of(self, position: Position) -> str:
        """Its name, if there is no market for it."""
        name = position.underlying or self._sole or _NO_NAME
        keys = self._keys.setdefault(name, [])
        fit = self._fits.get(name) or self._fits.get(UNNAMED, {})
        if position.is_stock and keys:
            return keys[0]
        own = {part: given for part, given in sections_of(fit if position.is_stock else position.body).items() if given}
        if "spot" not in own.get("market", {}) or len(own.get("model", {})) < 2:
            return name
        if known := next((key for key in keys if self.found[key] == own), None):
            return known
        keys.append(f"{name} #{len(keys) + 1}" if keys else name)
        self.found[keys[-1]] = own
        if len(keys) > 1:
            self.notes.add(f"The rows on {name} differ in their market or model, so each kind has totals of its own.")
        elif fit and own["market"] != fit.get("market"):
            self.notes.add(f"The book's own columns overrule the market of the fit of {name}.")
        return keys[-1]


def _id_columns(book: Book) -> list[int]:
    """Those that may name a position, the surest first."""
    headings = [key_of(heading) for heading in book.header]
    columns = [headings.index(name) for name in _IDS if name in headings]
    columns = [column for column in columns if book.header[column] != book.reading.columns.get("quantity")]
    symbol = book.reading.columns.get("symbol")
    return [*columns, book.header.index(symbol)] if symbol in book.header else columns


def _position(id_columns: list[int], position: Position, key: str, underlyings: _Underlyings) -> Body:
    label = next(filter(None, map(position.row.cell, id_columns)), f"line {position.row.line}")
    document: Body = {"id": label[:200], "underlying": key}
    if position.problem:
        return document | {"unreadable": f"line {position.row.line}: {'; '.join(position.problem.lines())}"}
    if key not in underlyings.found:
        return document | {"unreadable": f"is on {key}, which has no fit; add one to `using`"}
    if position.quantity is None:
        return document | {"unreadable": f"line {position.row.line} has no quantity that can be read"}
    if not position.is_stock and position.multiplier is None:
        underlyings.notes.add("An option with no multiplier is on one unit; a `multiplier` column overrules that.")
    size = {"quantity": position.quantity, "multiplier": position.multiplier or 1.0}
    return document | size | {"instrument": to_jsonable_python(position.body["instrument"])}
