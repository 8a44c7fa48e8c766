"""Compilation with numba: cached where a cache can be written, and announced when it happens."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN and infinity keep their meaning: gaps and failed solves depend on them.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """A kernel that Python calls."""
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the installation nor the user's cache folder is writable
        return numba.njit(nogil=True, **_OPTIONS)(function)


def helper(function: Function) -> Function:
    """A part of a kernel. It allocates nothing, which spares the reference counting of its arrays."""
    return numba.njit(no_cpython_wrapper=True, _nrt=False, forceinline=True, **_OPTIONS)(function)


class _Notice(event.Listener):
    given = False

    def on_start(self, compilation: event.Event) -> None:
        if not self.given and compilation.data["dispatcher"].py_func.__module__.startswith("thermid."):
            self.given = True
            logging.getLogger("thermid").info("Compiling the solver; later runs take it from the cache.")

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", _Notice())
