"""What a request must pass before its body is read: a key, if the service has any, and that key's rate limit."""

import math
from collections import Counter
from typing import Annotated

from fastapi import Depends, Request

from app.api.access import Access
from app.api.keys import owner_of
from workers.problems import Fault, ProblemError
from workers.store.jobs import Jobs

DRAWS_A_MINUTE = 1000  # at the full rate; a process draws ahead, so that most requests need no call to Redis


class Gate:
    def __init__(self, access: Access, jobs: Jobs) -> None:
        self._access = access
        self._jobs = jobs
        self._drawn: Counter[str] = Counter()

    def identify(self, *keys: str | None) -> str:
        """The owner of the first key that is known. With no keys set, every caller is the owner with no name."""
        if not self._access.owners:
            return ""
        for key in filter(None, keys):
            if owner := owner_of(key, self._access.owners):
                return owner
        cause = "This API key is not known." if any(keys) else "This service needs an API key."
        raise ProblemError(Fault.UNAUTHORIZED.problem(f"{cause} Send `Authorization: Bearer KEY` or `X-API-Key: KEY`."))

    async def charge(self, owner: str) -> None:
        limit = self._access.rate_limit
        if not limit:
            return
        if not self._drawn[owner]:
            granted, seconds = await self._jobs.draw_allowance(owner, limit, max(limit // DRAWS_A_MINUTE, 1))
            if not granted:
                detail = f"The rate limit is {limit:,} requests a minute for each key. Slow down, or send a batch."
                raise ProblemError(Fault.RATE_LIMIT.problem(detail), retry_after=math.ceil(seconds))
            self._drawn[owner] += granted
        self._drawn[owner] -= 1


async def identified(request: Request) -> str:
    """It reads the headers itself: FastAPI's security schemes would cost a quick price a tenth of its time."""
    scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
    keys = bearer.strip() if scheme.lower() == "bearer" else None, request.headers.get("x-api-key")
    owner: str = request.app.state.gate.identify(*keys)
    request.state.owner = owner
    return owner


async def admitted(request: Request) -> str:
    owner = await identified(request)
    await request.app.state.gate.charge(owner)
    return owner


Owner = Annotated[str, Depends(admitted)]
