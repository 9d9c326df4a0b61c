"""The store as a worker's main process sees it. No call waits for long, and any may raise RedisError."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import cast

import psutil

from workers.problems import Problem
from workers.queues import QUEUES, Queue
from workers.store.scripting import Scripts

Claim = tuple[str, str]  # a step and its holder


class Leases:
    def __init__(self, redis_url: str) -> None:
        self._scripts = Scripts(redis_url, timeout=1)

    def renew(self, claims: Sequence[Claim], processes: Sequence[str] = ()) -> list[Claim]:
        """Vouch for these claims, and for a worker's processes. Returns the claims that are no longer wanted."""
        unwanted = self._scripts.run("heartbeat", json.dumps(processes), json.dumps(claims))
        return [(step, holder) for step, holder in unwanted]

    def release(
        self,
        holder: str,
        step: str,
        *,
        died: bool = False,
        verdict: Problem | None = None,
        for_whole_solve: bool = False,
        resend: bool = False,
    ) -> None:
        """Let the step be claimed again, unless it has ended or is no longer this holder's.

        A verdict is the limit that it passed. `resend` is for a task that Celery will not deliver again by itself.
        """
        problem = verdict.model_dump_json() if verdict else ""
        self._scripts.run("release", holder, step, int(died), problem, int(for_whole_solve), int(resend))

    def release_the_dead(self, worker: str) -> None:
        """What an earlier worker of this name held when it was killed, without waiting for the leases to run out."""
        for step, holder in self._claims_of(worker):
            if not _is_running(int(holder.rpartition("/")[2])):
                self.release(holder, step, died=True, resend=True)

    def hand_back(self, worker: str) -> None:
        """For a worker that has been stopped: queue its steps again, blaming none."""
        self.withdraw(worker)
        for step, holder in self._claims_of(worker):
            self.release(holder, step, resend=True)

    def withdraw(self, worker: str) -> None:
        """No longer count this worker's processes as live."""
        self._scripts.run("withdraw", f"{worker}:")

    def has_verdict(self, step: str) -> bool:
        solve_id, _, number = step.partition("/")
        verdicts = self._scripts.redis.hmget(f"meshprice:steps:{solve_id}", ["verdict", f"verdict:{number}"])
        return any(cast(list[str | None], verdicts))

    def reroute(self, holder: str, step: str, queue: Queue) -> bool:
        return bool(self._scripts.run("reroute", holder, step, queue))

    def revoke(self, solve_id: str) -> None:
        """Cancel every job that waits for the solve."""
        self._scripts.run("revoke", solve_id)

    def recover(self, *, end_leases: bool = True) -> list[str]:
        """Send again the tasks that were lost, and those of holders that have gone silent, whom this names."""
        silent: list[str] = self._scripts.run("recover", int(end_leases), *QUEUES)
        return silent

    def _claims_of(self, worker: str) -> Iterator[Claim]:
        claims = cast(dict[str, str], self._scripts.redis.hgetall("meshprice:claims"))
        return ((step, holder) for step, holder in claims.items() if holder.rpartition("/")[0] == worker)


def _is_running(pid: int) -> bool:
    with suppress(psutil.NoSuchProcess):
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    return False
