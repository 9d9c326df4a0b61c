"""The process of one worker: `python -m workers.process NAME`, which the supervisor starts and restarts."""

import logging
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from threading import Thread

from redis import RedisError

import engine
from workers.celery_app import RUN_NEXT_STEP, create_celery
from workers.logs import configure_logging
from workers.store.meshes import RedisMeshes
from workers.store.shift import Shift
from workers.worker import Worker

STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}

log = logging.getLogger("workers.process")


def main(name: str, redis_url: str) -> None:
    configure_logging()
    shift = Shift(redis_url, name, engine.engine_version())
    shift.take_over()
    engine.warm_up()

    celery = create_celery(redis_url)
    worker = Worker(shift, celery, RedisMeshes(redis_url, engine.engine_version()))

    def run_next_step() -> None:
        worker.run_next_step()

    celery.task(run_next_step, name=RUN_NEXT_STEP)
    # A handler would wait for the running kernel to return. A thread that waits for the signal does not.
    signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    _run_vital_thread(lambda: _leave_on_signal(shift))
    _run_vital_thread(worker.beat_for_ever)
    # The solo pool solves in this process: nothing is forked, and a busy worker takes no message from an idle one.
    celery.WorkController(
        hostname=name, pool_cls="solo", concurrency=1, without_gossip=True, without_heartbeat=True, without_mingle=True
    ).start()


def _leave_on_signal(shift: Shift) -> None:
    signal.sigwait(STOP_SIGNALS)
    with suppress(RedisError):  # the lease then runs out, with the same effect
        shift.leave()


def _run_vital_thread(work: Callable[[], None]) -> None:
    """End the process when `work` ends. All state is in Redis, so there is nothing to unwind."""

    def run() -> None:
        try:
            work()
        except Exception:
            log.exception("The worker cannot go on")
            os._exit(1)
        os._exit(0)

    Thread(target=run, daemon=True).start()


if __name__ == "__main__":
    main(sys.argv[1], os.environ["MESHPRICE_REDIS_URL"])
