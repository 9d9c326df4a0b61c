"""From a request's instrument to its legs."""

from collections.abc import Callable
from typing import Any

from engine.options.contracts import asian, autocallable, barrier, digital, touch, vanilla
from engine.options.contracts.claim import Contract
from engine.schema.request import PriceRequest

_CONTRACTS: dict[str, Callable[[Any, PriceRequest], Contract]] = {
    "vanilla": vanilla.contract,
    "digital": digital.contract,
    "barrier": barrier.contract,
    "touch": touch.contract,
    "asian": asian.contract,
    "autocallable": autocallable.contract,
}


def contract_of(request: PriceRequest) -> Contract:
    """Of a canonical request."""
    return _CONTRACTS[request.instrument.type](request.instrument, request)
