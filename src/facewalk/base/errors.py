"""The error that bad input raises."""


class ModelError(ValueError):
    """A problem, a file or an option can't be used. The message names the cause and the place."""
