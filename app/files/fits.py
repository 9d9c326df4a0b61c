"""Markets and models for a book, from the JSON in which they were saved."""

from collections.abc import Sequence
from typing import Any

from app.files.book_fields import Body
from app.files.listings import underlying_named
from app.files.refusals import unsettled
from workers.batch_defaults import BatchDefaults

UNNAMED = ""


def fit_in(document: Any, source: str, option: str = "using") -> Body:
    """From a request, a calibration's result, or the job that holds one. A fit may also name its `underlying`."""
    if isinstance(document, dict) and isinstance(document.get("result"), dict):
        document = document["result"]
    found = sections_of(document) if isinstance(document, dict) else {}
    if found and "fit" in document:
        found.pop("solver", None)  # a report, not settings
    if not found or not all(isinstance(part, dict) for part in found.values()):
        raise unsettled(option, f"{source!r} has no market or model", "a JSON file with those objects")
    underlying = document.get("underlying")
    return found | ({"underlying": underlying} if underlying and isinstance(underlying, str) else {})


def sections_of(document: Body) -> Body:
    return {part: document[part] for part in BatchDefaults.model_fields if part in document}


def fits_by_name(documents: Sequence[tuple[str, Any]], option: str) -> dict[str, Body]:
    """Each document, after its source, is one fit, or an object of fits by their underlyings' names."""
    fits: dict[str, Body] = {}
    for source, document in documents:
        is_table = (
            isinstance(document, dict) and document and not document.keys() & {"result", *BatchDefaults.model_fields}
        )
        for given, each in document.items() if is_table else [(UNNAMED, document)]:
            fit = fit_in(each, source, option)
            name = underlying_named(given or fit.get("underlying", UNNAMED))
            if name in fits:
                cause = f"there are two fits of {name}" if name else "two fits name no underlying"
                raise unsettled(option, cause, "one for each underlying, as NAME=FILE")
            fits[name] = fit | ({"underlying": name} if name else {})
    return fits
