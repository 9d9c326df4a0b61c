"""From files of option quotes to the request that /calibrate takes."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any

from app.files.chain_columns import VOCABULARY, chain_columns, draft, is_chain_header
from app.files.chain_listings import fill_exercise, keep_one_underlying
from app.files.chain_market import no_spot, rates_of, spot_of
from app.files.chain_rows import entries_in_rows
from app.files.chain_times import fix_settlements, settle_times
from app.files.chain_units import fix_premiums, fix_strikes, require_likely_years
from app.files.deltas import fill_strikes
from app.files.entries import Entry, keep, repeats
from app.files.json_records import holds_an_object, json_document
from app.files.matrix import entries_in_matrix, is_matrix_header
from app.files.options import ChainOptions
from app.files.overrides import overridden
from app.files.refusals import unreadable, unsettled
from app.files.sheet import File
from app.files.smiles import entries_in_smile, is_smile_header
from app.files.source import reading_of
from app.files.table import Table
from app.files.tables import Wanted, find_tables, require_one_sheet
from engine import CalibrationRequest
from engine.collector import collector_paused
from engine.schema.chain import MAX_QUOTES
from engine.schema.errors import FieldError
from engine.schema.quotes import Quote
from workers.problems import Parsed, ProblemError, invalid, validated

_CHAIN = Wanted(
    "a strike (or an option's symbol) and one of bid and ask, price or implied volatility, "
    "and no matrix of strikes or deltas by expiries",
    {"rows": is_chain_header, "by_delta": is_smile_header, "matrix": is_matrix_header},
    VOCABULARY.meanings,
    draft,
)


def read_chain(data: bytes | Sequence[File], options: ChainOptions) -> CalibrationRequest:
    """One file's bytes, or several files. One file may also be a body of /calibrate."""
    return read_quotes(CalibrationRequest, data, options)


def read_quotes(schema: type[Parsed], data: bytes | Sequence[File], options: ChainOptions) -> Parsed:
    """As any schema with `market` and `quotes`. It gets `model`, `underlying` and `source` if it has those fields."""
    files = [File("", data)] if isinstance(data, bytes) else data
    if len(files) == 1 and holds_an_object(files[0].data) and _is_a_request(document := json_document(files[0].data)):
        return validated(schema, _for(schema, overridden(document, options)))
    with collector_paused():
        body, entries = _body(find_tables(files, options, _CHAIN), options)
    try:
        return validated(schema, _for(schema, overridden(body, options)))
    except ProblemError as refusal:
        raise invalid(*(_in_the_file(error, entries) for error in refusal.problem.errors)) from None


def _is_a_request(document: Any) -> bool:
    """And not some vendor's JSON."""
    if not isinstance(document, dict):
        return False
    if any(isinstance(document.get(part), dict) for part in ("market", "model")):
        has_a_list = any(isinstance(value, list) for value in document.values())
        return "quotes" in document or "model" in document or not has_a_list
    quotes = document.get("quotes")
    first = quotes[0] if isinstance(quotes, list) and quotes and isinstance(quotes[0], dict) else {}
    return document.keys() <= CalibrationRequest.model_fields.keys() and first.keys() <= Quote.model_fields.keys()


def _for(schema: type[Parsed], body: dict[str, Any]) -> dict[str, Any]:
    """Without the fields that only a calibration has."""
    spare = CalibrationRequest.model_fields.keys() - schema.model_fields.keys()
    return {name: value for name, value in body.items() if name not in spare}


