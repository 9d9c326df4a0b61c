"""From a fresh clone to the README's first price, over the time that the install takes. It uses every core.

It clones the last commit, and runs `make run` with an empty cache of kernels. pip may use its own cache.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from benchmarks.draws import Body
from workers.samples import AMERICAN_PUT

ROOT = Path(__file__).parents[1]
PATIENCE = 1200
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def report(cases: int, seed: int) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        clone = Path(folder, "meshprice")
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
        inherited = ("MESHPRICE_", "PYTHONPATH", "MAKE")
        environment = {name: value for name, value in os.environ.items() if not name.startswith(inherited)}
        environment["NUMBA_CACHE_DIR"] = f"{folder}/kernels"
        make = ["make", "--silent", "-C", str(clone), f"PYTHON={sys.executable}"]

        started = time.perf_counter()
        subprocess.run([*make, ".venv/has-base"], env=environment, stdout=sys.stderr, check=True)
        installed = time.perf_counter() - started
        with socket.create_server(("127.0.0.1", 0)) as listener:
            port = listener.getsockname()[1]
        with subprocess.Popen([*make, "run", f"ARGS=--port {port} --data-dir {folder}/data"], env=environment) as serve:
            try:
                call = partial(_call, f"http://127.0.0.1:{port}")
                _wait(serve, lambda: call("/price", AMERICAN_PUT)["status"] == "done")
                priced = time.perf_counter() - started
                _wait(serve, lambda: call("/ready")["status"] == "ready")
                ready = time.perf_counter() - started
            finally:
                serve.terminate()
    yield "| Since the clone | Seconds | Over the install |"
    yield "|---" * 3 + "|"
    for name, seconds in (("Installed", installed), ("The first price", priced), ("`/ready`", ready)):
        yield f"| {name} | {seconds:.0f} | {seconds / installed:.1f} |"


def _call(address: str, route: str, body: Body | None = None) -> Body:
    data = json.dumps(body).encode() if body else None
    with OPENER.open(urllib.request.Request(address + route, data, {"Content-Type": "application/json"})) as reply:
        return json.load(reply)


def _wait(serve: subprocess.Popen[bytes], has_happened: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE
    while serve.poll() is None and time.monotonic() < deadline:
        with suppress(OSError):  # not yet listening, or not yet ready
            if has_happened():
                return
        time.sleep(0.25)
    raise RuntimeError("the service stopped, or did not answer in time")
