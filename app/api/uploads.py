"""From a multipart form with an option chain to an order."""

from typing import Any

from fastapi import Request
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException

from app.api.bodies import MIB, read_aside, received
from app.files.chain import read_chain
from app.files.options import ChainOptions, unreadable
from app.files.sheet import File
from engine.schema.errors import FieldError
from workers.kinds import CALIBRATION
from workers.orders import Order, order_of
from workers.problems import invalid, validated

_HOW = "send a multipart form, as in: curl -F file=@chain.csv -F model=heston"
_MOST_PARTS = 100


async def read_upload(request: Request) -> Order:
    async with received(request, CALIBRATION.limit_mib) as body:
        return await _order_of_form(*await _form(request, body))


async def _order_of_form(files: list[File], fields: dict[str, bytes]) -> Order:
    if not files:
        raise unreadable(f"is required; {_HOW}")
    # A browser's form sends the fields that were left empty too.
    options = {name: text for name, value in fields.items() if (text := value.decode("utf-8-sig", "replace").strip())}
    chosen = validated(ChainOptions, options)
    return await read_aside(lambda: order_of(CALIBRATION, read_chain(files, chosen)))


async def _form(request: Request, body: bytes) -> tuple[list[File], dict[str, bytes]]:
    """The chain's files, and the other fields. Any of those may come as a file, such as yesterday's model."""

    async def receive() -> dict[str, Any]:
        return {"type": "http.request", "body": body}

    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        raise unreadable(f"is required; {_HOW}")
    files: list[File] = []
    fields: dict[str, bytes] = {}
    limits = {"max_files": _MOST_PARTS, "max_fields": _MOST_PARTS, "max_part_size": CALIBRATION.limit_mib * MIB}
    try:
        async with Request(request.scope, receive).form(**limits) as form:
            for name, value in form.multi_items():
                data = await value.read() if isinstance(value, UploadFile) else value.encode(errors="replace")
                if name == "file":
                    files.append(File(_name_of(value, files), data))
                elif name in fields:
                    raise invalid(FieldError(field=name[:60], message="is in the form twice; keep one"))
                else:
                    fields[name] = data
    except (HTTPException, ValueError):
        raise invalid(FieldError(field="body", message=f"is not a well-formed form; {_HOW}")) from None
    return files, fields


def _name_of(part: UploadFile | str, earlier: list[File]) -> str:
    """One that no earlier file has."""
    name = (part.filename or "")[:100] if isinstance(part, UploadFile) else ""
    return name if name and name not in (file.name for file in earlier) else f"file {len(earlier) + 1}"
