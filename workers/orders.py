"""Requests in the form in which they are queued."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

from workers.batch import BatchRequest
from workers.kinds import Kind
from workers.problems import validated
from workers.queues import Queue


@dataclass(frozen=True)
class Order:
    """Work to do. Orders with equal digests have equal results on one version of the engine."""

    kind: str
    payload: str
    digest: str
    queue: Queue = "bulk"
    defaults: str = ""  # a batch's, as JSON


def order_of(kind: Kind, document: object) -> Order:
    """From parsed JSON, or from a request of this kind."""
    request: Any = document if isinstance(document, kind.request) else validated(kind.request, document)
    defaults = ""
    if isinstance(request, BatchRequest):
        # Only the envelope has been checked. The items take seconds, so a worker checks them.
        # Item by item, because one long call into the encoder would keep the event loop from the interpreter.
        payload = f"[{','.join(json.dumps(item, sort_keys=True) for item in request.requests)}]"
        defaults = request.defaults.model_dump_json() if request.defaults else ""
        key = payload + defaults
    else:
        payload, request = request.model_dump_json(), request.canonical()
        key = request.model_dump_json()
    digest = hashlib.sha256(f"{kind.name} {key}".encode()).hexdigest()
    return Order(kind.name, payload, digest, kind.queue(request), defaults)
