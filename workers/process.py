"""`meshprice worker`: a stock Celery worker for each queue. It is run as `python -m workers.process NAME COUNT`.

Each is `celery -A workers.celery_app worker -Q QUEUE -c COUNT -n QUEUE@NAME` at its queue's niceness. They are forked
from this process, so that the kernels are loaded once and their memory is shared.

While the kernels compile, a stopgap worker serves `quick` with those that are ready. It does not count as warm. A job
that needs other kernels overruns that queue as it compiles them, and so moves to `heavy` to wait.
"""

import gc
import logging
import multiprocessing
import os
import signal
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from multiprocessing.process import BaseProcess

import psutil
from celery.exceptions import SecurityWarning
from celery.platforms import set_pdeathsig
from redis import RedisError

from workers.celery_app import app
from workers.limits import JobLimits
from workers.logs import configure_logging
from workers.queues import NICENESS, QUEUES, Queue
from workers.store.address import connect
from workers.store.layout import live_workers
from workers.store.leases import Leases
from workers.temporary import find_temporary_folder
from workers.warm_up import load_kernels

TICK_SECONDS = 0.1
START_SECONDS = 5
RESTART_SECONDS = 1  # before a worker is started again, so that a crash loop does not take a core
RESTARTED = "MESHPRICE_HAS_COMPILED"
STOPGAP_LIMITS = JobLimits(seconds=30, mib=500)  # the least under which compiling cannot fail a job
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)

log = logging.getLogger("workers.process")


def main(name: str, count: int) -> None:
    configure_logging()
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: sys.exit())
    with _own_temporary_folder():
        _compile_and_load(name)
    _prepare_to_fork()
    with _own_temporary_folder():
        _keep_running(name, count)


@contextmanager
def _own_temporary_folder() -> Iterator[None]:
    """The workers are killed, and so cannot clear up after themselves."""
    with ExitStack() as cleanup:
        if find_temporary_folder():
            cleanup.callback(setattr, tempfile, "tempdir", tempfile.tempdir)
            tempfile.tempdir = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="meshprice-"))
        yield


def _compile_and_load(name: str) -> None:
    from engine.compiling.pool import compile_missing
    from engine.compiling.tasks import FIRST_TASK

    stopgap = None
    with ExitStack() as cleanup:
        for progress in cleanup.enter_context(closing(compile_missing())):
            log.info("%s", progress)
            if progress.has_first and progress.done < progress.total and not stopgap and _needs_a_stopgap():
                FIRST_TASK()
                stopgap = _fork("quick", f"{name}:stopgap", 1, is_stopgap=True)
                cleanup.callback(_stop, [stopgap])
                log.info("Heston Americans such as the README's can now be priced, while the rest compiles")
        load_kernels()


def _needs_a_stopgap() -> bool:
    """Beside a warm worker elsewhere, it would only hold jobs up."""
    limits = JobLimits.from_environment()
    if limits.seconds < STOPGAP_LIMITS.seconds or limits.mib < STOPGAP_LIMITS.mib:
        return False
    with suppress(RedisError), connect(os.environ["MESHPRICE_REDIS_URL"]) as redis:
        return not live_workers(redis)
    return False


def _keep_running(name: str, count: int) -> None:
    stops: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda number, _: stops.append(number))
    started_at = time.monotonic()
    workers = {queue: _fork(queue, name, count) for queue in QUEUES}
    try:
        while not stops:
            time.sleep(TICK_SECONDS)
            for queue, worker in workers.items():
                if worker.exitcode is None:
                    continue
                if worker.exitcode >= 0 and time.monotonic() - started_at < START_SECONDS:
                    sys.exit(1)  # it cannot start, and has said why
                log.warning("Worker %s ended with status %s; starting it again", worker.name, worker.exitcode)
                time.sleep(RESTART_SECONDS)
                workers[queue] = _fork(queue, name, count)
    finally:
        _stop(list(workers.values()))


def _prepare_to_fork() -> None:
    from engine.jit import has_compiled

    # The compiler never gives its memory back. One new start is enough, and all that a read-only cache allows.
    if has_compiled() and RESTARTED not in os.environ:
        os.execve(sys.executable, sys.orig_argv, os.environ | {RESTARTED: "1"})
    for module in ("celery.apps.worker", "celery.bin.celery", "workers.consumer", "workers.monitor", "workers.tasks"):
        app.loader.import_module(module)
    gc.freeze()


def _fork(queue: Queue, name: str, count: int, *, is_stopgap: bool = False) -> BaseProcess:
    node = f"{queue}@{name}"
    worker = multiprocessing.get_context("fork").Process(target=_work, args=(queue, node, count, is_stopgap), name=node)
    worker.start()
    return worker


def _work(queue: Queue, node: str, count: int, is_stopgap: bool) -> None:
    app.is_stopgap = is_stopgap
    set_pdeathsig("SIGKILL")
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    os.nice(NICENESS[queue])
    warnings.simplefilter("ignore", SecurityWarning)  # against running as root, which is the caller's choice
    flags = ["-Q", queue, "-c", str(count), "-n", node, "--without-mingle", "--without-gossip"]
    app.worker_main(["--quiet", "worker", *flags])


def _stop(workers: list[BaseProcess]) -> None:
    """At once, for all state is in Redis. Celery's own shutdown would wait for the running jobs."""
    pools = []
    for worker in workers:
        with suppress(psutil.NoSuchProcess):
            pools += psutil.Process(worker.pid).children()
        worker.kill()
        worker.join()
    for process in pools:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    with suppress(RedisError):  # the leases then run out, with the same effect
        leases = Leases(os.environ["MESHPRICE_REDIS_URL"])
        for worker in workers:
            leases.hand_back(worker.name)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
