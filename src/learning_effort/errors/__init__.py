"""What the library raises, beyond ``ValueError`` for a bad argument."""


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
