"""`meshprice price`: the same job as over HTTP, in this process; or a book of trades, from a table to CSV."""

import sys
from typing import Any

from app.cli.book import price_trades, write_book
from app.cli.inputs import read_file
from app.cli.price_layout import print_batch
from app.cli.remarks import reading_lines
from app.cli.running import EXIT_FAILED, run_batch, run_job
from app.cli.using import checked_once, defaults_in
from app.files.book import read_book
from app.files.book_fields import Body
from app.files.fits import sections_of
from app.files.forward_curve import read_forward_curve
from app.files.json_records import holds_json, json_document
from app.files.options import ReadingOptions
from engine.schema.file_reading import FileReading
from workers.batch import BatchRequest
from workers.kinds import BATCH, KINDS, kind_of
from workers.problems import invalid_field, validated


def price_file(file: str, using: str | None, curve: str | None, flags: dict[str, Any], as_json: bool) -> int:
    """Print the outcome and return the exit status. `flags` are the fields of ReadingOptions."""
    data = read_file(file)
    options = validated(ReadingOptions, flags)
    defaults = defaults_in(using) if using else {}
    is_json = holds_json(data) or file.lower().endswith(".json")
    document = json_document(data) if is_json else None
    if not is_json or _holds_records(document):
        if curve:
            raise invalid_field("forward_curve", "is for a storage request, not a book; remove it")
        return _price_book(data, options, defaults, as_json)
    kind = kind_of(document)
    if kind is BATCH:
        return _price_batch(validated(BatchRequest, document), defaults, as_json)
    if isinstance(document, dict):
        document = sections_of(defaults) | document
        if curve and isinstance(document.setdefault("market", {}), dict):
            document["market"]["forward_curve"], reading = read_forward_curve(read_file(curve), options)
            _tell(reading)
    return run_job(kind, validated(kind.request, document), as_json)


def _holds_records(document: Any) -> bool:
    """A broker's JSON has a list of positions, and none of a request's fields."""
    if isinstance(document, list):
        return bool(document) and isinstance(document[0], dict) and not {"market", "instrument"} <= document[0].keys()
    fields = {name for kind in KINDS.values() for name in kind.request.model_fields}
    if not isinstance(document, dict) or document.keys() & fields - {"positions", "underlying", "source"}:
        return False
    return any(map(_holds_records, document.values()))


def _price_batch(body: BatchRequest, defaults: Body, as_json: bool) -> int:
    missing = {
        name: section for name, section in sections_of(defaults).items() if not getattr(body.defaults, name, None)
    }
    items = [missing | item if isinstance(item, dict) else item for item in body.requests]
    batch, requests = run_batch(*checked_once(items, missing, body.defaults))
    if as_json:
        print(batch.model_dump_json(indent=2))
    else:
        print_batch(batch, requests)
    return EXIT_FAILED if any(item.error for item in batch.items) else 0


def _price_book(data: bytes, options: ReadingOptions, defaults: Body, as_json: bool) -> int:
    book = read_book(data, options, defaults)
    _tell(book.reading)
    if stock := [str(position.row.line) for position in book.positions if position.is_stock]:
        print(f"meshprice: Stock is not priced, and is left out: line {', '.join(stock[:20])}.", file=sys.stderr)
    batch = price_trades(book, defaults)
    if as_json:
        print(batch.model_dump_json(indent=2))
    else:
        sys.stdout.buffer.write(write_book(book, batch).encode())
    if failed := sum(item.error is not None for item in batch.items):
        print(f"meshprice: {failed:,} of {len(batch.items):,} trades failed; each has its error.", file=sys.stderr)
    return EXIT_FAILED if failed else 0


def _tell(reading: FileReading) -> None:
    for line in reading_lines(reading):
        print(f"meshprice: {line}", file=sys.stderr)
