"""Whether a Redis server is fit to keep jobs."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from redis import AuthenticationError, Redis, RedisError, ResponseError
from redis.exceptions import NoPermissionError, ReadOnlyError

from workers.store.address import connect
from workers.store.layout import script_source

OLDEST_REDIS = 7  # the scripts use EXPIRETIME
URL_FORMS = "redis://host:6379/0, rediss://..., unix:///path or redis+sentinel://host:26379/master"

log = logging.getLogger(__name__)


class UnfitRedis(Exception):
    """The message names the cause and the remedy. The URL may hold a password, so it is never repeated."""


def answers(redis_url: str) -> bool:
    try:
        with connect(redis_url) as redis:
            return bool(redis.ping())
    except RedisError as error:
        return is_disk_full(error)


def is_disk_full(error: RedisError) -> bool:
    """Or otherwise broken. Redis then refuses every write, and PING."""
    return isinstance(error, ResponseError) and "MISCONF" in str(error)


def is_read_only(error: RedisError) -> bool:
    return isinstance(error, ReadOnlyError) or is_disk_full(error)


def lacking(rights: Sequence[str]) -> str:
    rules = " ".join(dict.fromkeys(" ".join(rights).split()))
    return f"The Redis user lacks rights. Grant them with ACL SETUSER name {rules}"


def check_redis(redis_url: str, *, warn: bool = True) -> None:
    """Refuse what can never work. A server that is down may come up, so that is only a warning."""
    try:
        with connect(redis_url) as redis:
            _require_a_single_recent_server(redis)
            _require_rights(redis)
            if warn:
                _warn_of_lost_jobs(redis)
    except (TypeError, ValueError):
        raise UnfitRedis(f"--redis-url, or MESHPRICE_REDIS_URL, must look like {URL_FORMS}.") from None
    except AuthenticationError:
        raise UnfitRedis("Redis refused the password. Give it as redis://:PASSWORD@host:6379/0.") from None
    except NoPermissionError:
        raise UnfitRedis(lacking(["+@connection +@scripting"])) from None
    except RedisError as error:
        if "cluster mode" in str(error):  # its answer to SELECT
            raise UnfitRedis(_MODES["cluster"]) from None
        log.warning("Redis does not answer yet; the service will wait for it. %s", error)


_MODES = {
    "cluster": "Redis is in cluster mode, which neither Celery nor the job store can use. Use one server, or Sentinel.",
    "sentinel": "--redis-url names a Sentinel. Write it as redis+sentinel://host:26379/master.",
}


def _require_a_single_recent_server(redis: Redis) -> None:
    reply: Any = redis.execute_command("HELLO")  # type: ignore[no-untyped-call]  # INFO may be denied; this cannot be
    server = reply if isinstance(reply, dict) else dict(zip(reply[::2], reply[1::2], strict=True))
    if int(server["version"].partition(".")[0]) < OLDEST_REDIS:
        raise UnfitRedis(f"Redis {server['version']} is too old. Use Redis {OLDEST_REDIS} or later, or Valkey.")
    if server["mode"] in _MODES:
        raise UnfitRedis(_MODES[server["mode"]])


def _require_rights(redis: Redis) -> None:
    digest = redis.script_load(script_source("rights"))
    if missing := redis.evalsha(digest, 0):
        raise UnfitRedis(lacking(missing))


def _warn_of_lost_jobs(redis: Redis) -> None:
    with suppress(NoPermissionError):
        server = redis.info()
        if not server.get("aof_enabled"):
            log.warning("Redis will lose jobs when it restarts. Set its appendonly to yes.")
        if server.get("maxmemory") and server.get("maxmemory_policy") != "noeviction":
            log.warning("Redis will drop jobs when it is full. Set its maxmemory-policy to noeviction.")
