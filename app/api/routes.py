"""The routes. A function's name is its operation id, and its docstring is its description."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import RedirectResponse

from app.api.bodies import read_order
from app.api.errors import MAX_WAIT
from app.api.openapi import UNFINISHED, body_of, problems
from app.api.replies import Health, Job, Readiness, job_reply
from engine import PriceRequest
from workers.batch import BatchRequest
from workers.orders import batch_order, price_order
from workers.problems import Fault, ProblemError
from workers.store.jobs import Jobs, StoredJob

Wait = Annotated[
    float, Query(ge=0, le=MAX_WAIT, allow_inf_nan=False, description="Seconds to wait for the job to end.")
]
JobId = Annotated[str, Path(alias="id", description="The `id` of a job.")]

SUBMISSION = UNFINISHED | problems(413, 422, 503)

router = APIRouter()


@router.post("/price", response_model=Job, responses=SUBMISSION, openapi_extra=body_of(PriceRequest))
async def price(request: Request, wait: Wait = 10) -> Response:
    """Price one option, with its Greeks and an error estimate."""
    order = await read_order(request, price_order, limit_mib=1)
    return await _reply_within(wait, await _jobs(request).submit(order), request)


@router.post("/price/batch", response_model=Job, responses=SUBMISSION, openapi_extra=body_of(BatchRequest))
async def price_batch(request: Request, wait: Wait = 10) -> Response:
    """Price up to 10,000 options. `result.items` keeps their order, each with a `result` or an `error`."""
    order = await read_order(request, batch_order, limit_mib=32)
    return await _reply_within(wait, await _jobs(request).submit(order), request)


@router.get("/jobs/{id}", response_model=Job, responses=UNFINISHED | problems(404, 422, 503))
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
