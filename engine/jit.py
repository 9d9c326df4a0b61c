"""The one way a Numba kernel is compiled and cached."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba

from engine.kernel_cache import KernelCache

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_KERNELS: list[Any] = []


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
    compiled = numba.njit(function, nogil=True, error_model="numpy", fastmath={"contract", "reassoc"}, **options)
    compiled._cache = KernelCache(function)  # what `cache=True` does, with Numba's own class
    _KERNELS.append(compiled)
    return cast(Callable[Arguments, Value], compiled)
