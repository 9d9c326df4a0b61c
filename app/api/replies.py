"""The bodies of successful replies."""

from datetime import datetime
from typing import Literal

from fastapi import Response
from pydantic import Field
from pydantic_core import to_json

from engine import PriceResult
from engine.schema.base import Frozen
from workers.batch import BatchResult
from workers.problems import Problem
from workers.store.jobs import Status, StoredJob


class Job(Frozen):
    """A piece of work, in one shape whether or not it has ended."""

    id: str = Field(description="Names the job in /jobs/{id}.")
    status: Status
    cached: bool = Field(description="Whether the result is that of an earlier, equal request.")
    progress: float = Field(description="The share of the work done, from 0 to 1.")
    expires_at: datetime | None = Field(description="Once the job has ended: until when it can be read.")
    error: Problem | None = Field(description="Set when the status is `failed`.")
    result: PriceResult | BatchResult | None = Field(description="Set when the status is `done`.")


class Health(Frozen):
    """The API process lives."""

    status: Literal["ok"]


class Readiness(Frozen):
    """Redis answers and a warm worker is listening."""

    status: Literal["ready"]
    workers: int = Field(description="How many warm workers there are.")


def job_reply(job: StoredJob) -> Response:
    """A `Job`, with the stored JSON spliced in: parsing a large result again would stall other requests."""
    head = to_json({name: getattr(job, name) for name in ("id", "status", "cached", "progress", "expires_at")})
    body = b'%b,"error":%b,"result":%b}' % (head.removesuffix(b"}"), job.error or b"null", job.result or b"null")
    if job.has_ended:
        return Response(body, media_type="application/json")
    return Response(body, 202, {"Location": f"/jobs/{job.id}"}, media_type="application/json")
