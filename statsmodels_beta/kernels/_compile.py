"""How every kernel is compiled: its numba options, its cache and the notice of a first use."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from .._util.progress import someone_is_watching

_Function = TypeVar("_Function", bound=Callable[..., Any])

_NOTICE = "statsmodels_beta is compiling code for its first use, which can take several seconds."
# Compilations that follow each other within this many seconds are one wait, with one notice.
_SAME_WAIT = 5.0


class _ForgivingCache(FunctionCache):
    """numba's cache on disk, in which a fault costs a compilation and not the fit."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        # The disk may be full, or hold a damaged index that cannot be replaced.
        with suppress(Exception):
            super().save_overload(sig, data)


class _CompileNotice(event.Listener):
    """Say why a fit is slow when it has to compile. Logs and pipes get no notice."""

    def __init__(self) -> None:
        self._depth = 0
        self._last_end = -float("inf")

    def on_start(self, compilation: event.Event) -> None:
        if not self._is_ours(compilation):
            return
        self._depth += 1
        if self._depth == 1 and time.monotonic() - self._last_end > _SAME_WAIT:
            with suppress(OSError, ValueError):  # The stream may be closed.
                if someone_is_watching():
                    print(_NOTICE, file=sys.stderr, flush=True)

    def on_end(self, compilation: event.Event) -> None:
        if self._is_ours(compilation):
            self._depth -= 1
            self._last_end = time.monotonic()

    @staticmethod
    def _is_ours(compilation: event.Event) -> bool:
        return str(compilation.data["dispatcher"].py_func.__module__).startswith(__package__)


event.register("numba:compile", _CompileNotice())


def _compile(function: _Function, **options: Any) -> _Function:
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # numba tries the install folder, then the user's cache folder, and raises if it can write to
    # neither. The kernel is then compiled once per process.
    with suppress(RuntimeError):
        compiled._cache = _ForgivingCache(function)  # What cache=True does with numba's own class.
    return compiled


def kernel(function: _Function) -> _Function:
    """Compile on first use, cache on disk, release the GIL, and keep IEEE arithmetic."""
    # Left unsaid, these would be inherited from whichever caller is compiled first.
    return _compile(function, fastmath=False, forceinline=False, _nrt=True)


def vector_kernel(function: _Function) -> _Function:
    """Like `kernel`, but sums may be reordered and fused, which lets reductions use SIMD.

    NaN and infinity keep their meaning. The order of a sum is fixed only within one copy of the
    code, and a process that compiles calls other copies than one that reads the cache. So these
    are always inlined, and any kernel between one and the entry point must be one too.
    """
    return _compile(function, fastmath={"contract", "reassoc"}, forceinline=True)


def lean_kernel(function: _Function) -> _Function:
    """Like `kernel`, for code that allocates nothing, so that it need not count references.

    Each count is an atomic instruction, which waits for all earlier writes to reach the cache.
    """
    return _compile(function, fastmath=False, forceinline=False, _nrt=False)


def inlined(function: _Function) -> _Function:
    """Make a function a part of the `lean_kernel` that calls it, with no cache of its own."""
    options = {"error_model": "numpy", "fastmath": False, "forceinline": True, "_nrt": False}
    return register_jitable(**options)(function)
