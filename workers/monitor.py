"""What Celery lacks, on a timer in each worker's main process, which never solves.

It stops a task that takes too much memory or ignores its cancellation, and moves one that overruns `quick`. It renews
the leases of its worker's steps, and sends again the tasks of a host that has died.
"""

import logging
import os
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from celery import bootsteps, signals
from celery.exceptions import Terminated, TimeLimitExceeded
from celery.worker import state
from redis import RedisError

from workers.logs import fields
from workers.problems import Fault
from workers.queues import OVERRUN_SECONDS
from workers.request import Request
from workers.store.leases import Leases

PATROL_SECONDS = 0.05
BEAT_SECONDS = 0.25
RECOVERY_SECONDS = 1
CHECKPOINT_SECONDS = 0.75  # for a cancelled solve to stop by itself
SUSPENDED_SECONDS = 10  # after which a process that a signal has stopped counts as dead
# After an outage every lease looks stale, so a worker lets the others be heard before it presumes any dead.
GRACE_SECONDS = 5

log = logging.getLogger(__name__)


class Monitor(bootsteps.StartStopStep):  # type: ignore[misc]
    requires = ("celery.worker.components:Pool",)

    def start(self, worker: Any) -> None:
        worker.app.monitor = self
        self._worker = worker
        self._limits = worker.app.job_limits
        self._leases = Leases(os.environ["MESHPRICE_REDIS_URL"])
        self._heard_at = self._in_touch_since = time.time()  # the wall clock, which counts a laptop's sleep
        self._beat_at = self._recover_at = 0.0
        # Writes that an outage may delay. The first is for a worker of this name that was killed.
        self._pending_writes: deque[Callable[[], object]] = deque(
            [partial(self._leases.release_the_dead, worker.hostname)]
        )
        signals.task_revoked.connect(self._on_revoked)
        worker.timer.call_repeatedly(PATROL_SECONDS, self._patrol)  # left running through a warm shutdown

    def stop(self, worker: Any) -> None:
        with suppress(RedisError):
            self._leases.withdraw(worker.hostname)

    def terminate(self, worker: Any) -> None:
        with suppress(RedisError):  # the leases then run out, with the same effect
            self._leases.hand_back(worker.hostname)

    def require_redis(self) -> None:
        """Raises RedisError unless it takes writes."""
        self._leases.renew([])

    def hold_to_limits(self) -> None:
        """The duties that need no Redis."""
        for request in _active():
            if time.monotonic() - request.unwanted_at > CHECKPOINT_SECONDS:
                _warn("A job did not stop when it was cancelled; replacing its process", request)
                request.acknowledge()
                request.kill()
            elif request.added_mib() > self._limits.mib and not self._is_recording_a_verdict(request):
                _warn("A job passed the memory limit; replacing its process", request)
                request.verdict = Fault.MEMORY_LIMIT.problem(self._limits.out_of_memory())
                request.kill()
            elif request.suspended_seconds() > SUSPENDED_SECONDS:
                request.kill()

    def settle(self, request: Request, error: BaseException) -> None:
        """Let the step of a lost process be claimed again, with what that process is to be blamed for."""
        release = partial(self._leases.release, request.holder, request.step)
        if isinstance(error, TimeLimitExceeded) and not self._was_cut_off_since(request.time_start):
            verdict = Fault.TIME_LIMIT.problem(self._limits.out_of_time())
            release = partial(release, verdict=verdict, for_whole_solve=True)
        elif request.verdict:
            release = partial(release, verdict=request.verdict)
        elif isinstance(error, Terminated):  # by a cold shutdown, which drops the task
            release = partial(release, resend=True)
        elif not (request.acknowledged or isinstance(error, TimeLimitExceeded)):
            _warn(f"A job lost its process, and is queued again. {error}", request)
            release = partial(release, died=True)
        self._write_when_possible(release)

    def _patrol(self) -> None:
        self.hold_to_limits()
        if state.active_requests:  # Celery may take five seconds to notice that a process has died
            self._worker.pool.maintain_pool()
        if time.monotonic() >= self._beat_at:
            with suppress(RedisError):  # the consumer and the tasks report an outage
                self._beat()
            self._beat_at = time.monotonic() + BEAT_SECONDS

    def _beat(self) -> None:
        self._flush_writes()
        requests = _active()
        unwanted = self._leases.renew([(request.step, request.holder) for request in requests], self._process_names())
        for request in requests:
            if (request.step, request.holder) in unwanted or self._move_if_overrunning(request):
                request.unwanted_at = min(request.unwanted_at, time.monotonic())

        if self._is_cut_off():
            self._in_touch_since = time.time()
        self._heard_at = time.time()
        if time.monotonic() >= self._recover_at:
            self._recover_at = time.monotonic() + RECOVERY_SECONDS
            for holder in self._leases.recover(end_leases=self._heard_at - self._in_touch_since > GRACE_SECONDS):
                log.warning("Worker %s has gone silent; its step is queued again", holder)

    def _process_names(self) -> list[str]:
        """A name for each process of the pool and each queue that it serves."""
        consumer = self._worker.consumer
        if self._worker.app.is_stopgap or not (consumer.task_consumer and consumer.blueprint.state == bootsteps.RUN):
            return []
        numbers = range(self._worker.pool.num_processes)
        queues = consumer.task_consumer.queues
        return [f"{self._worker.hostname}:{number}:{queue.name}" for queue in queues for number in numbers]

    def _move_if_overrunning(self, request: Request) -> bool:
        is_overrunning = time.monotonic() - request.accepted_at > OVERRUN_SECONDS
        if not (is_overrunning and request.delivery_info["routing_key"] == "quick"):
            return False
        if self._was_cut_off_since(request.time_start):  # it may only be waiting to store its result
            return False
        has_moved = self._leases.reroute(request.holder, request.step, "heavy")
        if has_moved:
            log.info("A job overran the quick queue; moving it to heavy", extra=fields(step=request.step))
        return has_moved

    def _is_cut_off(self) -> bool:
        return time.time() - self._heard_at > GRACE_SECONDS

    def _was_cut_off_since(self, moment: float) -> bool:
        return self._is_cut_off() or self._in_touch_since > moment

    def _is_recording_a_verdict(self, request: Request) -> bool:
        """It may then be joining a batch's items, which it must be let to finish."""
        with suppress(RedisError):
            return self._leases.has_verdict(request.step)
        return False

    def _on_revoked(self, request: Any, **_: Any) -> None:
        self._write_when_possible(partial(self._leases.revoke, request.args[0]))

    def _write_when_possible(self, write: Callable[[], object]) -> None:
        self._pending_writes.append(write)
        with suppress(RedisError):
            self._flush_writes()

    def _flush_writes(self) -> None:
        while self._pending_writes:
            self._pending_writes[0]()
            self._pending_writes.popleft()


def _active() -> list[Request]:
    return [request for request in state.active_requests if isinstance(request, Request) and not request.was_killed]


def _warn(message: str, request: Request) -> None:
    log.warning(message, extra=fields(worker=request.hostname, step=request.step))
