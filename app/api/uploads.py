"""Reads a multipart form with an option chain, a position file or a forward curve."""

from collections.abc import Callable
from typing import Any, TypeVar

from fastapi import Request
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException

from app.api.bodies import MIB, read_aside, received
from app.api.replies import ForwardCurve
from app.files.chain import read_chain
from app.files.fits import fits_by_name
from app.files.forward_curve import read_forward_curve
from app.files.options import ChainOptions, ReadingOptions
from app.files.positions import RiskOptions, read_risk
from app.files.refusals import unreadable
from app.files.sheet import File
from app.reading import read_json
from workers.kinds import CALIBRATION, RISK
from workers.orders import Order, order_of
from workers.problems import ProblemError, invalid, invalid_field, validated

Form = dict[str, list[File]]  # any field may come as a file, such as yesterday's model

Read = TypeVar("Read")

_MOST_PARTS = 500
_CURVE_MIB = 4


async def read_chain_upload(request: Request) -> Order:
    return await _read(request, CALIBRATION.limit_mib, "-F file=@chain.csv -F model=heston", _chain)


async def read_position_upload(request: Request) -> Order:
    return await _read(request, RISK.limit_mib, "-F file=@positions.csv -F using=@fit.json", _book)


async def read_curve_upload(request: Request) -> ForwardCurve:
    return await _read(request, _CURVE_MIB, "-F file=@curve.csv", _curve)


def _curve(form: Form) -> ForwardCurve:
    curve, source = read_forward_curve(_only_file(form), validated(ReadingOptions, _options(form)))
    return validated(ForwardCurve, {"forward_curve": curve, "source": source})


def _chain(form: Form) -> Order:
    return order_of(CALIBRATION, read_chain(form.pop("file"), validated(ChainOptions, _options(form))))


def _only_file(form: Form) -> bytes:
    first, *others = form.pop("file")
    if others:
        raise unreadable("is in the form twice; keep one")
    return first.data


def _book(form: Form) -> Order:
    data = _only_file(form)
    fits, previous = (_fits(form.pop(name, []), name) for name in ("using", "previous"))
    return order_of(RISK, read_risk(data, validated(RiskOptions, _options(form)), fits, previous))


def _fits(parts: list[File], field: str) -> dict[str, Any]:
    try:
        documents = [(part.name, read_json(part.data)) for part in parts if part.data.strip()]
    except ProblemError as refusal:
        raise invalid(*(error.model_copy(update={"field": field}) for error in refusal.problem.errors)) from None
    return fits_by_name(documents, field)


def _options(form: Form) -> dict[str, str]:
    """A browser's form sends the fields that were left empty too."""
    for name, parts in form.items():
        if len(parts) > 1:
            raise invalid_field(name[:60], "is in the form twice; keep one")
    return {name: text for name, (part,) in form.items() if (text := part.data.decode("utf-8-sig", "replace").strip())}


async def _read(request: Request, limit_mib: int, example: str, read: Callable[[Form], Read]) -> Read:
    how = f"send a multipart form, as in: curl {example}"
    async with received(request, limit_mib) as body:
        is_a_form = request.headers.get("content-type", "").lower().startswith("multipart/form-data")
        try:
            form = await _form(request, body, limit_mib) if is_a_form else {}
        except (HTTPException, ValueError):
            raise invalid_field("body", f"is not a well-formed form; {how}") from None
        if "file" not in form:
            raise unreadable(f"is required; {how}")
        return await read_aside(lambda: read(form))


async def _form(request: Request, body: bytes, limit_mib: int) -> Form:
    async def receive() -> dict[str, Any]:
        return {"type": "http.request", "body": body}

    form: Form = {}
    limits = {"max_files": _MOST_PARTS, "max_fields": _MOST_PARTS, "max_part_size": limit_mib * MIB}
    async with Request(request.scope, receive).form(**limits) as parts:
        for name, value in parts.multi_items():
            data = await value.read() if isinstance(value, UploadFile) else value.encode(errors="replace")
            earlier = form.setdefault(name, [])
            earlier.append(File(_name_of(value, earlier), data))
    return form


def _name_of(part: UploadFile | str, earlier: list[File]) -> str:
    """One that no earlier file has."""
    name = (part.filename or "")[:100] if isinstance(part, UploadFile) else ""
    return name if name and name not in (file.name for file in earlier) else f"file {len(earlier) + 1}"
