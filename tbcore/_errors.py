"""The three ways in which tbcore declines to answer."""


class ModelError(ValueError):
    """Bad input. The message names the place and the cause."""


class Unavailable(RuntimeError):
    """A result that could not be had. The message gives the reason and the remedy."""


class ModelWarning(UserWarning):
    """A model that can be analysed, but probably is not what its author meant."""
