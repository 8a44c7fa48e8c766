"""The errors that thermid raises on purpose."""


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the place, the cause and the remedy."""
