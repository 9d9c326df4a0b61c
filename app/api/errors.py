"""Turns whatever a route raises into problem details."""

import logging

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from redis import RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from engine.schema.errors import FieldError
from workers.problems import Fault, Problem, ProblemError, invalid, unexpected

MEDIA_TYPE = "application/problem+json"
MAX_WAIT = 60
RETRY_AFTER_SECONDS = 2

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
        case RequestValidationError():  # bodies are read by hand, which leaves FastAPI only this parameter
            return invalid(
                FieldError(field="wait", message=f"must be a number of seconds from 0 to {MAX_WAIT}")
            ).problem
        case ClientDisconnect():
            return invalid(FieldError(field="body", message="ended early; send it again")).problem
        case HTTPException(status_code=405):
            return Fault.METHOD_NOT_ALLOWED.problem(f"This route does not take {request.method}. See /docs.")
        case HTTPException():
            return Fault.NOT_FOUND.problem("There is no such route. See /docs.")
        case RedisError():
            log.warning("Redis failed: %s", error)
            return Fault.UNAVAILABLE.problem("Redis, which keeps the jobs, is down or full. Try again shortly.")
    return unexpected(error)
