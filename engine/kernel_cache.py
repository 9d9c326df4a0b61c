"""Where compiled kernels are kept between runs. The folder may be read-only, full or missing."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Self

from numba.core.caching import CompileResultCacheImpl, FunctionCache, UserProvidedCacheLocator

from engine.version import module_digest

if sys.platform != "win32":
    import fcntl

_may_compile = ContextVar("may_compile", default=True)


class NotCached(BaseException):
    """A kernel was missing under `cached_only`. It is no Exception, so that no solver takes it for its own failure."""


@contextmanager
def cached_only() -> Iterator[None]:
    """Raise NotCached in place of compiling."""
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


def is_writable() -> bool:
    with suppress(OSError):
        _root().mkdir(parents=True, exist_ok=True)
    return os.access(_root(), os.W_OK)


def _root() -> Path:
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache / "meshprice")


class _Locator(UserProvidedCacheLocator):  # type: ignore[misc]
    """Numba notices an edit to a kernel's own file but not to its callees', so the folder is named after them all."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        self._folder = _root() / f"{function.__module__}-{module_digest(function.__module__)}"

    def get_cache_path(self) -> str:
        return str(self._folder)

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> Self:
        """Numba's own locators turn down a folder that they cannot write to, even if it holds the kernel."""
        return cls(function, file)


class _Storage(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class KernelCache(FunctionCache):  # type: ignore[misc]
    """A kernel that cannot be read is compiled, and one that cannot be written is compiled again by the next run."""

    _impl_class = _Storage
    _is_locked = False

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Against other processes, which then load the kernel in place of compiling it too.

        Unlocked, two that save different signatures can also take one file name. Locks nest as calls do, so they
        cannot deadlock.
        """
        with ExitStack() as held:
            if sys.platform != "win32" and not self._is_locked:  # a kernel may call itself
                with suppress(OSError):
                    os.makedirs(self.cache_path, exist_ok=True)
                    file = held.enter_context(Path(self.cache_path, f"{self._impl.filename_base}.lock").open("w"))
                    fcntl.flock(file, fcntl.LOCK_EX)
                    held.callback(fcntl.flock, file, fcntl.LOCK_UN)  # a fork may have kept the file open
                self._is_locked = True
                held.callback(setattr, self, "_is_locked", False)
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError):
            if (compiled := super().load_overload(signature, context)) is not None:
                return compiled
        if not _may_compile.get():
            raise NotCached
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)
