"""The error that every layer raises for bad input."""


class InputError(ValueError):
    """The user can mend this. The message names the cause; the command prints it and exits with 2."""
