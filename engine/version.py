"""Fingerprints of the engine's source, which key whatever is cached from it."""

import hashlib
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path


@cache
def source_digest(pattern: bytes = b"") -> str:
    """A hash of the engine's source files in which the regular expression occurs."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if re.search(pattern, source):
            digest.update(source)
    return digest.hexdigest()[:16]


@cache
def engine_version() -> str:
    """Changes whenever a price might: with any edit to the engine, or with its numerical libraries."""
    return "-".join([source_digest(), *map(version, ("numpy", "scipy", "numba"))])
