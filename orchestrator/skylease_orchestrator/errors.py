"""The two failures that reach users as a message rather than a traceback."""


class InputError(Exception):
    """Bad input. The message names the file, the field and the cause. Exit status 2."""


class RunError(Exception):
    """A run that could not go on. Exit status 1."""
