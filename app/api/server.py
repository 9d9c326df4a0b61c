"""The API process. The supervisor runs it as `python -m app.api.server SOCKET_FD JOB_TTL`."""

import os
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

import uvicorn
from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app.api.errors import answer_errors_as_problems
from app.api.openapi import describe_bodies
from app.api.routes import router
from workers.logs import configure_logging
from workers.store.jobs import Jobs


def create_api(redis_url: str, job_ttl: int) -> FastAPI:
    @asynccontextmanager
    async def lifespan(api: FastAPI) -> AsyncIterator[None]:
        api.state.jobs = Jobs(redis_url, job_ttl)
        yield
        await api.state.jobs.close()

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
    api.include_router(router)
    answer_errors_as_problems(api)
    describe_bodies(api)
    return api


def main(listener: socket.socket, redis_url: str, job_ttl: int) -> None:
    configure_logging()
    api = create_api(redis_url, job_ttl)
    server = uvicorn.Server(uvicorn.Config(api, log_config=None, access_log=False, timeout_graceful_shutdown=3))
    api.state.is_stopping = lambda: server.should_exit  # waiting callers then get their 202, not a broken connection
    server.run([listener])


if __name__ == "__main__":
    main(socket.socket(fileno=int(sys.argv[1])), os.environ["MESHPRICE_REDIS_URL"], int(sys.argv[2]))
