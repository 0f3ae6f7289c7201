"""The failure that bad input causes."""


class InputError(Exception):
    """Bad input. The message names the file, the field and the cause. Exit status 2."""
