"""The parts of the OpenAPI document that FastAPI cannot infer, because the routes read their own bodies."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.api.errors import MEDIA_TYPE
from app.files.options import ChainOptions
from workers.kinds import KINDS, Kind

Responses = dict[int | str, dict[str, Any]]

REFERENCE = "#/components/schemas/{model}"

MEANINGS = {
    401: "The service has API keys, and the request has none of them.",
    404: "No such job, or it has expired.",
    413: "The body is too large.",
    422: "The request is invalid; `errors` names each field at fault.",
    429: "The key's rate limit or the queue's depth limit is reached; `Retry-After` says when to try again.",
    503: "Not available now; `Retry-After` says when to try again.",
}


def outcomes(job: type[BaseModel]) -> Responses:
    return {
        200: {"description": "The job has ended: it is done, failed or cancelled."},
        202: {
            "model": job,
            "description": "The job is queued or running.",
            "headers": {"Location": {"description": "Where to read the job.", "schema": {"type": "string"}}},
        },
    }


def body_of(kind: Kind) -> dict[str, Any]:
    content = {"schema": {"$ref": REFERENCE.format(model=kind.request.__name__)}, "example": kind.example}
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


def chain_form() -> dict[str, Any]:
    """A form has no nulls, so each option has its own type alone."""
    fields = {"file": {"type": "string", "format": "binary", "description": "CSV, TSV, xlsx, or a body of /calibrate."}}
    for name, field in ChainOptions.model_json_schema()["properties"].items():
        fields[name] = field["anyOf"][0] | {"description": field["description"]}
    schema = {"title": "ChainUpload", "type": "object", "required": ["file"], "properties": fields}
    return {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": schema}}}}


def problems(*statuses: int) -> Responses:
    content = {MEDIA_TYPE: {"schema": {"$ref": REFERENCE.format(model="Problem")}}}
    return {status: {"description": MEANINGS[status], "content": content} for status in statuses}


def describe_bodies(api: FastAPI) -> None:
    """Add the request schemas to which `body_of` refers."""
    inferred = api.openapi

    def complete() -> dict[str, Any]:
        document = inferred()
        _, schemas = models_json_schema(
            [(kind.request, "validation") for kind in KINDS.values()], ref_template=REFERENCE
        )
        document["components"]["schemas"].update(schemas["$defs"])
        return document

    api.openapi = complete  # type: ignore[method-assign]  # FastAPI's documented way to extend the document
