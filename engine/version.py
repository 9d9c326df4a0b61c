"""Fingerprints of the engine's source, which key whatever is cached from it."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from (engine[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def engine_version() -> str:
    """Changes whenever a price might: with any edit to the engine, or with its numerical libraries."""
    return "-".join([_digest((_ROOT / "engine").rglob("*.py")), *map(version, ("numpy", "scipy", "numba"))])


@cache
def module_digest(module: str) -> str:
    """A hash of the module's file and of the engine's files that it imports, however indirectly."""
    found: set[Path] = set()
    pending = [module]
    while pending:
        path = _ROOT.joinpath(*pending.pop().split(".")).with_suffix(".py")
        if path not in found and path.is_file():
            found.add(path)
            pending += _imports(path)
    return _digest(found)


@cache
def _imports(path: Path) -> list[str]:
    """In `from a import b`, either of a and a.b may be a file."""
    modules = []
    for package, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        modules += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    return modules


def _digest(paths: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()[:16]
