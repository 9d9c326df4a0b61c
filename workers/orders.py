"""Requests in the form in which they are queued."""

import hashlib
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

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
    shared: str = ""  # by the job's parts
    instant: BaseModel | None = None  # the request, if the API may solve it itself


def order_of(kind: Kind, document: object) -> Order:
    """From parsed JSON, or from a request of this kind."""
    request: Any = document if isinstance(document, kind.request) else validated(kind.request, document)
    if kind.parts:
        payload, shared = kind.parts.stored(request)
        return Order(kind.name, payload, _digest(kind, payload + shared), kind.queue(request), shared)
    canonical = request.canonical()
    digest = _digest(kind, canonical.model_dump_json())
    instant = request if kind.is_instant(canonical) else None
    return Order(kind.name, request.model_dump_json(), digest, kind.queue(canonical), instant=instant)


def _digest(kind: Kind, text: str) -> str:
    return hashlib.sha256(f"{kind.name} {text}".encode()).hexdigest()[:32]  # 128 bits; it is in a key for each result
