"""Serves the page at /, and its files under /assets/."""

import os
from importlib.metadata import distribution
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

_HERE = Path(__file__).parent
_PLOTLY = "plotly.min.js"
# The hash of no text. Plotly makes empty style elements and attributes, and then sets their rules by script.
_EMPTY_STYLE = "'unsafe-hashes' 'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"

_HEADERS = {
    "Content-Security-Policy": f"default-src 'none'; script-src 'self'; style-src 'self' {_EMPTY_STYLE}; "
    "img-src 'self' data: blob:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",  # the browser asks whether its copy is current, so it never mixes two releases
}


class _Assets(StaticFiles):
    """Our own files, and plotly's script from its wheel."""

    def __init__(self) -> None:
        super().__init__(directory=_HERE / "assets")
        self._plotly = str(distribution("plotly").locate_file(f"plotly/package_data/{_PLOTLY}"))

    def lookup_path(self, path: str) -> tuple[str, os.stat_result | None]:
        return (self._plotly, os.stat(self._plotly)) if path == _PLOTLY else super().lookup_path(path)

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_HEADERS)
        return response


def add_dashboard(api: FastAPI) -> None:
    page = (_HERE / "index.html").read_bytes()

    async def dashboard(_: Request) -> Response:
        return HTMLResponse(page, headers=_HEADERS)

    api.add_route("/", dashboard, include_in_schema=False)
    api.mount("/assets", _Assets(), name="assets")
