"""Spreads the tasks over a process for each core. They share their work through the disk cache.

These are plain subprocesses, since `multiprocessing` would either fork a caller's threads or import its script again.
"""

import os
import selectors
import subprocess
import sys
from collections import deque
from collections.abc import Generator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from engine.compiling.compiler import HELPER
from engine.compiling.tasks import TASKS, Task
from engine.kernel_cache import NotCached, cached_only, is_writable

_BYTES_A_PROCESS = 800e6
_ROOT = Path(__file__).parents[2]


class Progress(NamedTuple):
    done: int
    total: int
    has_first: bool  # whether the first task's kernels are on disk

    def __str__(self) -> str:
        return f"Compiled {self.done} of {self.total} groups of kernels"


def compile_missing() -> Generator[Progress, None, None]:
    """Load the kernels that the disk cache has, and add the rest to it. Reports at the start and after each task.

    With a full cache, or one that cannot be written, it reports nothing. What a failed process leaves undone is
    compiled by whoever calls it next.
    """
    is_cold = not _is_cached(TASKS[0])  # then looking for the rest would only hold the first up
    missing = [number for number, task in enumerate(TASKS) if is_cold or not _is_cached(task)]
    if not missing or not is_writable():
        return
    left = set(missing)
    waiting = deque(missing)
    count = max(min(_cores(), len(missing), int(psutil.virtual_memory().available / _BYTES_A_PROCESS)), 1)
    if count > 1 and is_cold:
        waiting.insert(1, HELPER)
    with ExitStack() as cleanup:
        selector = cleanup.enter_context(selectors.DefaultSelector())
        for _ in range(count):
            _assign(selector, _start(cleanup), waiting.popleft())
        yield Progress(0, len(missing), has_first=0 not in left)
        while selector.get_map():
            for key, _ in selector.select():
                process, number = selector.unregister(key.fileobj).data
                if not process.stdout.readline():
                    continue
                if waiting:
                    _assign(selector, process, waiting.popleft())
                if number != HELPER:
                    left.remove(number)
                    yield Progress(len(missing) - len(left), len(missing), has_first=0 not in left)


def _is_cached(task: Task) -> bool:
    with suppress(NotCached), cached_only():
        task()
        return True
    return False


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _start(cleanup: ExitStack) -> subprocess.Popen[bytes]:
    """With this very copy of the engine, whatever the working folder holds."""
    path = os.pathsep.join(filter(None, [str(_ROOT), os.environ.get("PYTHONPATH")]))
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "engine.compiling.compiler"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        env=os.environ | {"PYTHONPATH": path},
        start_new_session=True,  # Ctrl-C reaches the parent alone, which ends it
    )
    cleanup.enter_context(process)
    cleanup.callback(process.kill)
    return process


def _assign(selector: selectors.BaseSelector, process: subprocess.Popen[bytes], number: int) -> None:
    assert process.stdin and process.stdout
    with suppress(BrokenPipeError):  # it has died, as reading from it will show
        process.stdin.write(b"%d\n" % number)
    selector.register(process.stdout, selectors.EVENT_READ, (process, number))
