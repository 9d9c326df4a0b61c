"""Keeps web pages from using a service that has no keys, through the browser of someone who can reach it."""

import ipaddress
from collections.abc import Container
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.errors import problem_reply
from workers.problems import Fault

_FORBIDDEN = Fault.FORBIDDEN_ORIGIN.problem(
    "This service has no API keys, so web pages may call it only from loopback. "
    "List the page's origin in --cors-origins, or set keys."
)


class OriginCheck:
    """ASGI middleware. Programs send no `Origin`, and pass."""

    def __init__(self, app: ASGIApp, allowed: Container[str]) -> None:
        self._app = app
        self._allowed = allowed

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(raw=scope.get("headers", []))
        origin = headers.get("origin")
        is_listed = "*" in self._allowed or origin in self._allowed
        if origin is None or is_listed or _is_local(origin, headers.get("host", "")):
            await self._app(scope, receive, send)
        else:
            await problem_reply(_FORBIDDEN)(scope, receive, send)


def _is_local(origin: str, host: str) -> bool:
    """Loopback, or the service's own address. Its own name proves nothing: a page's owner can point any name here."""
    try:
        parts = urlsplit(origin)
        name = parts.hostname or ""
        if name == "localhost" or name.endswith(".localhost"):
            return True
        return ipaddress.ip_address(name).is_loopback or parts.netloc == host
    except ValueError:
        return False
