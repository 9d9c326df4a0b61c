"""The parts of the OpenAPI document that FastAPI cannot infer, because the routes read their own bodies."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.api.errors import MEDIA_TYPE
from app.api.replies import Job
from engine import PriceRequest
from workers.batch import BatchRequest

Responses = dict[int | str, dict[str, Any]]

REFERENCE = "#/components/schemas/{model}"

AMERICAN_PUT = {
    "market": {"spot": 10, "rate": 0.1},
    "model": {"type": "heston", "v0": 0.25, "kappa": 5, "theta": 0.16, "sigma": 0.9, "rho": 0.1},
    "instrument": {"type": "vanilla", "right": "put", "strike": 10, "expiry": 0.25, "exercise": "american"},
}
EXAMPLES: dict[type[BaseModel], object] = {PriceRequest: AMERICAN_PUT, BatchRequest: {"requests": [AMERICAN_PUT]}}

MEANINGS = {
    404: "No such job, or it has expired.",
    413: "The body is too large.",
    422: "The request is invalid; `errors` names each field at fault.",
    503: "Not available now; `Retry-After` says when to try again.",
}
UNFINISHED: Responses = {
    200: {"description": "The job has ended: it is done, failed or cancelled."},
    202: {
        "model": Job,
        "description": "The job is queued or running.",
        "headers": {"Location": {"description": "Where to read the job.", "schema": {"type": "string"}}},
    },
}


def body_of(model: type[BaseModel]) -> dict[str, Any]:
    content = {"schema": {"$ref": REFERENCE.format(model=model.__name__)}, "example": EXAMPLES[model]}
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


def problems(*statuses: int) -> Responses:
    content = {MEDIA_TYPE: {"schema": {"$ref": REFERENCE.format(model="Problem")}}}
    return {status: {"description": MEANINGS[status], "content": content} for status in statuses}


def describe_bodies(api: FastAPI) -> None:
    """Add the request schemas to which `body_of` refers."""
    inferred = api.openapi

    def complete() -> dict[str, Any]:
        document = inferred()
        _, schemas = models_json_schema([(model, "validation") for model in EXAMPLES], ref_template=REFERENCE)
        document["components"]["schemas"].update(schemas["$defs"])
        return document

    api.openapi = complete  # type: ignore[method-assign]  # FastAPI's documented way to extend the document
