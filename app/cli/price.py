"""`meshprice price`: the same job as over HTTP, in this process; or a book of trades, from a table to CSV."""

import sys
from typing import Any

from app.cli.book_csv import write_book
from app.cli.calibration_layout import reading_lines
from app.cli.layouts import print_batch
from app.cli.running import EXIT_FAILED, read_file, run_batch, run_job
from app.files.book import read_book
from app.files.forward_curve import read_forward_curve
from app.files.options import ReadingOptions, unsettled
from app.files.overrides import is_json
from app.reading import read_json
from engine.schema.errors import FieldError
from engine.schema.file_reading import FileReading
from workers.batch import BatchRequest
from workers.kinds import BATCH, kind_of
from workers.problems import invalid, validated

_SHARED = ("market", "model", "solver")


def price_file(file: str, using: str | None, curve: str | None, flags: dict[str, Any], as_json: bool) -> int:
    """Print the outcome and return the exit status. `flags` are the fields of ReadingOptions."""
    data, options = read_file(file), validated(ReadingOptions, flags)
    defaults = _defaults_in(using) if using else {}
    if not (is_json(data) or file.lower().endswith(".json")):
        if curve:
            raise invalid(FieldError(field="forward_curve", message="is for a storage request, not a book; remove it"))
        return _price_book(data, options, defaults, as_json)
    document = read_json(data)
    kind = kind_of(document)
    if kind is BATCH:
        body = validated(BatchRequest, document)
        missing = {name: section for name, section in defaults.items() if not getattr(body.defaults, name, None)}
        items = [missing | item if isinstance(item, dict) else item for item in body.requests]
        batch, requests = run_batch(items, body.defaults)
        if as_json:
            print(batch.model_dump_json(indent=2))
        else:
            print_batch(batch, requests)
        return EXIT_FAILED if any(item.error for item in batch.items) else 0
    if isinstance(document, dict):
        document = defaults | document
        if curve and isinstance(document.setdefault("market", {}), dict):
            document["market"]["forward_curve"], reading = read_forward_curve(read_file(curve), options)
            _tell(reading)
    return run_job(kind, validated(kind.request, document), as_json)


def _price_book(data: bytes, options: ReadingOptions, defaults: dict[str, Any], as_json: bool) -> int:
    book = read_book(data, options, defaults)
    _tell(book.reading)
    batch, _ = run_batch(book.bodies)
    if as_json:
        print(batch.model_dump_json(indent=2))
    else:
        sys.stdout.buffer.write(write_book(book, batch).encode())
    if failed := sum(item.error is not None for item in batch.items):
        print(f"meshprice: {failed:,} of {len(batch.items):,} trades failed; each has its error.", file=sys.stderr)
    return EXIT_FAILED if failed else 0


def _defaults_in(file: str) -> dict[str, Any]:
    """A request, a calibration's result, or the job that holds one."""
    document = read_json(read_file(file))
    if isinstance(document, dict) and isinstance(document.get("result"), dict):
        document = document["result"]
    if isinstance(document, dict) and "fit" in document:
        document.pop("solver", None)  # a report, not settings
    found = {part: document[part] for part in _SHARED if isinstance(document, dict) and part in document}
    if not found or not all(isinstance(part, dict) for part in found.values()):
        raise unsettled("using", f"{file!r} has no market or model", "a JSON file with those objects")
    return found


def _tell(reading: FileReading) -> None:
    for line in reading_lines(reading):
        print(f"meshprice: {line}", file=sys.stderr)
