"""Whether a Redis server is fit to keep jobs."""

import logging

from redis import AuthenticationError, RedisError

from app.processes.supervisor import StartupError
from workers.store.layout import connect

OLDEST_REDIS = 7  # the scripts use EXPIRETIME

log = logging.getLogger(__name__)


def answers(redis_url: str) -> bool:
    try:
        with connect(redis_url) as redis:
            return bool(redis.ping())
    except RedisError:
        return False


def check_redis(redis_url: str) -> None:
    """Refuse what can never work. A server that is down may come up, so that is only a warning."""
    try:
        with connect(redis_url) as redis:
            server = redis.info()
    except (TypeError, ValueError):  # the URL may hold a password, so no message repeats it
        raise StartupError("--redis-url must look like redis://host:6379/0, rediss://... or unix:///path.") from None
    except AuthenticationError:
        raise StartupError("Redis refused the password. Give it as redis://:PASSWORD@host:6379/0.") from None
    except RedisError as error:
        log.warning("Redis does not answer yet; the service will wait for it. %s", error)
        return
    if int(str(server["redis_version"]).partition(".")[0]) < OLDEST_REDIS:
        raise StartupError(f"Redis {server['redis_version']} is too old. Use Redis {OLDEST_REDIS} or later, or Valkey.")
    if not server.get("aof_enabled"):
        log.warning("Redis will lose jobs when it restarts. Set its appendonly to yes.")
    if server.get("maxmemory") and server.get("maxmemory_policy") != "noeviction":
        log.warning("Redis will drop jobs when it is full. Set its maxmemory-policy to noeviction.")
