"""Calls to the engine in which no request can take another down with it."""

import logging
from collections.abc import Sequence

import engine
from engine import Cancelled, Context, PriceRequest, PriceResult, PricingError
from workers.problems import Fault, Problem, unexpected

log = logging.getLogger(__name__)


def price_each(requests: Sequence[PriceRequest], context: Context) -> list[PriceResult | Problem]:
    """A result or a problem for each request, in order, sharing solves where the engine can."""
    try:
        outcomes = engine.price_many(requests, context)
    except Cancelled:
        raise
    except Exception as error:
        if len(requests) == 1:
            log.exception("The engine failed on %s", requests[0].model_dump_json())
            return [unexpected(error)]
        middle = len(requests) // 2  # halving finds the culprit and keeps most of the sharing
        return price_each(requests[:middle], context) + price_each(requests[middle:], context)
    return [Fault.PRICING_FAILED.problem(str(o)) if isinstance(o, PricingError) else o for o in outcomes]
