"""The three ways to run the service: all of it, the API alone, or workers alone."""

import errno
import json
import logging
import os
import socket
import uuid
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from redis import RedisError

from app.api.access import OPEN, Access
from app.processes.admission import require_keys_beyond_loopback
from app.processes.embedded_redis import EmbeddedRedis, embedded_redis
from app.processes.supervisor import Child, StartupError, Supervisor, python_command
from workers.limits import DEFAULT_LIMITS, JobLimits
from workers.queues import QUEUES
from workers.store.address import connect
from workers.store.checks import UnfitRedis, answers, check_redis
from workers.store.layout import live_workers
from workers.threads import ONE_THREAD

log = logging.getLogger(__name__)


def run_everything(
    host: str,
    port: int,
    job_ttl: int,
    workers: int,
    redis_url: str | None,
    data_dir: Path,
    access: Access = OPEN,
    limits: JobLimits = DEFAULT_LIMITS,
    redis_mib: int = 0,
) -> None:
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(host, port, access))
        if redis_url:
            supervisor = stack.enter_context(Supervisor())
            _require_fit(redis_url)
        else:
            redis = stack.enter_context(embedded_redis(data_dir, redis_mib))
            supervisor = stack.enter_context(Supervisor())
            _start_redis(supervisor, redis)
            redis_url = redis.url
        _start_api(supervisor, listener, redis_url, job_ttl, access)
        _start_workers(supervisor, workers, redis_url, limits)
        log.info("Ready at %s (try /docs). Ctrl-C stops it.", _address(listener))
        supervisor.supervise_until(lambda: False)


def run_api(host: str, port: int, job_ttl: int, redis_url: str, access: Access = OPEN) -> None:
    with _listen(host, port, access) as listener, Supervisor() as supervisor:
        _require_fit(redis_url)
        _start_api(supervisor, listener, redis_url, job_ttl, access)
        supervisor.supervise_until(lambda: False)


def run_workers(workers: int, redis_url: str, limits: JobLimits = DEFAULT_LIMITS) -> None:
    with Supervisor() as supervisor:
        _require_fit(redis_url)
        _start_workers(supervisor, workers, redis_url, limits)
        log.info("Ready for jobs.")
        supervisor.supervise_until(lambda: False)


def _require_fit(redis_url: str) -> None:
    try:
        check_redis(redis_url)
    except UnfitRedis as error:
        raise StartupError(str(error)) from None


def _listen(host: str, port: int, access: Access) -> socket.socket:
    """The supervisor holds the socket: a taken port fails first, and callers queue while the API restarts."""
    require_keys_beyond_loopback(host, access)
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise StartupError(
                f"Port {port} on {host} is taken. Stop what uses it, or choose another --port."
            ) from None
        raise StartupError(f"Cannot listen on {host}:{port}: {error.strerror}. Check --host and --port.") from None


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _start_redis(supervisor: Supervisor, redis: EmbeddedRedis) -> None:
    def has_started() -> bool:
        if redis.child.process.poll() is not None:
            raise StartupError(f"The embedded Redis did not start. The reason is in {redis.log_file}.")
        return answers(redis.url)

    log.info("Starting Redis, with its data in %s", redis.log_file.parent)
    supervisor.keep_running(redis.child)
    supervisor.repeat(redis.sync_to_disk, seconds=1)
    supervisor.supervise_until(has_started)


def _start_api(supervisor: Supervisor, listener: socket.socket, redis_url: str, job_ttl: int, access: Access) -> None:
    command = python_command("-m", "app.api.server", str(listener.fileno()), str(job_ttl))
    # The URL may hold a password, so it stays off the command line, which other users can read.
    environment = ONE_THREAD | {"MESHPRICE_REDIS_URL": redis_url, "MESHPRICE_ACCESS": json.dumps(asdict(access))}
    supervisor.keep_running(Child("The API", command, environment, [listener.fileno()]))
    log.info("Listening on %s (%s)", _address(listener), "with API keys" if access.owners else "no API key needed")


def _start_workers(supervisor: Supervisor, count: int, redis_url: str, limits: JobLimits) -> None:
    """Return once all are warm."""
    log.info("Compiling the pricing kernels: on all cores the first time, then loading them from the disk cache")
    name = f"{socket.gethostname()}:{os.getpid()}:{uuid.uuid4().hex[:8]}"
    command = python_command("-m", "workers.process", name, str(count))
    environment = ONE_THREAD | limits.as_environment() | {"MESHPRICE_REDIS_URL": redis_url}
    pool = Child("The workers' parent", command, environment)
    supervisor.keep_running(pool)
    names = {f"{queue}@{name}:{number}:{queue}" for number in range(count) for queue in QUEUES}

    with connect(redis_url) as redis:

        def all_are_warm() -> bool:
            if pool.process.poll() is not None:
                raise StartupError("The workers did not start. The reason is above; check the memory and the install.")
            try:
                return names <= set(live_workers(redis))
            except RedisError:
                return False

        supervisor.supervise_until(all_are_warm)
