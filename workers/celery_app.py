"""The Celery application: `celery -A workers.celery_app worker` is a complete worker. It reads MESHPRICE_REDIS_URL."""

import logging
import os
from typing import Any

from celery import Celery, signals
from celery.utils.log import get_multiprocessing_logger
from kombu import Exchange, Queue

from workers.broker import Messaging, broker_settings
from workers.logs import configure_logging
from workers.queues import QUEUES
from workers.threads import ONE_THREAD

# Celery lets these overrule its settings, and they may be meant for some other application.
FOREIGN_VARIABLES = ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND", "CONFIG_MODULE", "LOADER")


def create_celery(redis_url: str) -> Celery:
    for name in FOREIGN_VARIABLES:
        os.environ.pop(f"CELERY_{name}", None)
    celery = Celery("meshprice", amqp=Messaging, include=["workers.tasks"], fixups=[])
    celery.conf.update(
        **broker_settings(redis_url),
        accept_content=["json"],
        task_queues=[Queue(name, Exchange(name), routing_key=name) for name in QUEUES],
        task_default_queue="heavy",
        task_ignore_result=True,  # the job's record holds it
        # A task whose process is lost or passes the time limit is delivered again. The store counts the attempts.
        task_acks_late=True,
        task_reject_on_worker_lost=True,
        task_acks_on_timeout=False,
        # A task stays in its queue until a process is free for it, so that a queue's length is its backlog.
        worker_prefetch_multiplier=1,
        worker_disable_prefetch=True,
        worker_enable_prefetch_count_reduction=False,
        worker_concurrency="auto",
        worker_consumer="workers.consumer:Consumer",
        worker_cancel_long_running_tasks_on_connection_loss=False,  # they keep their results until Redis is back
        broker_connection_retry_on_startup=True,
        broker_channel_error_retry=True,  # which is how a server that has become a replica, or is full, answers
    )
    celery.is_stopgap = False  # whether its worker serves before the kernels are all compiled
    celery.steps["worker"].update(["workers.warm_up:WarmUp", "workers.monitor:Monitor"])
    return celery


@signals.setup_logging.connect  # type: ignore[untyped-decorator]
def _use_our_log(loglevel: int, logfile: str | None, **_: Any) -> None:
    configure_logging(loglevel, logfile)
    pool_log = get_multiprocessing_logger()
    pool_log.propagate = True
    pool_log.setLevel(logging.WARNING)


os.environ.update(ONE_THREAD | dict(os.environ))  # before the tasks load NumPy
app = create_celery(os.environ.get("MESHPRICE_REDIS_URL") or "redis://localhost:6379/0")
