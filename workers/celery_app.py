"""Celery's part: each message sends one idle worker to the store, to run the steps that wait in its queue.

A message names no job. The store's atomic claim decides who runs what, so a message that is delivered twice runs
nothing twice, and one that is lost loses no job: an idle worker also looks for itself now and then.
"""

import logging
import os
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from celery import Celery
from kombu.exceptions import OperationalError
from redis import RedisError

from workers.queues import Queue
from workers.store.layout import wake_list

RUN_NEXT_STEP = "meshprice.run_next_step"
# The solo pool solves in the worker's own process, and a busy worker takes no message from an idle one.
SOLO = {"pool_cls": "solo", "concurrency": 1, "without_gossip": True, "without_heartbeat": True, "without_mingle": True}

log = logging.getLogger(__name__)


def create_celery(redis_url: str, queue: Queue = "bulk") -> Celery:
    """A worker of this application listens to `queue`."""
    # Celery lets these variables overrule its arguments, and they may be set for some other application.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    celery = Celery("meshprice", broker=_broker_url(redis_url), fixups=[])
    celery.conf.update(
        accept_content=["json"],
        task_serializer="json",
        task_default_queue=wake_list(queue),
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


def preload_worker(redis_url: str) -> None:
    """Import all that a Celery worker needs, so that each forked process need not. Nothing connects."""
    create_celery(redis_url).WorkController(hostname="preload", **SOLO)


def wake_workers(celery: Celery, steps: int, queue: Queue = "bulk") -> None:
    """Send one message for each of so many waiting steps."""
    try:
        for _ in range(steps):
            celery.send_task(RUN_NEXT_STEP, queue=wake_list(queue), ignore_result=True)
    except (OperationalError, RedisError) as error:
        log.warning("Could not wake a worker, so one will find the job by itself: %s", error)


def _broker_url(redis_url: str) -> str:
    """Kombu's spelling of a redis-py URL."""
    parts = urlsplit(redis_url)
    scheme, place, path, options = parts.scheme, parts.netloc, parts.path, dict(parse_qsl(parts.query))
    if "password" in options:
        user, password = (quote(options.pop(name, ""), safe="") for name in ("username", "password"))
        place = f"{user}:{password}@{place.rpartition('@')[2]}"
    if scheme == "unix":
        scheme, options["virtual_host"] = "redis+socket", options.pop("db", "0")
    elif "db" in options:
        path = f"/{options.pop('db')}"
    if scheme == "rediss":
        options.setdefault("ssl_cert_reqs", "required")  # Kombu would skip the certificate check
    known = {name: value for name, value in options.items() if name.startswith(("ssl_", "virtual_host"))}
    return f"{scheme}://{place}{path}?{urlencode(known)}".removesuffix("?")
