"""Celery's part: each message sends one idle worker to the store for the next waiting step.

A message names no job. The store's atomic claim decides who runs what, so a message that is delivered twice runs
nothing twice, and one that is lost loses no job: an idle worker sees steps without messages and sends more.
"""

import logging
import os
from urllib.parse import urlsplit

from celery import Celery
from kombu.exceptions import OperationalError
from redis import RedisError

from workers.store.layout import QUEUE

RUN_NEXT_STEP = "meshprice.run_next_step"

log = logging.getLogger(__name__)


def create_celery(redis_url: str) -> Celery:
    # Celery lets these variables overrule its arguments, and they may be set for some other application.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    celery = Celery("meshprice", broker=_broker_url(redis_url), fixups=[])
    celery.conf.update(
        accept_content=["json"],
        task_serializer="json",
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={
            "ack_emulation": False,  # no redelivery on a timer: heartbeats tell a dead worker from a slow one
            "max_retries": 0,
            "socket_connect_timeout": 1,
            "socket_timeout": 5,
        },
        worker_enable_remote_control=False,
    )
    return celery


def wake_workers(celery: Celery, steps: int) -> None:
    """Send one message for each of so many waiting steps."""
    try:
        for _ in range(steps):
            celery.send_task(RUN_NEXT_STEP, ignore_result=True)
    except (OperationalError, RedisError) as error:
        log.warning("Could not wake a worker, so one will find the job by itself: %s", error)


def _broker_url(redis_url: str) -> str:
    """Kombu's spelling of a redis-py URL."""
    parts = urlsplit(redis_url)
    if parts.scheme == "unix":
        return "redis+socket" + redis_url.removeprefix("unix").replace("db=", "virtual_host=")
    if parts.scheme == "rediss" and "ssl_cert_reqs" not in parts.query:  # Kombu would skip the certificate check
        return f"{redis_url}{'&' if parts.query else '?'}ssl_cert_reqs=required"
    return redis_url
