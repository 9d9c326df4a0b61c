"""Solves in the API process what is sure to take under a millisecond, which is less than queueing it would."""

import gc
import logging
from threading import Thread

from pydantic import BaseModel

from engine import Context
from workers.kinds import KINDS, PRICE
from workers.orders import Order
from workers.problems import ProblemError
from workers.solving import solve

_MARKET = {"market": {"spot": 100, "rate": 0.05}, "model": {"type": "black_scholes", "sigma": 0.2}}
_BARRIER: dict[str, object] = {"type": "barrier", "lower": 90, "rebate": 1}
_CONTRACTS: list[dict[str, object]] = [
    {"type": "vanilla"},
    {"type": "digital"},
    _BARRIER | {"knock": "in"},
    _BARRIER | {"knock": "out"},
]

log = logging.getLogger(__name__)


class InstantSolver:
    """Its kernels load in the background, and until they have, it leaves everything to the workers."""

    def __init__(self) -> None:
        self._is_warm = False
        Thread(target=self._warm_up, daemon=True).start()

    def result(self, order: Order) -> BaseModel | None:
        """None for an order to be queued. So is one that fails, for a worker to record why."""
        if not (self._is_warm and order.instant):
            return None
        try:
            return solve(KINDS[order.kind], order.instant, Context())
        except ProblemError:
            return None

    def _warm_up(self) -> None:
        for terms in _CONTRACTS:
            instrument = {"right": "call", "strike": 100, "expiry": 1, **terms}
            solve(PRICE, PRICE.request.model_validate({**_MARKET, "instrument": instrument}), Context())
        gc.freeze()  # or a full collection, which stalls every request, would visit all that was imported
        self._is_warm = True
        log.info("The API now answers closed forms itself")
