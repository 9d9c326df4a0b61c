"""Write the OpenAPI document to a file, unless that would break a client of the one that is there."""

import json
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from app.api.server import create_api
from sdk.breaks import breaking_changes

COMMITTED = Path(__file__).parents[1] / "docs/openapi.json"


def current_document() -> dict[str, Any]:
    """As /openapi.json serves it. The API is never started, so it needs no Redis."""
    document: dict[str, Any] = json.loads(json.dumps(create_api("", 1).openapi()))
    return document


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, nargs="?", default=COMMITTED)
    parser.add_argument("--force", action="store_true", help="write it even if it breaks clients")
    options = parser.parse_args()
    document = current_document()
    if options.file.exists() and not options.force:
        breaks = breaking_changes(json.loads(options.file.read_bytes()), document)
        if breaks:
            sys.exit("\n  ".join([f"{options.file} is unchanged, as these would break its clients:", *breaks]))
    options.file.parent.mkdir(parents=True, exist_ok=True)
    options.file.write_text(json.dumps(document, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
