"""What a config's units came to in SI, so that a user can see how each was read."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Converted(NamedTuple):
    """A quantity under its key, as it was written and in SI."""

    key: str
    written: str
    value: float
    unit: str


_listener: ContextVar[list[Converted] | None] = ContextVar("conversions", default=None)


@contextmanager
def conversions() -> Iterator[list[Converted]]:
    """A list that gains each quantity with a unit, while configs are read."""
    found: list[Converted] = []
    token = _listener.set(found)
    try:
        yield found
    finally:
        _listener.reset(token)


def echo(converted: Converted) -> None:
    found = _listener.get()
    if found is not None and converted not in found:
        found.append(converted)
