"""`meshprice worker`: a stock Celery worker for each queue. It is run as `python -m workers.process NAME COUNT`.

Each is `celery -A workers.celery_app worker -Q QUEUE -c COUNT -n QUEUE@NAME` at its queue's niceness. They are forked
from this process, so that the kernels are loaded once and their memory is shared.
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
from contextlib import ExitStack, suppress
from multiprocessing.process import BaseProcess

import psutil
from celery.exceptions import SecurityWarning
from celery.platforms import set_pdeathsig
from redis import RedisError

from workers.celery_app import app
from workers.logs import configure_logging
from workers.queues import NICENESS, QUEUES, Queue
from workers.store.leases import Leases
from workers.temporary import find_temporary_folder
from workers.warm_up import load_kernels

TICK_SECONDS = 0.1
START_SECONDS = 5
RESTART_SECONDS = 1  # before a worker is started again, so that a crash loop does not take a core
RESTARTED = "MESHPRICE_HAS_COMPILED"
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)

log = logging.getLogger("workers.process")


def main(name: str, count: int) -> None:
    configure_logging()
    _preload()
    with ExitStack() as cleanup:
        if find_temporary_folder():  # the workers are killed, and so cannot clear up after themselves
            tempfile.tempdir = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="meshprice-"))
        _keep_running(name, count)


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


def _preload() -> None:
    from engine.jit import has_compiled

    load_kernels()
    # The compiler never gives its memory back. One new start is enough, and all that a read-only cache allows.
    if has_compiled() and RESTARTED not in os.environ:
        os.execve(sys.executable, sys.orig_argv, os.environ | {RESTARTED: "1"})
    for module in ("celery.apps.worker", "celery.bin.celery", "workers.consumer", "workers.monitor", "workers.tasks"):
        app.loader.import_module(module)
    gc.freeze()


def _fork(queue: Queue, name: str, count: int) -> BaseProcess:
    node = f"{queue}@{name}"
    worker = multiprocessing.get_context("fork").Process(target=_work, args=(queue, node, count), name=node)
    worker.start()
    return worker


def _work(queue: Queue, node: str, count: int) -> None:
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
