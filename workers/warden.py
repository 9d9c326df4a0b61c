"""Looks after one solving process from outside it, so that nothing depends on what a kernel is doing meanwhile."""

import logging
import math
import os
import signal
import time
from typing import NoReturn

import psutil

from engine import engine_version
from workers.limits import JobLimits
from workers.logs import fields
from workers.problems import Fault
from workers.queues import NICENESS, Queue
from workers.slate import Slate, data_mib
from workers.store.shift import Shift, Verdict
from workers.worker import Worker

BEAT_SECONDS = 0.25
CHECKPOINT_SECONDS = 0.75  # for a cancelled solve to stop by itself
SUSPENDED_SECONDS = 10  # after which a process that a signal has stopped counts as dead
RESTART_SECONDS = 0.5  # between two starts that end in deaths, so that a crash loop does not take a core
MOST_KEPT_MIB = 150  # of what its jobs took, before a process is replaced

log = logging.getLogger(__name__)


class Warden:
    """Forks the process, sends its heartbeat, holds it to the limits, and forks another when it ends."""

    def __init__(self, redis_url: str, name: str, queue: Queue, limits: JobLimits) -> None:
        self.shift = Shift(redis_url, name, engine_version(), timeout=1)
        self._redis_url, self._name, self._queue, self._limits = redis_url, name, queue, limits
        self._warm_mib = data_mib(psutil.Process())
        self._child: psutil.Process | None = None
        self._start_after = self._beaten_at = self._moving_at = self._unwanted_at = 0.0
        # What the next process must tell the store about the last one. It waits out an outage, and a warden may not.
        self._died, self._verdict = True, Verdict()

    def patrol(self) -> None:
        """The duties that need no Redis."""
        if self._child:
            self._inspect(self._child)
        if not self._child and (not self._died or time.monotonic() >= self._start_after):
            self._start()

    def beat(self) -> None:
        """Time in which Redis is down is not charged to a job, which may only be waiting to store its result."""
        if not (self._child and self._slate.on_duty):
            return
        slate, now = self._slate, time.monotonic()
        claim, step, is_exempt = slate.claims, slate.step.decode(), slate.has_verdict
        seconds, self._beaten_at = min(now - self._beaten_at, 2 * BEAT_SECONDS), now
        spent = self.shift.beat(step, slate.progress, seconds)
        if spent is None:
            if step and slate.unwanted != claim:
                slate.unwanted, self._unwanted_at = claim, now
        elif spent > self._limits.seconds + seconds and not is_exempt:  # the first beat may charge for time before it
            problem = Fault.TIME_LIMIT.problem(self._limits.out_of_time())
            self._end("passed the time limit", Verdict(step, problem, for_whole_solve=True))

    def stop(self) -> None:
        if self._child:
            os.kill(self._child.pid, signal.SIGKILL)
            os.waitpid(self._child.pid, 0)
            self._child = None

    def _inspect(self, child: psutil.Process) -> None:
        pid, status = os.waitpid(child.pid, os.WNOHANG)
        if pid:
            self._bury(os.waitstatus_to_exitcode(status))
            return
        slate, now = self._slate, time.monotonic()
        if child.status() != psutil.STATUS_STOPPED:
            self._moving_at = now
        if now - self._moving_at > SUSPENDED_SECONDS:
            child.kill()
        elif step := slate.step.decode():
            if slate.unwanted == slate.claims and now - self._unwanted_at > CHECKPOINT_SECONDS:
                self._end("did not stop when it was cancelled", Verdict())
            elif data_mib(child) - self._warm_mib > self._limits.mib and not slate.has_verdict:
                problem = Fault.MEMORY_LIMIT.problem(self._limits.out_of_memory())
                self._end("passed the memory limit", Verdict(step, problem))

    def _end(self, cause: str, verdict: Verdict) -> None:
        log.warning("A job %s; replacing its process", cause, extra=self._fields())
        self.stop()
        self._died, self._verdict = False, verdict

    def _bury(self, code: int) -> None:
        died = code not in (0, -signal.SIGTERM, -signal.SIGINT)
        if died:
            cause = f"signal {-code}" if code < 0 else f"status {code}"
            log.warning("A worker process ended with %s; starting another", cause, extra=self._fields())
        if self._slate.on_duty:  # or its predecessor's affairs are still to be settled
            self._died, self._verdict = died, Verdict()
        else:
            self._died |= died
        self._child = None

    def _fields(self) -> dict[str, object]:
        return fields(worker=self._name, step=self._slate.step.decode(), request_id=self._slate.request_id.decode())

    def _start(self) -> None:
        self._slate = Slate.shared()
        self._beaten_at = self._moving_at = time.monotonic()
        self._start_after, self._unwanted_at = time.monotonic() + RESTART_SECONDS, math.inf
        warden_pid, pid = os.getpid(), os.fork()
        if pid == 0:
            self._work(warden_pid)
        self._child = psutil.Process(pid)

    def _work(self, warden_pid: int) -> NoReturn:
        try:
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, signal.SIG_DFL)
            os.nice(NICENESS[self._queue])
            retire_mib = self._warm_mib + min(MOST_KEPT_MIB, self._limits.mib / 2)
            worker = Worker(self._redis_url, self._name, self._queue, self._slate, retire_mib)
            log.info("Worker process started", extra=fields(worker=self._name))
            worker.shift.take_over(self._verdict, died=self._died)
            self._slate.on_duty = True
            worker.work_for_ever(warden_pid)
        except Exception:
            log.exception("The worker cannot go on")
        finally:
            os._exit(1)
