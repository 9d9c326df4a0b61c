"""Calls to the engine, whose failures become problems."""

import logging
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

from pydantic import BaseModel

from engine import Cancelled, Context, PriceRequest, PriceResult, PricingError, price_many
from workers.problems import Fault, Problem, ProblemError, unexpected

if TYPE_CHECKING:  # a kind's parts are solved through this module
    from workers.kinds import Kind

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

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
    """A result or a problem for each request, in order, sharing solves."""

    def price(some: Sequence[PriceRequest]) -> list[PriceResult | Problem]:
        outcomes = price_many(some, context)
        return [Fault.PRICING_FAILED.problem(str(o)) if isinstance(o, PricingError) else o for o in outcomes]

    return isolating_bugs(price, requests, lambda request, error: logged_bug(error, request.model_dump_json()))


def isolating_bugs(
    work: Callable[[Sequence[Item]], list[Outcome]], items: Sequence[Item], fail: Callable[[Item, Exception], Outcome]
) -> list[Outcome]:
    """An item that meets a bug fails alone. Halving finds it, and keeps most of what the others share."""
    try:
        return work(items)
    except Cancelled:
        raise
    except Exception as error:
        if len(items) == 1:
            return [fail(items[0], error)]
    middle = len(items) // 2
    return isolating_bugs(work, items[:middle], fail) + isolating_bugs(work, items[middle:], fail)


def logged_bug(error: Exception, request: str) -> Problem:
    log.error("The engine failed on %s", request[:MAX_LOGGED], exc_info=error)
    return unexpected(error)
