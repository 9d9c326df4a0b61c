"""Turns whatever a route raises into problem details."""

import logging

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from redis.exceptions import NoPermissionError, OutOfMemoryError, ReadOnlyError, RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from workers.problems import Fault, Problem, ProblemError, invalid_field, unexpected
from workers.store.checks import is_disk_full

MEDIA_TYPE = "application/problem+json"
MAX_WAIT = 60
RETRY_AFTER_SECONDS = 2
# Bodies are read by hand, which leaves FastAPI only these to check.
_PARAMETERS = {
    "wait": f"must be a number of seconds from 0 to {MAX_WAIT}",
    "purge": "must be true or false",
    "format": "must be csv or xlsx",
}

log = logging.getLogger(__name__)


def answer_errors_as_problems(api: FastAPI) -> None:
    for kind in (ProblemError, RequestValidationError, HTTPException, RedisError, ClientDisconnect):
        api.add_exception_handler(kind, _answer)


def problem_reply(problem: Problem, retry_after: int | None = None) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if problem.status == 401 else {}
    if problem.status in (429, 503):
        headers["Retry-After"] = str(retry_after or RETRY_AFTER_SECONDS)
    return Response(problem.model_dump_json(), problem.status, headers, MEDIA_TYPE)


async def _answer(request: Request, error: Exception) -> Response:
    reply = problem_reply(_problem_for(request, error), error.retry_after if isinstance(error, ProblemError) else None)
    if isinstance(error, HTTPException):
        reply.headers.update(error.headers or {})
    return reply


def _problem_for(request: Request, error: Exception) -> Problem:
    match error:
        case ProblemError():
            return error.problem
        case RequestValidationError():
            name = error.errors()[0]["loc"][-1]
            return invalid_field(name, _PARAMETERS[name]).problem
        case ClientDisconnect():
            return invalid_field("body", "ended early; send it again").problem
        case HTTPException(status_code=405):
            return Fault.METHOD_NOT_ALLOWED.problem(f"This route does not take {request.method}. See /docs.")
        case HTTPException():
            return Fault.NOT_FOUND.problem("There is no such route. See /docs.")
        case RedisError():
            log.warning("Redis failed: %s", error)
            return Fault.UNAVAILABLE.problem(f"Redis, which keeps the jobs, {_trouble(error)}")
    return unexpected(error)


def _trouble(error: RedisError) -> str:
    if isinstance(error, OutOfMemoryError):
        return (
            "is full. Free ended jobs with DELETE /jobs/{id}?purge=true, lower --job-ttl, "
            "or raise --redis-memory or its maxmemory."
        )
    if is_disk_full(error):
        return "cannot write to its disk, which may be full. Jobs can still be read."
    if isinstance(error, ReadOnlyError):
        return "is a replica. Try again once the failover is over, or point --redis-url at the master."
    if isinstance(error, NoPermissionError):
        return "has refused this user a right. The service's log names it."
    return "is down. Try again shortly."
