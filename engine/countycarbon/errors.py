"""The one exception that the library raises on purpose."""


class InputError(ValueError):
    """A file, table or setting cannot be used. The message names the cause and what to do."""
