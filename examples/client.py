"""Price a request file on a running service, with the standard library alone.

python examples/client.py examples/american_put.json [http://127.0.0.1:8000]
"""

import json
import sys
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

ROUTES = {"requests": "/price/batch", "facility": "/price/storage", "quotes": "/calibrate", "positions": "/risk"}


def call(url: str, body: object = None) -> Any:
    data = None if body is None else json.dumps(body).encode()
    try:
        with urlopen(Request(url, data, {"Content-Type": "application/json"}), timeout=90) as reply:
            return json.load(reply)
    except HTTPError as refusal:
        sys.exit(json.load(refusal)["detail"])


def route_of(body: dict[str, Any]) -> str:
    for field, route in ROUTES.items():
        if field in body:
            return route
    return "/price/basket" if "spots" in body.get("market", {}) else "/price"


def main(file: str, service: str = "http://127.0.0.1:8000") -> None:
    body = json.loads(Path(file).read_bytes())
    job = call(service + route_of(body), body)
    while job["status"] in ("queued", "running"):
        print(f"{job['status']}: {job['progress']:.0%}", file=sys.stderr)
        job = call(f"{service}/jobs/{job['id']}?wait=10")
    if job["status"] != "done":
        sys.exit(job["error"]["detail"] if job["error"] else "The job was cancelled.")
    print(json.dumps(job["result"], indent=2))


if __name__ == "__main__":
    main(*sys.argv[1:])
