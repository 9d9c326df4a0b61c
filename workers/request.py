"""A task as its worker's main process sees it."""

import math
import os
import signal
import time
from contextlib import suppress
from typing import Any

import psutil
from celery.exceptions import Terminated, TimeLimitExceeded, WorkerLostError
from celery.worker import request

from workers.problems import Problem
from workers.store.claims import holder_name, step_id

MIB = 2**20


class Request(request.Request):  # type: ignore[misc]
    """Tells the monitor when its process is lost, before Celery delivers the task again."""

    verdict: Problem | None = None  # the limit for which its process was killed
    was_killed = False
    unwanted_at = math.inf  # when the store was first found to have no more use for it

    @property
    def step(self) -> str:
        return step_id(*self.args)

    @property
    def holder(self) -> str:
        return holder_name(self.hostname, self.worker_pid)

    def on_accepted(self, pid: int, time_accepted: float) -> None:
        self.accepted_at = self._moving_at = time.monotonic()
        self._process = None
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(pid)
            self._first_mib = data_mib(process)
            self._process = process
        super().on_accepted(pid, time_accepted)

    def on_failure(self, exc_info: Any, send_failed_event: bool = True, return_ok: bool = False) -> None:
        error = getattr(exc_info.exception, "exc", exc_info.exception)
        is_lost = isinstance(error, Terminated | TimeLimitExceeded | WorkerLostError | SystemExit)
        if is_lost and self.worker_pid:
            self.app.monitor.settle(self, error)
        super().on_failure(exc_info, send_failed_event, return_ok or is_lost)  # which spares the log a traceback

    def added_mib(self) -> float:
        with suppress(psutil.NoSuchProcess):
            if self._process:
                return data_mib(self._process) - self._first_mib
        return 0.0

    def suspended_seconds(self) -> float:
        """For how long a signal has kept its process stopped."""
        with suppress(psutil.NoSuchProcess):
            if self._process and self._process.status() == psutil.STATUS_STOPPED:
                return time.monotonic() - self._moving_at
        self._moving_at = time.monotonic()
        return 0.0

    def kill(self) -> None:
        """Celery gives a process its next task only once this one is inactive, so no other can be hit."""
        self.was_killed = True
        if self.worker_pid != os.getpid():  # as it is under a pool that does not fork
            with suppress(ProcessLookupError):
                os.kill(self.worker_pid, signal.SIGKILL)


def data_mib(process: psutil.Process) -> float:
    """Resident memory, less the pages of libraries, which a forked process counts only as it touches them."""
    memory = process.memory_info()
    return float(memory.rss - getattr(memory, "shared", 0)) / MIB
