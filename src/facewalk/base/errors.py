"""The errors that pass between layers."""


class ModelError(ValueError):
    """A problem, a file or an option can't be used. The message names the cause and the place."""


class Unsuited(Exception):
    """This way of bounding doesn't apply to the problem."""
