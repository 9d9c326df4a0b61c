"""The routes. A function's name is its operation id, and its docstring is its description."""

import asyncio
import math
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Query, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from redis import RedisError

from app.api.bodies import read_order
from app.api.downloads import Format, download
from app.api.errors import MAX_WAIT
from app.api.events import EventStream, event_stream
from app.api.gate import Owner, identified
from app.api.metrics import exposition
from app.api.openapi import KEY_IS_OPTIONAL, Responses, body_of, outcomes, problems, spreadsheet
from app.api.openapi_forms import chain_form, curve_form, position_form
from app.api.replies import JOB_TYPES, ForwardCurve, Health, Job, Readiness, job_reply
from app.api.uploads import read_chain_upload, read_curve_upload, read_position_upload
from workers.kinds import CALIBRATION, KINDS, RISK, Kind
from workers.orders import Order
from workers.problems import Fault, ProblemError
from workers.store.jobs import Jobs
from workers.store.records import StoredJob

Wait = Annotated[
    float, Query(ge=0, le=MAX_WAIT, allow_inf_nan=False, description="Seconds to wait for the job to end.")
]
Purge = Annotated[bool, Query(description="Also delete the job and its result, which frees their memory.")]
JobId = Annotated[str, Path(alias="id", description="The `id` of a job.")]

router = APIRouter()


def _submits(kind: Kind, body: dict[str, Any]) -> dict[str, Any]:
    job = JOB_TYPES[kind.name]
    responses = outcomes(job) | problems(401, 403, 408, 413, 422, 429, 503)
    return {"response_model": job, "responses": responses, "openapi_extra": body | KEY_IS_OPTIONAL}


def _names_a_job(successes: Responses) -> dict[str, Any]:
    return {"responses": successes | problems(401, 403, 404, 422, 429, 503), "openapi_extra": KEY_IS_OPTIONAL}


def _add_route(kind: Kind) -> None:
    name = kind.route.removeprefix("/").replace("/", "_").replace("-", "_")

    @router.post(kind.route, name=name, description=kind.summary, **_submits(kind, body_of(kind)))
    async def submit(request: Request, owner: Owner, wait: Wait = 10) -> Response:
        return await _submit(await read_order(request, kind), wait, owner, request)


for _kind in KINDS.values():
    _add_route(_kind)


@router.post("/calibrate/file", **_submits(CALIBRATION, chain_form()))
async def calibrate_file(request: Request, owner: Owner, wait: Wait = 10) -> Response:
    """Fit a model to an option chain as it was downloaded or saved. `result.source` says how it was read."""
    return await _submit(await read_chain_upload(request), wait, owner, request)


@router.post("/risk/file", **_submits(RISK, position_form()))
async def risk_file(request: Request, owner: Owner, wait: Wait = 10) -> Response:
    """Value a position file as it was saved, with a fit for each underlying. `result.source` says how it was read."""
    return await _submit(await read_position_upload(request), wait, owner, request)


@router.post(
    "/forward-curve/file",
    responses=problems(401, 403, 408, 413, 422, 429, 503),
    openapi_extra=curve_form() | KEY_IS_OPTIONAL,
)
async def curve_file(request: Request, owner: Owner) -> ForwardCurve:
    """Read a gas forward curve as it was saved. This is no job: the reply is the curve."""
    return await read_curve_upload(request)


@router.get("/jobs/{id}/result", response_class=Response, **_names_a_job(spreadsheet()))
async def download_result(
    request: Request,
    owner: Owner,
    job_id: JobId,
    form: Annotated[Format, Query(alias="format", description="CSV has one table, and a workbook has all.")] = "csv",
    table: Annotated[str | None, Query(description="Such as `totals` or `scenarios`; else the chief one.")] = None,
) -> Response:
    """The result of /risk or /price/batch, for a spreadsheet."""
    job = await _jobs(request).read(job_id, owner)
    request.state.job_id = job.id
    return await asyncio.to_thread(download, job, form, table)


@router.get("/jobs/{id}", response_model=Job, **_names_a_job(outcomes(Job)))
async def get_job(request: Request, owner: Owner, job_id: JobId, wait: Wait = 0) -> Response:
    """Read a job, waiting for its end if asked to."""
    return await _reply_within(wait, await _jobs(request).read(job_id, owner), owner, request)


@router.delete("/jobs/{id}", response_model=Job, **_names_a_job({}))
async def cancel_job(request: Request, owner: Owner, job_id: JobId, purge: Purge = False) -> Response:
    """Cancel a job, unless it has ended. Other jobs that share its solve go on."""
    return await _reply_within(0, await _jobs(request).cancel(job_id, owner, purge=purge), owner, request)


@router.get("/jobs/{id}/events", response_class=EventStream, **_names_a_job({200: {"description": "The events."}}))
async def watch_job(request: Request, owner: Owner, job_id: JobId) -> Response:
    """Follow a job as server-sent events, each with the job as its data.

    They are named `progress` until the last, `end`. If the stream closes before that one, open it again.
    """
    job = await _jobs(request).read(job_id, owner)
    request.state.job_id = job.id
    return event_stream(_jobs(request).follow(job, math.inf, owner))


@router.get(
    "/metrics",
    response_class=PlainTextResponse,
    dependencies=[Depends(identified)],
    responses=problems(401, 403),
    openapi_extra=KEY_IS_OPTIONAL,
)
async def metrics(request: Request) -> Response:
    """The whole service's latency, queues, cache hits and solve times, for Prometheus."""
    try:
        figures = await _jobs(request).figures()
    except RedisError:
        figures = None
    return Response(exposition(figures), media_type=CONTENT_TYPE_PLAIN_0_0_4)


@router.get("/health")
async def health() -> Health:
    """Answers as long as the API process lives."""
    return Health(status="ok")


@router.get("/ready", responses=problems(503))
async def ready(request: Request) -> Readiness:
    """Succeeds while Redis can take a job and a warm worker is listening."""
    await _jobs(request).condition.require_service()
    workers = await _jobs(request).condition.count_workers()
    if not workers:
        detail = "No warm worker is listening. One may be compiling its kernels; if none is, run `meshprice worker`."
        raise ProblemError(Fault.UNAVAILABLE.problem(detail))
    return Readiness(status="ready", workers=workers)


def _jobs(request: Request) -> Jobs:
    jobs: Jobs = request.app.state.jobs
    return jobs


async def _submit(order: Order, seconds: float, owner: str, request: Request) -> Response:
    result = request.app.state.instant_solver.result(order)
    job = await _jobs(request).submit(order, owner, request.state.request_id, result)
    return await _reply_within(seconds, job, owner, request)


async def _reply_within(seconds: float, job: StoredJob, owner: str, request: Request) -> Response:
    request.state.job_id = job.id
    return job_reply(await _jobs(request).wait(job, seconds, owner))
