"""The two failures that reach users as a message rather than a traceback."""

from skylease_data.errors import InputError

__all__ = ["InputError", "RunError"]


class RunError(Exception):
    """A run that could not go on. Exit status 1."""
