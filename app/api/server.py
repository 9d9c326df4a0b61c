"""The API process. The supervisor runs it as `python -m app.api.server SOCKET_FD JOB_TTL`."""

import asyncio
import gc
import json
import os
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

import uvicorn
from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from app.api.access import OPEN, Access
from app.api.connections import LimitedProtocol
from app.api.errors import answer_errors_as_problems
from app.api.gate import Gate
from app.api.instant import InstantSolver
from app.api.observing import Observed
from app.api.openapi import describe_bodies
from app.api.origins import OriginCheck
from app.api.routes import router
from app.dashboard.serving import add_dashboard
from workers.logs import configure_logging
from workers.store.jobs import Jobs
from workers.temporary import find_temporary_folder

TALLY_SECONDS = 1  # between two reports of this process's counts to Redis


def create_api(redis_url: str, job_ttl: int, access: Access = OPEN) -> FastAPI:
    @asynccontextmanager
    async def lifespan(api: FastAPI) -> AsyncIterator[None]:
        api.state.jobs = jobs = Jobs(redis_url, job_ttl, access.max_queue_depth, lambda: api.state.is_stopping())
        api.state.instant_solver = InstantSolver()
        api.state.gate = Gate(access, jobs)
        reporter = asyncio.create_task(_send_tallies(jobs))
        yield
        reporter.cancel()
        await jobs.send_tally()
        await jobs.close()

    api = FastAPIOffline(
        title="meshprice",
        version=version("meshprice"),
        description="Option prices, Greeks and error estimates. Times are in years, rates and volatilities are "
        "decimals (0.05, not 5), and prices are in the currency of the spot.",
        redoc_url=None,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},  # the validator is a site on the internet
    )
    api.state.is_stopping = lambda: False
    api.include_router(router)
    add_dashboard(api)
    answer_errors_as_problems(api)
    describe_bodies(api)
    if not access.owners:  # a page that lacks a key can do nothing
        api.add_middleware(OriginCheck, allowed=access.cors_origins)
    api.add_middleware(Observed)
    if access.cors_origins:
        api.add_middleware(
            CORSMiddleware,
            allow_origins=access.cors_origins,
            allow_methods=["GET", "POST", "DELETE"],
            allow_headers=["Authorization", "X-API-Key", "X-Request-ID", "Last-Event-ID"],
            expose_headers=["Location", "Retry-After", "X-Request-ID"],
        )
    return api


async def _send_tallies(jobs: Jobs) -> None:
    while True:
        await asyncio.sleep(TALLY_SECONDS)
        await jobs.send_tally()


def main(listener: socket.socket, redis_url: str, job_ttl: int, access: Access = OPEN) -> None:
    configure_logging()
    find_temporary_folder()
    api = create_api(redis_url, job_ttl, access)
    config = uvicorn.Config(api, http=LimitedProtocol, log_config=None, access_log=False, timeout_graceful_shutdown=3)
    server = uvicorn.Server(config)
    api.state.is_stopping = lambda: server.should_exit  # waiting callers then get their 202, not a broken connection
    gc.freeze()  # or a full collection, which stalls every request, would visit all that was imported
    server.run([listener])


if __name__ == "__main__":
    _access = Access(**json.loads(os.environ.get("MESHPRICE_ACCESS", "{}")))
    main(socket.socket(fileno=int(sys.argv[1])), os.environ["MESHPRICE_REDIS_URL"], int(sys.argv[2]), _access)
