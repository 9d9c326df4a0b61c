"""The routes. A function's name is its operation id, and its docstring is its description."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import RedirectResponse

from app.api.bodies import read_order
from app.api.errors import MAX_WAIT
from app.api.openapi import body_of, chain_form, outcomes, problems
from app.api.replies import JOB_TYPES, Health, Job, Readiness, job_reply
from app.api.uploads import read_upload
from workers.kinds import CALIBRATION, KINDS, Kind
from workers.problems import Fault, ProblemError
from workers.store.jobs import Jobs, StoredJob

Wait = Annotated[
    float, Query(ge=0, le=MAX_WAIT, allow_inf_nan=False, description="Seconds to wait for the job to end.")
]
JobId = Annotated[str, Path(alias="id", description="The `id` of a job.")]

router = APIRouter()


def _answers_with(kind: Kind) -> dict[str, Any]:
    job = JOB_TYPES[kind.name]
    return {"response_model": job, "responses": outcomes(job) | problems(413, 422, 503)}


def _add_route(kind: Kind) -> None:
    name = kind.route.removeprefix("/").replace("/", "_")

    @router.post(kind.route, name=name, description=kind.summary, openapi_extra=body_of(kind), **_answers_with(kind))
    async def submit(request: Request, wait: Wait = 10) -> Response:
        return await _reply_within(wait, await _jobs(request).submit(await read_order(request, kind)), request)


for _kind in KINDS.values():
    _add_route(_kind)


@router.post("/calibrate/file", openapi_extra=chain_form(), **_answers_with(CALIBRATION))
async def calibrate_file(request: Request, wait: Wait = 10) -> Response:
    """Fit a model to an option chain as it was downloaded or saved. `result.source` says how it was read."""
    return await _reply_within(wait, await _jobs(request).submit(await read_upload(request)), request)


@router.get("/jobs/{id}", response_model=Job, responses=outcomes(Job) | problems(404, 422, 503))
async def get_job(request: Request, job_id: JobId, wait: Wait = 0) -> Response:
    """Read a job, waiting for its end if asked to."""
    return await _reply_within(wait, await _jobs(request).read(job_id), request)


@router.delete("/jobs/{id}", response_model=Job, responses=problems(404, 422, 503))
async def cancel_job(request: Request, job_id: JobId) -> Response:
    """Cancel a job, unless it has ended. Other jobs that share its solve go on."""
    return job_reply(await _jobs(request).cancel(job_id))


@router.get("/health")
async def health() -> Health:
    """Answers as long as the API process lives."""
    return Health(status="ok")


@router.get("/ready", responses=problems(503))
async def ready(request: Request) -> Readiness:
    """Succeeds once Redis answers and a warm worker is listening."""
    workers = await _jobs(request).count_workers()
    if not workers:
        detail = "No warm worker is listening. One may be compiling its kernels; if none is, run `meshprice worker`."
        raise ProblemError(Fault.UNAVAILABLE.problem(detail))
    return Readiness(status="ready", workers=workers)


@router.get("/", include_in_schema=False)
async def home() -> Response:
    return RedirectResponse("docs")


def _jobs(request: Request) -> Jobs:
    jobs: Jobs = request.app.state.jobs
    return jobs


async def _reply_within(seconds: float, job: StoredJob, request: Request) -> Response:
    return job_reply(await _jobs(request).wait(job, seconds, give_up=request.app.state.is_stopping))
