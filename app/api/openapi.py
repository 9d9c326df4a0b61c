"""The parts of the OpenAPI document that FastAPI cannot infer, because the routes read their own bodies."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.api.errors import MEDIA_TYPE
from app.api.json_schemas import BINARY, REFERENCE, tidied
from app.api.openapi_forms import form_schemas
from app.exports.formats import MEDIA_TYPES
from workers.kinds import KINDS, Kind
from workers.problems import Fault

Responses = dict[int | str, dict[str, Any]]

MEANINGS = {
    401: (Fault.UNAUTHORIZED, "The service has API keys, and the request has none of them."),
    403: (Fault.FORBIDDEN_ORIGIN, "The service has no API keys, and does not allow this web page."),
    404: (Fault.NOT_FOUND, "No such job, or it has expired."),
    408: (Fault.REQUEST_TIMEOUT, "The body stalled."),
    413: (Fault.TOO_LARGE, "The body is too large."),
    422: (Fault.INVALID_REQUEST, "The request is invalid; `errors` names each field at fault."),
    429: (Fault.RATE_LIMIT, "The key's rate limit is reached; `Retry-After` says when to try again."),
    500: (Fault.INTERNAL_ERROR, "A bug. The service's log has the traceback."),
    503: (Fault.UNAVAILABLE, "Not available now; `Retry-After` says when to try again."),
}

_WHEN = "Needed only if the service was started with keys."
_KEYS = {
    "BearerKey": {"type": "http", "description": f"An API key. {_WHEN}", "scheme": "bearer"},
    "HeaderKey": {"type": "apiKey", "description": _WHEN, "in": "header", "name": "X-API-Key"},
}
KEY_IS_OPTIONAL: dict[str, Any] = {"security": [*({name: []} for name in _KEYS), {}]}

_RETRY_AFTER = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}
_JOB = {"$ref": REFERENCE.format(model="Job")}
_EVENT = {
    "title": "JobEvent",
    "description": "One server-sent event.",
    "type": "object",
    "required": ["event", "data"],
    "properties": {
        "event": {"type": "string", "description": "`progress`, or `end` for the last."},
        "data": {
            "type": "string",
            "description": "The job, as JSON.",
            "contentMediaType": "application/json",
            "contentSchema": _JOB,
        },
    },
}
# OpenAPI 3.1 has no word for a stream. Some tools check each event against this, and others the whole text.
_STREAM = {"anyOf": [{"$ref": REFERENCE.format(model="JobEvent")}, {"type": "string"}]}


def outcomes(job: type[BaseModel]) -> Responses:
    links = {
        name: {"operationId": name, "parameters": {"id": "$response.body#/id"}} for name in ("get_job", "cancel_job")
    }
    return {
        200: {"description": "The job has ended: it is done, failed or cancelled.", "links": links},
        202: {
            "model": job,
            "description": "The job is queued or running.",
            "headers": {"Location": {"description": "Where to read the job.", "schema": {"type": "string"}}},
            "links": links,
        },
    }


def body_of(kind: Kind) -> dict[str, Any]:
    content = {"schema": {"$ref": REFERENCE.format(model=kind.request.__name__)}, "example": kind.example}
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


def spreadsheet() -> Responses:
    content = {media_type.partition(";")[0]: {"schema": BINARY} for media_type in MEDIA_TYPES.values()}
    return {200: {"description": "The file.", "content": content}}


def problems(*statuses: int) -> Responses:
    return {status: _problem_reply(status) for status in statuses}


def _problem_reply(status: int) -> dict[str, Any]:
    fault, meaning = MEANINGS[status]
    example = fault.problem(meaning).model_dump(mode="json")
    content = {MEDIA_TYPE: {"schema": {"$ref": REFERENCE.format(model="Problem")}, "example": example}}
    headers = {"headers": _RETRY_AFTER} if status in (429, 503) else {}
    if status == 429:
        meaning += f" Or `{Fault.QUEUE_FULL.problem('').type}`: too many jobs are waiting."
    return {"description": f"`{example['type']}`. {meaning}", "content": content} | headers


def describe_bodies(api: FastAPI) -> None:
    """Add the request schemas to which `body_of` refers, and what holds for every route."""
    inferred = api.openapi

    def complete() -> dict[str, Any]:
        if api.openapi_schema:
            return api.openapi_schema
        document = inferred()
        _, requests = models_json_schema(
            [(kind.request, "validation") for kind in KINDS.values()], ref_template=REFERENCE
        )
        schemas = tidied(
            document["components"]["schemas"] | {"JobEvent": _EVENT},
            requests["$defs"] | form_schemas(),
        )
        # Under `enum`, a generated client would fail on a kind of problem that a later release adds.
        schemas["Problem"]["properties"]["type"]["x-extensible-enum"] = [fault.problem("").type for fault in Fault]
        document["components"] = {"schemas": schemas, "securitySchemes": _KEYS}
        for operations in document["paths"].values():
            for operation in operations.values():
                if stream := operation["responses"].get("200", {}).get("content", {}).get("text/event-stream"):
                    stream["schema"] = _STREAM
                operation["responses"] = dict(sorted((operation["responses"] | {"500": _problem_reply(500)}).items()))
        return document

    api.openapi = complete  # type: ignore[method-assign]  # FastAPI's documented way to extend the document
