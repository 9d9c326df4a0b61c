"""The bodies of successful replies."""

from datetime import datetime
from functools import reduce
from operator import or_
from typing import Any, Literal

from fastapi import Response
from pydantic import Field, create_model
from pydantic_core import to_json

from engine.schema.base import Frozen
from engine.schema.file_reading import FileReading
from workers.kinds import KINDS
from workers.problems import Problem
from workers.store.records import Status, StoredJob


class JobState(Frozen):
    """What every kind of job has."""

    id: str = Field(description="Names the job in /jobs/{id}.")
    status: Status
    cached: bool = Field(description="Whether the result is that of an earlier, equal request.")
    progress: float = Field(description="The share of the work done, from 0 to 1.")
    expires_at: datetime | None = Field(description="Once the job has ended: until when it can be read.")
    error: Problem | None = Field(description="Set when the status is `failed`.")


def _job_type(name: str, result: Any) -> type[JobState]:
    field = Field(description="Set when the status is `done`.")
    description = "A piece of work, in one shape whether or not it has ended."
    return create_model(name, __base__=JobState, __doc__=description, result=(result | None, field))


JOB_TYPES = {name: _job_type(f"{name.title().replace('_', '')}Job", kind.result) for name, kind in KINDS.items()}
Job = _job_type("Job", reduce(or_, (kind.result for kind in KINDS.values())))  # of any kind


class MonthlyPrice(Frozen):
    """One month of a forward curve."""

    delivery: str = Field(description="The month, as YYYY-MM.")
    price: float = Field(description="In the file's currency.")


class ForwardCurve(Frozen):
    """A file's gas prices, by the month."""

    forward_curve: tuple[MonthlyPrice, ...] = Field(description="Ready for the `market` of /price/storage.")
    source: FileReading


class Health(Frozen):
    """The API process lives."""

    status: Literal["ok"]


class Readiness(Frozen):
    """Redis answers and a warm worker is listening."""

    status: Literal["ready"]
    workers: int = Field(description="How many warm workers there are.")


def job_json(job: StoredJob) -> bytes:
    """A `Job`, with the stored JSON spliced in: parsing a large result again would stall other requests."""
    head = to_json({name: getattr(job, name) for name in ("id", "status", "cached", "progress", "expires_at")})
    return b'%b,"error":%b,"result":%b}' % (head.removesuffix(b"}"), job.error or b"null", job.result or b"null")


def job_reply(job: StoredJob) -> Response:
    body = job_json(job)
    if job.has_ended:
        return Response(body, media_type="application/json")
    return Response(body, 202, {"Location": f"/jobs/{job.id}"}, media_type="application/json")
