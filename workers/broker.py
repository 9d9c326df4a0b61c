"""Celery's broker is the Redis that keeps the jobs, through Kombu's own transport with two changes.

It goes on delivering while Redis is full, and it needs no more rights than `~meshprice:* &meshprice:*`.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

import kombu
from celery.app.amqp import AMQP
from kombu.transport import redis, virtual
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import OutOfMemoryError, ResponseError
from redis.exceptions import TimeoutError as RedisTimeoutError

from workers.store.address import CONNECT_SECONDS, Sentinels
from workers.store.layout import CELERY_PREFIX

_OPTIONS = {
    "global_keyprefix": CELERY_PREFIX,
    "priority_steps": [0],  # one list for each queue
    "fanout_patterns": False,
    "socket_connect_timeout": CONNECT_SECONDS,
    "socket_timeout": 5,
}


def broker_settings(redis_url: str) -> dict[str, Any]:
    """Celery's spelling of a `--redis-url`."""
    if sentinels := Sentinels.of(redis_url):
        return _through_sentinel(sentinels)
    scheme, place, path, query, _ = urlsplit(redis_url)
    options = dict(parse_qsl(query))
    if "password" in options:
        place = _account(options.get("username"), options["password"]) + place.rpartition("@")[2]
    kept = {name: value for name, value in options.items() if name.startswith("ssl_")}
    if scheme == "unix":
        scheme = "redis+socket"
        kept["virtual_host"] = options.get("db", "0")
    elif "db" in options:
        path = f"/{options['db']}"
    if scheme == "rediss":
        kept.setdefault("ssl_cert_reqs", "required")  # Kombu would skip the certificate check
    url = f"{scheme}://{place}{path}?{urlencode(kept)}".removesuffix("?")
    return {"broker_url": url, "broker_transport_options": _OPTIONS}


def _through_sentinel(sentinels: Sentinels) -> dict[str, Any]:
    account = _account(sentinels.username, sentinels.password) if sentinels.password else ""
    hosts = (f"[{host}]:{port}" if ":" in host else f"{host}:{port}" for host, port in sentinels.addresses)
    url = ";".join(f"sentinel://{account}{host}/{sentinels.db}" for host in hosts)
    options = _OPTIONS | {"master_name": sentinels.master_name, "sentinel_kwargs": sentinels.sentinel_options}
    return {"broker_url": url, "broker_transport_options": options, "broker_use_ssl": sentinels.tls or False}


def _account(username: str | None, password: str) -> str:
    return f"{quote(username or '', safe='')}:{quote(password, safe='')}@"


def _found_room(write: Callable[..., object], *arguments: object) -> bool:
    try:
        write(*arguments)
    except ResponseError as error:
        if isinstance(error, OutOfMemoryError) or "OOM" in str(error):  # a transaction reports it in words alone
            return False
        raise
    return True


class QoS(redis.QoS):  # type: ignore[misc]
    """Does without its record of unacknowledged messages if Redis is full or gone. The store's own loses no job."""

    # Kombu's attempt stops the worker if the connection is already lost. The monitor hands back what a worker holds.
    restore_at_shutdown = False

    def append(self, message: object, delivery_tag: str) -> None:
        if not _found_room(super().append, message, delivery_tag):
            virtual.QoS.append(self, message, delivery_tag)

    def ack(self, delivery_tag: str) -> None:
        if not self._wrote(super().ack, delivery_tag):
            virtual.QoS.ack(self, delivery_tag)

    def reject(self, delivery_tag: str, requeue: bool = False) -> None:
        if requeue:  # to the front, where Kombu would make it wait its turn again
            self._wrote(self.restore_by_tag, delivery_tag)
        self.ack(delivery_tag)

    def _wrote(self, write: Callable[[str], object], delivery_tag: str) -> bool:
        """Redis may be gone before the consumer has noticed and closed the channel."""
        try:
            return not self.channel.closed and _found_room(write, delivery_tag)
        except (RedisConnectionError, RedisTimeoutError):
            return False

    def restore_visible(self, *arguments: Any, **options: Any) -> None:
        with suppress(OutOfMemoryError):
            super().restore_visible(*arguments, **options)


class Channel(redis.Channel):  # type: ignore[misc]
    QoS = QoS
    _must_subscribe = False

    @cached_property
    def subclient(self) -> Any:
        """An ACL grants PSUBSCRIBE only for patterns that it lists letter for letter. Ours have no wildcard."""
        client = self._create_client(asynchronous=True).pubsub()
        client.psubscribe = client.subscribe
        client.punsubscribe = client.unsubscribe
        return client

    def _receive_one(self, client: Any) -> Any:
        """A full Redis 8 refuses SUBSCRIBE. The worker then goes without remote control, and asks again later."""
        try:
            return super()._receive_one(client)
        except OutOfMemoryError:
            self._must_subscribe = True
            return None

    def maybe_refresh_binding_expiry(self) -> None:
        """Kombu calls this once a second."""
        if self._must_subscribe:
            self._must_subscribe = False
            self._subscribe()
        _found_room(super().maybe_refresh_binding_expiry)

    def _queue_bind(self, *arguments: object) -> None:
        """No message that a worker takes is routed by a binding, so it can start while Redis is full."""
        _found_room(super()._queue_bind, *arguments)

    def _delete(self, *arguments: object, **options: object) -> None:
        _found_room(partial(super()._delete, *arguments, **options))

    def _size(self, queue: str) -> int:
        """Kombu's own is a transaction, which a full Redis 7.0 refuses."""
        with self.conn_or_acquire() as client:
            return int(client.llen(queue))

    def _has_queue(self, queue: str, **_: object) -> bool:
        """Kombu's own forgets the prefix."""
        return bool(self._size(queue))


class SentinelChannel(Channel, redis.SentinelChannel):  # type: ignore[misc]
    pass


class Transport(redis.Transport):  # type: ignore[misc]
    Channel = Channel


class SentinelTransport(redis.SentinelTransport):  # type: ignore[misc]
    Channel = SentinelChannel


class Connection(kombu.Connection):  # type: ignore[misc]
    def get_transport_cls(self) -> Any:
        """Under the usual URLs, by which Flower and other tools know the broker for a Redis."""
        usual = super().get_transport_cls()
        return {redis.Transport: Transport, redis.SentinelTransport: SentinelTransport}.get(usual, usual)


class Messaging(AMQP):  # type: ignore[misc]
    Connection = Connection
