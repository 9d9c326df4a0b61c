"""The one way a Numba kernel is compiled and cached."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock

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


@contextmanager
def compiling_from(first: Callable[..., Any]) -> Iterator[None]:
    """Run as plain Python the kernels that are called before `first`, and so reach it without compiling them."""
    interpreted = set()

    def stand_in(compiled: Any, compile_for: Callable[..., Any], *arguments: Any) -> Any:
        if not cast(Any, first).overloads and compiled is not first:
            interpreted.add(compiled)
        return partial(_interpret, compiled, compile_for) if compiled in interpreted else compile_for(*arguments)

    for compiled in _KERNELS:  # Numba calls this method when no compiled version fits, and runs what it returns
        compiled._compile_for_args = partial(stand_in, compiled, compiled._compile_for_args)
    try:
        yield
    finally:
        for compiled in _KERNELS:
            vars(compiled).pop("_compile_for_args", None)


def _interpret(compiled: Any, compile_for: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return compiled.py_func(*arguments)
    except NotImplementedError:  # it uses an intrinsic, which Python cannot run
        return compile_for(*arguments)(*arguments)


def _compile_alone(cache: KernelCache, compile_signature: Callable[[Any], Any], signature: Any) -> Any:
    with global_compiler_lock, cache.locked():  # in this order in every thread
        return compile_signature(signature)


def _compile(function: Callable[Arguments, Value], **options: bool) -> Callable[Arguments, Value]:
    compiled = numba.njit(function, nogil=True, error_model="numpy", fastmath={"contract", "reassoc"}, **options)
    compiled._cache = KernelCache(function)  # what `cache=True` does, with Numba's own class
    if hasattr(compiled, "compile"):  # unless NUMBA_DISABLE_JIT is set
        compiled.compile = partial(_compile_alone, compiled._cache, compiled.compile)
    _KERNELS.append(compiled)
    return cast(Callable[Arguments, Value], compiled)
