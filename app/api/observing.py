"""Gives every request an id, a line in the log and a place in the latency metric."""

import logging
import re
import secrets
import time

from fastapi import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.errors import problem_reply
from workers.logs import fields, logging_about
from workers.problems import unexpected

USABLE_ID = re.compile(r"[\w.:-]{1,64}", re.ASCII)
METHODS = ("GET", "POST", "DELETE")
POLLED = ("/health", "/ready", "/metrics")  # by machines, which would fill the log

log = logging.getLogger("app.api")


class Observed:
    """ASGI middleware. It records a route's pattern and never the path, which is the caller's text."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started = time.perf_counter()
        request = Request(scope)
        has_replied = False
        given = request.headers.get("x-request-id", "")
        request_id = given if USABLE_ID.fullmatch(given) else secrets.token_hex(16)
        request.state.request_id = request_id

        async def send_with_id(message: Message) -> None:
            nonlocal has_replied
            if message["type"] == "http.response.start":
                has_replied = True
                message["headers"] = [*message.get("headers", ()), (b"x-request-id", request_id.encode())]
                _record(request, message["status"], time.perf_counter() - started)
            await send(message)

        with logging_about(request_id=request_id):
            try:
                await self._app(scope, receive, send_with_id)
            except Exception as error:
                log.exception("The request failed")
                if not has_replied:
                    await problem_reply(unexpected(error))(scope, receive, send_with_id)


def _record(request: Request, status: int, seconds: float) -> None:
    route = getattr(request.scope.get("route"), "path", "other")
    method = request.method if request.method in METHODS else "other"
    request.app.state.jobs.tally.observe(seconds, "http_request", method, route, str(status))
    if route not in POLLED:
        known = {name: value for name in ("owner", "job_id") if (value := request.scope["state"].get(name))}
        details = fields(method=method, route=route, status=status, seconds=round(seconds, 6), **known)
        log.info("Request answered", extra=details)
