"""From `--redis-url` to a client, directly or through Sentinel."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

import redis
import redis.asyncio

CONNECT_SECONDS = 1
SENTINEL_SECONDS = 0.4  # for each to answer, so that a dead one leaves time to ask the next
SENTINEL_PORT = 26379


@dataclass(frozen=True)
class Sentinels:
    """`redis+sentinel://[user:password@]host:port[,host:port...]/master[/db]`, or `rediss+sentinel://` for TLS."""

    addresses: list[tuple[str, int]]
    master_name: str
    db: int
    username: str | None
    password: str | None
    tls: dict[str, str]  # redis-py's `ssl_` options; empty for none
    sentinel_options: dict[str, Any]

    @classmethod
    def of(cls, url: str) -> "Sentinels | None":
        """None for the URL of a single server. Raises ValueError."""
        scheme, _, rest = url.partition("://")
        if scheme not in ("redis+sentinel", "rediss+sentinel"):
            return None
        place, _, path = rest.partition("/")
        account, _, hosts = place.rpartition("@")
        path, _, query = path.partition("?")
        master_name, _, db = path.partition("/")
        servers = [urlsplit(f"//{host}") for host in hosts.split(",")]
        if not (master_name and all(server.hostname for server in servers)):
            raise ValueError("a Sentinel URL needs hosts and the master's name")
        options = dict(parse_qsl(query))
        tls = {}
        if scheme.startswith("rediss"):
            tls = {"ssl_cert_reqs": "required"} | {name: options[name] for name in options if name.startswith("ssl_")}
        username, _, password = account.partition(":")
        own_account = {name: options.get(f"sentinel_{name}") for name in ("username", "password")}
        timeouts = dict.fromkeys(("socket_timeout", "socket_connect_timeout"), SENTINEL_SECONDS)
        return cls(
            addresses=[(str(server.hostname), server.port or SENTINEL_PORT) for server in servers],
            master_name=unquote(master_name),
            db=int(db or 0),
            username=unquote(username) or None,
            password=unquote(password) or None,
            tls=tls,
            sentinel_options={"ssl": bool(tls), **own_account, **timeouts, **tls},
        )


def connect(redis_url: str, timeout: float = 5, *, as_text: bool = True) -> redis.Redis:
    client: redis.Redis = _client(redis, redis_url, socket_timeout=timeout, decode_responses=as_text)
    return client


def connect_async(redis_url: str) -> redis.asyncio.Redis:
    """The caller limits the time of each call."""
    client: redis.asyncio.Redis = _client(redis.asyncio, redis_url, socket_timeout=None)
    return client


def _client(library: Any, redis_url: str, **options: Any) -> Any:
    options["socket_connect_timeout"] = CONNECT_SECONDS
    if (sentinels := Sentinels.of(redis_url)) is None:
        return library.Redis.from_url(redis_url, **options)
    options |= {"db": sentinels.db, "username": sentinels.username, "password": sentinels.password}
    finder = library.Sentinel(sentinels.addresses, sentinel_kwargs=sentinels.sentinel_options)
    return finder.master_for(sentinels.master_name, ssl=bool(sentinels.tls), **sentinels.tls, **options)
