"""The errors that evmarkets raises on purpose. Each message names its cause."""

__all__ = [
    "DataWarning",
    "EvmarketsError",
    "InfeasibleError",
    "InputError",
    "SolveError",
    "UnboundedError",
]


class EvmarketsError(Exception):
    """Base of every error below."""


class InputError(EvmarketsError, ValueError):
    """A file, parameter or array is malformed or inconsistent."""


class SolveError(EvmarketsError):
    """A solver failed, or gave an answer that does not pass the checks."""


class InfeasibleError(SolveError):
    """No decision meets all the constraints."""


class UnboundedError(SolveError):
    """The objective can be improved without end."""


class DataWarning(UserWarning):
    """Input was read, but has a gap, a repeat or a row that had to be left out."""
