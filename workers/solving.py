"""Calls to the engine, whose failures become problems."""

import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING

from pydantic import BaseModel

from engine import Cancelled, Context, PriceRequest, PriceResult, PricingError, price_many
from workers.problems import Fault, Problem, ProblemError, unexpected

if TYPE_CHECKING:  # a kind's parts are solved through this module
    from workers.kinds import Kind

MAX_LOGGED = 10_000  # characters of a request

log = logging.getLogger(__name__)


def solve(kind: "Kind", request: BaseModel, context: Context) -> BaseModel:
    """Raises ProblemError, or Cancelled."""
    if kind.solve is None:
        raise TypeError(f"a {kind.name} is solved in parts")
    try:
        return kind.solve(request, context)
    except Cancelled:
        raise
    except PricingError as error:
        raise ProblemError(kind.fault.problem(str(error))) from None
    except Exception as error:
        raise ProblemError(logged_bug(error, request.model_dump_json())) from None


def price_each(requests: Sequence[PriceRequest], context: Context) -> list[PriceResult | Problem]:
    """A result or a problem for each request, in order, sharing solves. No request can take another down."""
    try:
        outcomes = price_many(requests, context)
    except Cancelled:
        raise
    except Exception as error:
        if len(requests) == 1:
            return [logged_bug(error, requests[0].model_dump_json())]
        middle = len(requests) // 2  # halving finds the culprit and keeps most of the sharing
        return price_each(requests[:middle], context) + price_each(requests[middle:], context)
    return [Fault.PRICING_FAILED.problem(str(o)) if isinstance(o, PricingError) else o for o in outcomes]


def logged_bug(error: Exception, request: str) -> Problem:
    log.error("The engine failed on %s", request[:MAX_LOGGED], exc_info=error)
    return unexpected(error)
