"""What the library raises, beyond ``ValueError`` for a bad argument."""

import sys
import warnings


class ConvergenceError(RuntimeError):
    """A solver stopped before it met its tolerance."""


class DivergenceError(FloatingPointError):
    """A training run blew up."""


class CurveTooShortError(ValueError):
    """A schedule runs past the last sample of the learning curve."""


class LogError(ValueError):
    """A training log cannot be read, or does not describe learning."""


class PlanWarning(UserWarning):
    """A result is usable but carries a caveat, which the message names."""


def warn(message: str) -> None:
    """Issue a `PlanWarning` at the user's own line, however deep in the library it arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("learning_effort."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, PlanWarning, stacklevel=level)
