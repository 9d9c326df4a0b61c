"""From a multipart form with an option chain to an order."""

from typing import Any

from fastapi import Request
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException

from app.api.bodies import MIB, read_aside, read_body
from app.files.chain import read_chain
from app.files.options import ChainOptions, unreadable
from engine.schema.errors import FieldError
from workers.kinds import CALIBRATION
from workers.orders import Order, order_of
from workers.problems import invalid, validated

_HOW = "send a multipart form, as in: curl -F file=@chain.csv -F model=heston"
_MOST_PARTS = 50


async def read_upload(request: Request) -> Order:
    fields = await _form_fields(request)
    if (data := fields.pop("file", None)) is None:
        raise unreadable(f"is required; {_HOW}")
    # A browser's form sends the fields that were left empty too.
    options = {name: text for name, value in fields.items() if (text := value.decode("utf-8-sig", "replace").strip())}
    chosen = validated(ChainOptions, options)
    return await read_aside(lambda: order_of(CALIBRATION, read_chain(data, chosen)))


async def _form_fields(request: Request) -> dict[str, bytes]:
    """Any field may come as a file, such as a model from yesterday's fit."""
    body = await read_body(request, CALIBRATION.limit_mib)

    async def receive() -> dict[str, Any]:
        return {"type": "http.request", "body": body}

    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        raise unreadable(f"is required; {_HOW}")
    fields: dict[str, bytes] = {}
    limits = {"max_files": _MOST_PARTS, "max_fields": _MOST_PARTS, "max_part_size": CALIBRATION.limit_mib * MIB}
    try:
        async with Request(request.scope, receive).form(**limits) as form:
            for name, value in form.multi_items():
                if name in fields:
                    raise invalid(FieldError(field=name[:60], message="is in the form twice; keep one"))
                fields[name] = await value.read() if isinstance(value, UploadFile) else value.encode(errors="replace")
    except (HTTPException, ValueError):
        raise invalid(FieldError(field="body", message=f"is not a well-formed form; {_HOW}")) from None
    return fields
