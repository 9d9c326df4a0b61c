"""Keeps child processes running, and leaves none behind."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from types import FrameType
from typing import Self

TICK_SECONDS = 0.05
RESTART_SECONDS = 1  # between two starts of one child, so that a crash loop does not take a core
STOP_SECONDS = 5
PR_SET_PDEATHSIG = 1

log = logging.getLogger(__name__)


class StartupError(Exception):
    """The service cannot start. The message is one line that names the cause and the remedy."""


class StopRequested(Exception):
    """Ctrl-C or SIGTERM has arrived."""


@dataclass
class Child:
    name: str
    command: Sequence[str]
    environment: Mapping[str, str] = field(default_factory=dict)
    descriptors: Sequence[int] = ()
    process: subprocess.Popen[bytes] = field(init=False)
    started_at: float = field(init=False)

    def start(self) -> None:
        self.started_at = time.monotonic()
        self.process = subprocess.Popen(
            self.command,
            env=os.environ | dict(self.environment),
            stdin=subprocess.DEVNULL,
            pass_fds=self.descriptors,
            start_new_session=True,  # Ctrl-C then reaches the supervisor alone, which stops the children in order
            preexec_fn=_end_with_parent,
        )

    def stop(self) -> None:
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(STOP_SECONDS)
        self.process.kill()
        self.process.wait()


@dataclass
class Chore:
    work: Callable[[], None]
    seconds: float
    due_at: float = 0

    def do_if_due(self) -> None:
        if time.monotonic() >= self.due_at:
            self.due_at = time.monotonic() + self.seconds
            self.work()


class Supervisor:
    """A context that ends, quietly, on Ctrl-C or SIGTERM, and stops its children in the reverse of their order."""

    def __init__(self) -> None:
        self._children: list[Child] = []
        self._chores: list[Chore] = []
        self._stop_requested = False

    def __enter__(self) -> Self:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # respect nohup
                signal.signal(number, self._request_stop)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        for child in reversed(self._children):
            child.stop()
        return kind is StopRequested

    def keep_running(self, child: Child) -> None:
        child.start()
        self._children.append(child)

    def repeat(self, chore: Callable[[], None], seconds: float) -> None:
        self._chores.append(Chore(chore, seconds))

    def supervise_until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            if self._stop_requested:
                raise StopRequested
            for child in self._children:
                status = child.process.poll()
                if status is not None and time.monotonic() - child.started_at > RESTART_SECONDS:
                    cause = f"signal {-status}" if status < 0 else f"status {status}"
                    log.warning("%s ended with %s; starting it again", child.name, cause)
                    child.start()
            for chore in self._chores:
                chore.do_if_due()
            time.sleep(TICK_SECONDS)

    def _request_stop(self, number: int, frame: FrameType | None) -> None:
        self._stop_requested = True


def python_command(*arguments: str) -> list[str]:
    """-P keeps the working directory off the import path: a user's own app.py or engine.py may lie there."""
    return [sys.executable, "-P", *arguments]


def _end_with_parent() -> None:
    """Have Linux stop the child even if the supervisor is killed outright."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)
