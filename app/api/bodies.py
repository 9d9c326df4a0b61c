"""From a request's bytes to an order, whatever its Content-Type says: `curl -d` sends a wrong one."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from fastapi import Request

from app.reading import read_json
from workers.kinds import Kind
from workers.orders import Order, order_of
from workers.problems import Fault, ProblemError

MIB = 2**20
INLINE_BYTES = 16_384  # a body this small is read in less time than a hand-over to a thread takes

# Parsing is pure Python and takes many times a body's size in memory, so large bodies take turns.
_READERS = ThreadPoolExecutor(2)


async def read_order(request: Request, kind: Kind) -> Order:
    body = await read_body(request, kind.limit_mib)
    if len(body) <= INLINE_BYTES:
        return order_of(kind, read_json(body))
    return await read_aside(lambda: order_of(kind, read_json(body)))


async def read_aside(read: Callable[[], Order]) -> Order:
    return await asyncio.get_running_loop().run_in_executor(_READERS, read)


async def read_body(request: Request, limit_mib: int) -> bytes:
    def require_within_limit(size: int) -> None:
        if size > limit_mib * MIB:
            detail = f"The body of {request.url.path} may be at most {limit_mib} MiB. Send less in each request."
            raise ProblemError(Fault.TOO_LARGE.problem(detail))

    require_within_limit(int(request.headers.get("content-length", 0)))
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        require_within_limit(len(body))
    return bytes(body)
