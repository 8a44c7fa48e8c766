"""Identify thermal conductivity k(T), with 95 % limits, from thermocouple records."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from thermid._version import __version__
from thermid.errors import ExtrapolationWarning, InputError

if TYPE_CHECKING:
    from thermid import optimize
    from thermid.api import (
        batch,
        design,
        export,
        generate,
        identify,
        import_log,
        kinetics,
        load,
        load_result,
        objective,
        plot,
        predict,
        report_html,
        save,
        simulate,
        size,
    )

__all__ = [
    "ExtrapolationWarning",
    "InputError",
    "__version__",
    "batch",
    "design",
    "export",
    "generate",
    "identify",
    "import_log",
    "kinetics",
    "load",
    "load_result",
    "objective",
    "optimize",
    "plot",
    "predict",
    "report_html",
    "save",
    "simulate",
    "size",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `thermid --help` loads no numerical library."""
    if name == "optimize":
        return import_module("thermid.optimize")
    if name in __all__:
        return getattr(import_module("thermid.api"), name)
    raise AttributeError(f"module 'thermid' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
