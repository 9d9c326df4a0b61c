"""The step of a Celery worker's start that comes before its pool forks."""

import gc
import os
from functools import cache
from typing import Any

import psutil
from celery import bootsteps

import engine
from workers.limits import JobLimits
from workers.request import data_mib
from workers.store.checks import UnfitRedis, check_redis
from workers.temporary import SHARED_MEMORY, find_temporary_folder

MOST_KEPT_MIB = 200  # by which a process may grow, with the libraries that it touches, before it is replaced


class WarmUp(bootsteps.Step):  # type: ignore[misc]
    """Loads the kernels, so that every process of the pool shares them and starts in milliseconds."""

    def __init__(self, worker: Any, **options: Any) -> None:
        super().__init__(worker, **options)
        try:
            limits = JobLimits.from_environment()
            check_redis(os.environ.get("MESHPRICE_REDIS_URL", ""), warn=not worker.quiet)
        except (UnfitRedis, ValueError) as error:
            raise SystemExit(f"meshprice: {error}") from None
        if not find_temporary_folder():
            raise SystemExit(f"meshprice: Celery's pool needs to write to {SHARED_MEMORY}. Mount a tmpfs there.")
        if not worker.app.is_stopgap:
            load_kernels()
        gc.freeze()  # a collection writes to each object that it visits, and a page that is written is no longer shared
        # Celery's own flags come first.
        worker.time_limit = worker.time_limit or worker.soft_time_limit or limits.seconds
        worker.soft_time_limit = None  # its exception could strike anywhere, and would be taken for a bug
        most_kib = int(1024 * (data_mib(psutil.Process()) + MOST_KEPT_MIB))
        worker.max_memory_per_child = worker.max_memory_per_child or most_kib
        worker.app.job_limits = JobLimits(worker.time_limit, limits.mib)


@cache  # a process that was forked from a warm one has them already
def load_kernels() -> None:
    engine.warm_up()
