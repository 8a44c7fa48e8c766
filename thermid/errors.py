"""The one error that the library raises for bad input, and its one Python warning."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the remedy."""


class ExtrapolationWarning(UserWarning):
    """A curve was called outside the range over which it was fitted."""


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put a file's or a key's name before the message of any InputError."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{place}:"):
            raise
        raise InputError(f"{place}: {error}") from None
