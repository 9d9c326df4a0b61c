"""One call to the engine, whose failure becomes a problem."""

import logging

from pydantic import BaseModel

from engine import Cancelled, Context, PricingError
from workers.kinds import Kind
from workers.problems import ProblemError, unexpected

MAX_LOGGED = 10_000  # characters of a request

log = logging.getLogger(__name__)


def solve(kind: Kind, request: BaseModel, context: Context) -> BaseModel:
    """Raises ProblemError, or Cancelled."""
    if kind.solve is None:
        raise TypeError(f"a {kind.name} is solved in steps")
    try:
        return kind.solve(request, context)
    except Cancelled:
        raise
    except PricingError as error:
        raise ProblemError(kind.fault.problem(str(error))) from None
    except Exception as error:
        log.exception("The engine failed on %s", request.model_dump_json()[:MAX_LOGGED])
        raise ProblemError(unexpected(error)) from None
