"""Uvicorn's HTTP protocol, with the limits that it lacks: on connections, and on the size and time of headers."""

import asyncio
import resource
from contextlib import suppress
from functools import cache
from http import HTTPStatus
from typing import Any, ClassVar

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from app.api.errors import problem_reply
from workers.problems import Fault, Problem

MOST_CONNECTIONS = 10_000
SPARE_FILES = 256  # for Redis, the kernels, and connections that are accepted and not yet counted
HEADER_SECONDS = 10
HEADER_KIB = 64

_TOO_LARGE = Fault.HEADERS_TOO_LARGE.problem(f"A request's line and headers may be at most {HEADER_KIB} KiB.")
_TOO_SLOW = Fault.REQUEST_TIMEOUT.problem(f"A request's headers must arrive within {HEADER_SECONDS} s. Send it again.")
_TOO_MANY = Fault.UNAVAILABLE.problem("This API process has all the connections that it can hold. Try again shortly.")


@cache
def most_connections() -> int:
    """Raises this process's limit on open files as far as it needs and may."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = MOST_CONNECTIONS + SPARE_FILES
    if 0 <= soft < wanted:  # no limit is -1
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (min(wanted, hard) if hard >= 0 else wanted, hard))
    files, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    return MOST_CONNECTIONS if files < 0 else min(MOST_CONNECTIONS, max(files - SPARE_FILES, files // 2))


class LimitedProtocol(HttpToolsProtocol):
    # The connections that have no request in hand, oldest first, each with its deadline.
    _idle: ClassVar[dict["LimitedProtocol", asyncio.TimerHandle]] = {}
    _header_bytes = 0  # since the last that were a body's, so trailers count too

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        if len(self.connections) > most_connections():
            if not self._idle:
                self._refuse(_TOO_MANY)
                return
            next(iter(self._idle))._refuse(None)
        self._await_a_request()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_waiting()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        while data and not self.transport.is_closing():
            room = 1024 * HEADER_KIB - self._header_bytes
            if not room:
                self._refuse(_TOO_LARGE)
                return
            piece = data[:room]
            data = data[room:]
            self._header_bytes += len(piece)
            super().data_received(piece)

    def on_headers_complete(self) -> None:
        self._header_bytes = 0
        self._stop_waiting()
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._header_bytes = 0
        super().on_body(body)

    def on_response_complete(self) -> None:
        if not (self.pipeline or self.transport.is_closing()):
            self._await_a_request()
        super().on_response_complete()

    def _await_a_request(self) -> None:
        self._stop_waiting()
        self._idle[self] = self.loop.call_later(HEADER_SECONDS, self._time_out)

    def _stop_waiting(self) -> None:
        if deadline := self._idle.pop(self, None):
            deadline.cancel()

    def _time_out(self) -> None:
        """A connection that has sent nothing gets no reply, which it might take for that of its next request."""
        self._refuse(_TOO_SLOW if self._header_bytes else None)

    def _refuse(self, problem: Problem | None) -> None:
        self._stop_waiting()
        self.connections.discard(self)
        if problem and not self.transport.is_closing():
            reply = problem_reply(problem)
            status = f"HTTP/1.1 {problem.status} {HTTPStatus(problem.status).phrase}".encode()
            headers = [b"%b: %b" % header for header in reply.raw_headers]
            self.transport.write(b"\r\n".join([status, *headers, b"connection: close", b"", bytes(reply.body)]))
        self.transport.close()
