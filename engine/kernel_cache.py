"""Where compiled kernels are kept between runs. The folder may be read-only, full or missing."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from numba.core.caching import CompileResultCacheImpl, FunctionCache, UserProvidedCacheLocator

from engine.version import module_digest


class _Locator(UserProvidedCacheLocator):  # type: ignore[misc]
    """Numba notices an edit to a kernel's own file but not to its callees', so the folder is named after them all."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
        root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache / "meshprice")
        self._folder = root / f"{function.__module__}-{module_digest(function.__module__)}"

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

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)
