"""Compilation with numba: cached where a cache can be written, and announced when it happens."""

from __future__ import annotations

import logging
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import is_jitted

from thermid.forward import equations
from thermid.forward.kernel_cache import CheckedCache, say_not_cached

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN and infinity keep their meaning: gaps and failed solves depend on them.
_ARITHMETIC: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}
# Kernels are plain loops that allocate nothing. So they need no reference counting, and no array expressions rewritten.
_OPTIONS: dict[str, Any] = _ARITHMETIC | {"no_cfunc_wrapper": True, "_nrt": False, "no_rewrites": True}
_HELPER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}


def compiled(function: Function) -> Function:
    """A kernel that Python calls."""
    helpers = (value.py_func for value in function.__globals__.values() if is_jitted(value))
    return _cached(function, {equations.__file__, *(own.__code__.co_filename for own in helpers)})


def compiled_from(*sources: Path) -> Callable[[Function], Function]:
    """For a large kernel, whose parts are spread over these files."""
    files = {equations.__file__, *map(str, sources)}
    return lambda function: _cached(function, files)


def _cached(function: Function, sources: set[str]) -> Function:
    # numba watches only a kernel's own file, so the name that it is cached under reflects its helpers' too.
    kernel, files = numba.njit(nogil=True, **_OPTIONS)(function), sorted(sources)
    try:
        function.__qualname__ += f"_{zlib.crc32(b''.join(Path(file).read_bytes() for file in files)):08x}"
        kernel._cache = CheckedCache(function)
    except (RuntimeError, OSError):  # neither the installation nor the user's cache folder is writable
        _Notice.cached = False
    return cast(Function, kernel)


def helper(function: Function) -> Function:
    """A part of a kernel."""
    return cast(Function, numba.njit(**_HELPER_OPTIONS)(function))


# An index of this type is spared numba's test for negative values.
unsigned: Callable[[int], int] = np.uint64  # type: ignore[assignment]


class _Notice(event.Listener):
    given = False
    cached = True

    def on_start(self, compilation: event.Event) -> None:
        if not self.given and compilation.data["dispatcher"].py_func.__module__.startswith("thermid."):
            self.given = True
            if self.cached:
                logging.getLogger("thermid").info("Compiling the solver; later runs take it from the cache.")
            else:
                say_not_cached("no cache folder is writable")

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", _Notice())
