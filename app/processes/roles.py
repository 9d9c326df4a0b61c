"""The three ways to run the service: all of it, the API alone, or workers alone."""

import errno
import logging
import os
import socket
import uuid
from contextlib import ExitStack
from pathlib import Path

from redis import RedisError

from app.processes.embedded_redis import EmbeddedRedis, embedded_redis
from app.processes.redis_checks import answers, check_redis
from app.processes.supervisor import Child, StartupError, Supervisor, python_command
from app.processes.threads import ONE_THREAD
from workers.store.layout import connect, live_workers

log = logging.getLogger(__name__)


def run_everything(host: str, port: int, job_ttl: int, workers: int, redis_url: str | None, data_dir: Path) -> None:
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(host, port))
        if redis_url:
            supervisor = stack.enter_context(Supervisor())
            check_redis(redis_url)
        else:
            redis = stack.enter_context(embedded_redis(data_dir))
            supervisor = stack.enter_context(Supervisor())
            _start_redis(supervisor, redis)
            redis_url = redis.url
        _start_api(supervisor, listener, redis_url, job_ttl)
        _start_workers(supervisor, workers, redis_url)
        log.info("Ready at %s (try /docs). Ctrl-C stops it.", _address(listener))
        supervisor.supervise_until(lambda: False)


def run_api(host: str, port: int, job_ttl: int, redis_url: str) -> None:
    with _listen(host, port) as listener, Supervisor() as supervisor:
        check_redis(redis_url)
        _start_api(supervisor, listener, redis_url, job_ttl)
        supervisor.supervise_until(lambda: False)


def run_workers(workers: int, redis_url: str) -> None:
    with Supervisor() as supervisor:
        check_redis(redis_url)
        _start_workers(supervisor, workers, redis_url)
        log.info("Ready for jobs.")
        supervisor.supervise_until(lambda: False)


def _listen(host: str, port: int) -> socket.socket:
    """The supervisor holds the socket: a taken port fails first, and callers queue while the API restarts."""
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
    supervisor.supervise_until(has_started)


def _start_api(supervisor: Supervisor, listener: socket.socket, redis_url: str, job_ttl: int) -> None:
    command = python_command("-m", "app.api.server", str(listener.fileno()), str(job_ttl))
    # The URL may hold a password, so it stays off the command line, which other users can read.
    supervisor.keep_running(Child("The API", command, {"MESHPRICE_REDIS_URL": redis_url}, [listener.fileno()]))
    log.info("Listening on %s", _address(listener))


def _start_workers(supervisor: Supervisor, count: int, redis_url: str) -> None:
    """Return once all are warm."""
    log.info("Compiling the pricing kernels: two minutes or so the first time, then seconds from the disk cache")
    # Once, and in a process of its own, since the compiler never gives its memory back.
    compiler = Child("The compiler", python_command("-c", "import engine; engine.warm_up()"), ONE_THREAD)
    if supervisor.run_to_end(compiler) != 0:
        raise StartupError(
            "The pricing kernels did not compile. The reason is above; check the memory and the install."
        )

    log.info("Starting %d worker%s", count, "" if count == 1 else "s")
    names = [f"{socket.gethostname()}:{os.getpid()}:{uuid.uuid4().hex[:8]}" for _ in range(count)]
    environment = ONE_THREAD | {"MESHPRICE_REDIS_URL": redis_url}
    for name in names:
        supervisor.keep_running(Child(f"Worker {name}", python_command("-m", "workers.process", name), environment))

    with connect(redis_url) as redis:

        def all_are_warm() -> bool:
            try:
                return set(names) <= set(live_workers(redis))
            except RedisError:
                return False

        supervisor.supervise_until(all_are_warm)
