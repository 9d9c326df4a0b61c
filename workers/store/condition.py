"""How the service is doing, for /ready and /metrics."""

from dataclasses import dataclass

from redis.exceptions import NoPermissionError, OutOfMemoryError, RedisError

from workers.problems import Fault, ProblemError
from workers.queues import QUEUES, Queue
from workers.store.checks import is_read_only, lacking
from workers.store.connection import Connection


@dataclass(frozen=True)
class Figures:
    """What /metrics reports."""

    counts: dict[str, float]
    unfinished: dict[Queue, int]
    waiting: dict[Queue, int]
    workers: dict[Queue, int]
    takes_jobs: bool
    memory: tuple[int, int] | None  # Redis's bytes in use and its limit, if this user may ask


class Condition:
    def __init__(self, store: Connection) -> None:
        self._store = store

    async def require_service(self) -> None:
        """Raise whatever would keep a new job from being stored or run."""
        if missing := await self._store.run("rights"):
            raise ProblemError(Fault.UNAVAILABLE.problem(lacking([right.decode() for right in missing])))
        await self._store.run("room")

    async def count_workers(self) -> int:
        """Those that have a live process for every queue."""
        return min((await self._processes()).values())

    async def figures(self) -> Figures:
        workers = await self._processes()
        counts, depths = await self._store.run("metrics", *QUEUES)
        unfinished, waiting = (dict(zip(QUEUES, column, strict=True)) for column in zip(*depths, strict=True))
        amounts = {field.decode(): float(amount) for field, amount in zip(counts[::2], counts[1::2], strict=True)}
        return Figures(amounts, unfinished, waiting, workers, await self._takes_jobs(), await self._memory())

    async def _takes_jobs(self) -> bool:
        try:
            return bool(await self._store.run("room"))
        except RedisError as error:
            if isinstance(error, OutOfMemoryError) or is_read_only(error):
                return False
            raise

    async def _memory(self) -> tuple[int, int] | None:
        try:
            memory = await self._store.memory()
        except NoPermissionError:
            return None
        return memory["used_memory"], memory.get("maxmemory", 0)

    async def _processes(self) -> dict[Queue, int]:
        names = await self._store.run("live_workers")
        return {queue: sum(name.decode().endswith(f":{queue}") for name in names) for queue in QUEUES}
