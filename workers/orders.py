"""Requests in the form in which they are queued."""

import hashlib
import json
from dataclasses import dataclass
from typing import Literal

from engine import PriceRequest
from workers.batch import BatchRequest
from workers.problems import validated


@dataclass(frozen=True)
class Order:
    """Work to do. Orders with equal digests have equal results on one version of the engine."""

    kind: Literal["price", "batch"]
    payload: str
    digest: str


def price_order(document: object) -> Order:
    request = validated(PriceRequest, document)
    return Order("price", request.model_dump_json(), _digest("price", request.canonical().model_dump_json()))


def batch_order(document: object) -> Order:
    """Only the envelope is checked here. The items take seconds, so a worker checks them."""
    requests = validated(BatchRequest, document).requests
    # Item by item, because one long call into the encoder would keep the event loop from the interpreter.
    payload = f"[{','.join(json.dumps(request, sort_keys=True) for request in requests)}]"
    return Order("batch", payload, _digest("batch", payload))


def _digest(kind: str, text: str) -> str:
    return hashlib.sha256(f"{kind} {text}".encode()).hexdigest()
