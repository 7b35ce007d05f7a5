"""Compiling loops with numba, with a cache on disk wherever one can be kept."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pickle import UnpicklingError
from typing import Any

from numba import njit
from numba.extending import register_jitable

# What a full disk, or a file that a killed job left half written, gives rise to.
_CACHE_ERRORS = (OSError, EOFError, UnpicklingError)
# No counting of references, and no wrapper for calls from C.
_INNER = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}


def compiled(
    function: Callable[..., Any] | None = None, /, *, inner: bool = False, **options: Any
) -> Any:
    """Compile a function, as ``@compiled`` or with numba's options as ``@compiled(inline=...)``.

    The cache only saves time. Where it cannot be written or read, as in a container or over a
    quota, the function is compiled in each process.

    An `inner` function is called only by compiled ones. It compiles sooner and may be called in a
    hot loop, but can make no arrays, and its division by zero raises nothing.
    """
    if function is None:
        return partial(compiled, inner=inner, **options)
    if inner:
        return register_jitable(**_INNER | options)(function)
    try:
        dispatcher = njit(cache=True, **options)(function)
    except RuntimeError:  # No folder can be written.
        return njit(**options)(function)
    if hasattr(dispatcher, "_cache"):
        dispatcher._cache = _ForgivingCache(dispatcher._cache)
    return dispatcher


class _ForgivingCache:
    """numba's cache of one function, without its errors."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._cache.load_overload(*arguments)
        except _CACHE_ERRORS:
            with suppress(OSError):
                self._cache.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(*_CACHE_ERRORS):
            self._cache.save_overload(*arguments)
