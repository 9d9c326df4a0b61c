"""The one way a Numba kernel is compiled and cached."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba

from engine.version import module_digest

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_KERNELS: list[Any] = []


def _cache_folder(module: str) -> str:
    """Numba notices an edit to a kernel's own file but not to its callees', so the folder is named after them all."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache / "meshprice")
    return str(root / module_digest(module))


def kernel(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Compile on first call. Sums may be reordered and fused; NaN and infinity keep their meaning."""
    return _compile(function)


def inlined(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """A kernel so small that a call, with its counting of array references, would cost more than its work."""
    return _compile(function, forceinline=True)


def has_compiled() -> bool:
    """Whether this process has met a kernel that the disk cache lacked."""
    return any(compiled.stats.cache_misses for compiled in _KERNELS if hasattr(compiled, "stats"))


def _compile(function: Callable[Arguments, Value], **options: bool) -> Callable[Arguments, Value]:
    outer_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _cache_folder(function.__module__)
    try:
        compiled = numba.njit(
            function, cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc"}, **options
        )
    finally:
        numba.config.CACHE_DIR = outer_folder
    _KERNELS.append(compiled)
    return cast(Callable[Arguments, Value], compiled)
