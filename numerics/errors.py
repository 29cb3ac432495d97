"""The errors that are raised on purpose, so that they can be told from bugs."""


class BadInput(ValueError):
    """An argument or a file is not acceptable. The message says what to change."""


class BadType(BadInput, TypeError):
    """An argument has the wrong type."""


class OutOfReach(BadInput):
    """The result cannot be computed accurately in float64."""
