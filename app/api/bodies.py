"""From a request's bytes to an order, whatever its Content-Type says: `curl -d` sends a wrong one."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from typing import TypeVar

from fastapi import Request

from app.reading import read_json
from workers.kinds import Kind
from workers.orders import Order, order_of
from workers.problems import Fault, ProblemError

Read = TypeVar("Read")

MIB = 2**20
INLINE_BYTES = 16_384  # a body this small is read in less time than a hand-over to a thread takes
SILENT_SECONDS = 10  # for which a body may stall, or fall behind the slowest rate
SLOWEST_BYTES_A_SECOND = 4096
SMALL_BYTES = MIB // 4  # of a body, which never wait for room
ROOM_BYTES = 64 * MIB  # for the rest of all bodies together
ROOM_SECONDS = 60

_TOO_SLOW = Fault.REQUEST_TIMEOUT.problem(
    f"The body stalled for {SILENT_SECONDS} s, or came at under {SLOWEST_BYTES_A_SECOND:,} bytes/s. Send it again."
)
_NO_ROOM = Fault.UNAVAILABLE.problem("Too many large bodies are arriving at once. Try again shortly.")

# Parsing is pure Python and takes many times a body's size in memory, so large bodies take turns.
_READERS = ThreadPoolExecutor(2)
_large_bodies: dict[int, bytearray] = {}  # by the request's identity, oldest first


async def read_order(request: Request, kind: Kind) -> Order:
    async with received(request, kind.limit_mib) as body:
        if len(body) <= INLINE_BYTES:
            return order_of(kind, read_json(body))
        return await read_aside(lambda: order_of(kind, read_json(body)))


async def read_aside(read: Callable[[], Read]) -> Read:
    return await asyncio.get_running_loop().run_in_executor(_READERS, read)


@asynccontextmanager
async def received(request: Request, limit_mib: int) -> AsyncIterator[bytes]:
    """The body, which keeps its share of the room until the context ends."""
    _require_within(limit_mib, int(request.headers.get("content-length", 0)), request)
    body = bytearray()
    try:
        async for chunk in _chunks_in_time(request):
            body += chunk
            _require_within(limit_mib, len(body), request)
            if len(body) > SMALL_BYTES:
                _large_bodies[id(request)] = body
                await _wait_for_room(body)
        yield bytes(body)
    finally:
        _large_bodies.pop(id(request), None)
        body.clear()  # an error's traceback would keep it until the next collection


def _require_within(limit_mib: int, size: int, request: Request) -> None:
    if size > limit_mib * MIB:
        detail = f"The body of {request.url.path} may be at most {limit_mib} MiB. Send less in each request."
        raise ProblemError(Fault.TOO_LARGE.problem(detail))


async def _chunks_in_time(request: Request) -> AsyncIterator[bytes]:
    """Waiting for the caller spends patience, and each byte earns some back."""
    chunks = request.stream()
    patience: float = SILENT_SECONDS
    while True:
        asked_at = time.monotonic()
        try:
            async with asyncio.timeout(patience):
                chunk = await anext(chunks, None)
        except TimeoutError:
            raise ProblemError(_TOO_SLOW) from None
        if chunk is None:
            return
        earned = len(chunk) / SLOWEST_BYTES_A_SECOND - (time.monotonic() - asked_at)
        patience = min(patience + earned, SILENT_SECONDS)
        yield chunk


async def _wait_for_room(body: bytearray) -> None:
    """Meanwhile the network holds the caller back. The oldest body always goes on, so that one can finish."""
    deadline = time.monotonic() + ROOM_SECONDS
    while sum(map(len, _large_bodies.values())) > ROOM_BYTES and body is not next(iter(_large_bodies.values())):
        if time.monotonic() > deadline:
            raise ProblemError(_NO_ROOM)
        await asyncio.sleep(0.05)
