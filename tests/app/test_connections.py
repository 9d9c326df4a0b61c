"""Callers that are slow, silent or too many, on sockets to an API that the test has started."""

import resource
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import pytest

from tests.bodies import european
from tests.harness import Api, RedisServer, eventually

MIB = 2**20
FILES = 400  # that the API may open, which leaves it 200 connections


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    folder = tmp_path_factory.mktemp("connections")
    with RedisServer(folder) as server, Api(folder, server.url) as api:
        eventually(lambda: api.children("app.api.server"))[0].rlimit(resource.RLIMIT_NOFILE, (FILES, FILES))
        api.says("answers closed forms")
        yield api


@pytest.fixture
def connect(api):
    url = api.client().base_url
    with ExitStack() as connections:

        def connect(sending=b""):
            connection = connections.enter_context(socket.create_connection((url.host, url.port), timeout=60))
            with suppress(OSError):  # it has been refused
                connection.sendall(sending)
            return connection

        yield connect


def head(length):
    return f"POST /price/batch HTTP/1.1\r\nHost: test\r\nContent-Length: {length}\r\n\r\n".encode()


def status(connection):
    """None if it is closed with no reply."""
    reply = connection.recv(12)
    return int(reply[9:]) if reply else None


def test_silent_connections_make_way_for_a_caller(api, connect):
    silent = [connect() for _ in range(FILES + 100)]
    assert api.client().get("/health").status_code == 200
    assert status(silent[0]) is None


def test_a_connection_too_many_is_told_so_when_all_are_in_use(api, connect):
    job_id = api.client().submit(european())
    statuses = [status(connect(f"GET /jobs/{job_id}/events HTTP/1.1\r\n\r\n".encode())) for _ in range(210)]
    assert statuses == [200] * 200 + [503] * 10


@pytest.mark.parametrize(("kib", "expected"), [(63, 200), (65, 431), (48 * 1024, 431)])
def test_large_headers_are_refused(connect, kib, expected):
    assert status(connect(b"GET /health HTTP/1.1\r\nCookie: " + b"x" * 1024 * kib + b"\r\n\r\n")) == expected


def test_the_limit_on_headers_is_for_each_request_and_spares_the_body(api):
    with api.client() as client:
        for _ in range(3):
            reply = client.post("/price", content=b" " * 500_000, headers={"Cookie": "x" * 50_000})
            assert reply.status_code == 422


def test_large_bodies_that_come_together_all_get_their_turn(api):
    body = b'{"requests": []}'.ljust(20 * MIB)
    with ThreadPoolExecutor(6) as callers:
        replies = callers.map(lambda _: api.client().post("/price/batch", content=body), range(6))
        assert {reply.status_code for reply in replies} == {422}


@pytest.mark.slow
def test_whatever_stalls_or_trickles_is_cut_off_and_a_stream_is_not(api, connect):
    job_id = api.client().submit(european())
    stream = connect(f"GET /jobs/{job_id}/events HTTP/1.1\r\n\r\n".encode())
    silent, headless, bodiless, trickling = connect(), connect(b"GET /he"), connect(head(9)), connect(head(999))
    for _ in range(8):
        time.sleep(1)
        for connection in (headless, trickling):
            connection.sendall(b"a")
    for connection in (headless, trickling):
        connection.settimeout(7)  # so it was not given its ten seconds anew
    assert [status(connection) for connection in (silent, headless, bodiless, trickling)] == [None, 408, 408, 408]
    assert any(b": keep-alive" in data for data in iter(lambda: stream.recv(4096), b""))


@pytest.mark.slow
def test_stalled_uploads_take_bounded_memory_and_hold_up_no_price(api, connect):
    (process,) = api.children("app.api.server")
    before = process.memory_info().rss
    uploads = [connect(head(32 * MIB)) for _ in range(20)]

    def send_nearly_all(connection):
        connection.settimeout(3)
        with suppress(TimeoutError):
            connection.sendall(bytes(30 * MIB))

    with ThreadPoolExecutor(len(uploads)) as callers:
        list(callers.map(send_nearly_all, uploads))
    assert process.memory_info().rss - before < 150 * MIB
    assert api.client().post("/price?wait=0", json=european()).status_code == 202
