"""A job as the scripts return it."""

import asyncio
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal

from workers.problems import Fault, ProblemError
from workers.store.compression import decompress
from workers.store.layout import FORMAT

LARGE_RESULT = 2**18  # bytes as stored; a larger one is inflated in a thread

Status = Literal["queued", "running", "done", "failed", "cancelled"]


@dataclass(frozen=True)
class StoredJob:
    """A job as read. `result` and `error` stay JSON text, so what any release stored is served unchanged."""

    id: str
    solve_id: str
    status: Status
    cached: bool
    progress: float
    expires_at: datetime | None
    result: bytes | None
    error: bytes | None

    @property
    def has_ended(self) -> bool:
        return self.status not in ("queued", "running")


def unfinished_progress(progress: float) -> float:
    return min(round(progress, 4), 0.99)


async def stored_job(job_id: str, reply: list[Any] | None) -> StoredJob:
    if not reply:
        raise ProblemError(Fault.NOT_FOUND.problem("No job has this id. It may have expired; submit it again."))
    if reply[0] > FORMAT:
        raise ProblemError(Fault.UNAVAILABLE.problem("A newer release of meshprice stored this job. Upgrade the API."))
    _, solve_id, status, cached, progress, expires_at, result, error = reply
    if result:
        result = await asyncio.to_thread(decompress, result) if len(result) > LARGE_RESULT else decompress(result)
    return StoredJob(
        id=job_id,
        solve_id=solve_id.decode(),
        status=status.decode(),
        cached=cached == b"1",
        progress=1.0 if status == b"done" else unfinished_progress(float(progress)),
        expires_at=datetime.fromtimestamp(int(expires_at), UTC) if expires_at else None,
        result=result or None,
        error=error or None,
    )