def _body(found: list[tuple[Table, str]], options: ChainOptions) -> tuple[dict[str, Any], list[Entry]]:
    tables = [table for table, _ in found]
    if len({layout == "by_delta" for _, layout in found}) > 1:
        require_one_sheet(tables)
        raise unreadable("has both a smile by delta and quotes by strike; fit them one at a time")
    read = [_entries(table, layout, options) for table, layout in found]
    entries = [entry for _, own in read for entry in own]
    if not entries:
        raise unreadable(f"has 0 quotes below line {tables[0].header.line}; give 1 to {MAX_QUOTES:,}")
    underlying = keep_one_underlying(entries, options)
    fill_exercise(entries, options)
    today, spot = _date_and_spot(entries, options)
    _drop_repeats(entries)
    if len(entries) > MAX_QUOTES:
        raise unreadable(f"has {len(entries):,} quotes below line {tables[0].header.line}; give 1 to {MAX_QUOTES:,}")
    fix_settlements(entries, today, options)
    is_by_delta = entries[0].pillar is not None
    if not is_by_delta:
        fix_strikes(entries, spot, today)
    is_in_coin = fix_premiums(entries, spot, today, options) == "underlying"
    require_likely_years(entries, spot)
    market = {"spot": spot, "valuation_date": today} | rates_of(entries, spot, today, options, is_in_coin)
    conventions = {}
    if is_by_delta:
        conventions = fill_strikes(entries, overridden({"market": market}, options)["market"], options)
    return {
        "market": market,
        "model": {"type": "heston"},
        "quotes": [entry.quote | {"expiry": entry.expiry} for entry in entries],
        "underlying": underlying,
        "source": reading_of(tables, read[0][0], conventions),
    }, entries


def _entries(table: Table, layout: str, options: ChainOptions) -> tuple[str, list[Entry]]:
    """With the layout, as the account names it."""
    if layout == "by_delta":
        return layout, entries_in_smile(table, options)
    if layout == "matrix":
        above = Entry(table, table.rows[0] if table.rows else table.header, None, {})
        return layout, entries_in_matrix(table, spot_of([above], options))
    sides = chain_columns(table)
    return "rows" if len(sides) == 1 else "side_by_side", entries_in_rows(table, sides, options)


def _date_and_spot(entries: list[Entry], options: ChainOptions) -> tuple[date | None, float]:
    """A file that lacks both is told of both at once."""
    try:
        today = settle_times(entries, options)
    except ProblemError as refusal:
        first = entries[0]
        if options.spot or any(first.facts.get(name) or first.title(name) for name in ("spot", "spot_bid", "future")):
            raise
        raise invalid(*refusal.problem.errors, *no_spot().problem.errors) from None
    return today, spot_of(entries, options)


def _drop_repeats(entries: list[Entry]) -> None:
    """Downloads may overlap. Sheets that do are more likely two versions of one chain."""
    copies = set()
    for first, later in repeats(entries):
        if first.table.sheet.file == later.table.sheet.file:
            require_one_sheet([first.table, later.table], "several sheets quote the same options")
        is_apart = (
            first.table is not later.table or len({first.table.titles.block_of(e.row) for e in (first, later)}) > 1
        )
        if is_apart and first.quote == later.quote:
            copies.add(id(later))
        elif first.table.sheet.file != later.table.sheet.file:
            raise unreadable(f"has two prices of one option, {first.place} and {later.place}; leave one file out")
        elif not any(note.startswith("Some options") for note in first.table.notes):
            first.table.notes.add(f"Some options are quoted twice, as {first.place} and {later.place}. Both count.")
    if copies:
        entries[0].table.notes.add(f"{len(copies):,} quotes repeat earlier ones, and were left out.")
        keep(entries, lambda entry: id(entry) not in copies)


def _in_the_file(error: FieldError, entries: list[Entry]) -> FieldError:
    """A fault in the body, told in terms of the file and its options."""
    if found := re.fullmatch(r"quotes\[(\d+)\]\.?(.*)", error.field):
        return FieldError(field="file", message=f"{entries[int(found[1])].place}, {found[2]} {error.message}")
    if error.field in ("market.rate", "market.dividend_yield", "market.spot"):
        return unsettled(error.field.removeprefix("market."), error.message).problem.errors[0]
    return error.model_copy(update={"field": {"quotes": "file", "model.type": "model"}.get(error.field, error.field)})
