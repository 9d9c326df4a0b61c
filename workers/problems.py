"""Every way a request or a job can fail, as RFC 9457 problem details."""

from collections.abc import Sequence
from enum import Enum
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from engine.schema.base import FieldPath
from engine.schema.errors import FieldError, field_errors
from engine.schema.problem import Problem as Problem

Parsed = TypeVar("Parsed", bound=BaseModel)


class Fault(Enum):
    """The kinds of problem. Their names become the `type`, which clients rely on."""

    UNAUTHORIZED = 401, "No valid API key"
    FORBIDDEN_ORIGIN = 403, "Web pages of this origin may not call"
    NOT_FOUND = 404, "Not found"
    METHOD_NOT_ALLOWED = 405, "Method not allowed"
    REQUEST_TIMEOUT = 408, "The request came too slowly"
    TOO_LARGE = 413, "Too large"
    INVALID_REQUEST = 422, "Invalid request"
    PRICING_FAILED = 422, "No price could be computed"
    CALIBRATION_FAILED = 422, "No model could be fitted"
    TIME_LIMIT = 422, "The job passed its time limit"
    MEMORY_LIMIT = 422, "The job passed its memory limit"
    RATE_LIMIT = 429, "Too many requests"
    QUEUE_FULL = 429, "The queue is full"
    HEADERS_TOO_LARGE = 431, "The headers are too large"
    INTERNAL_ERROR = 500, "Internal error"
    WORKER_DIED = 500, "The job kept killing its worker"
    UNAVAILABLE = 503, "Service unavailable"

    def problem(self, detail: str, errors: Sequence[FieldError] = ()) -> Problem:
        status, title = self.value
        return Problem.named(self.name, title, detail, status, errors)


class ProblemError(Exception):
    """Carries a problem to whoever answers the user."""

    def __init__(self, problem: Problem, retry_after: int | None = None) -> None:
        super().__init__(problem.detail)
        self.problem = problem
        self.retry_after = retry_after  # seconds, where they are known


def invalid(*errors: FieldError) -> ProblemError:
    return ProblemError(Problem.invalid(errors))


def invalid_field(field: str, message: str) -> ProblemError:
    return invalid(FieldError(field=field, message=message))


def validated(model: type[Parsed], document: object, prefix: FieldPath = ()) -> Parsed:
    """Read parsed JSON as `model`, or raise the problem that lists each field at fault."""
    try:
        return model.model_validate(document)
    except ValidationError as failure:
        raise invalid(*field_errors(failure, model, prefix)) from None


def unexpected(error: Exception) -> Problem:
    """A bug. Only the exception's type is passed on, since its text may describe the host."""
    return Fault.INTERNAL_ERROR.problem(
        f"meshprice met an unexpected {type(error).__name__}. Its log has the traceback; please report it."
    )
