"""Performance as a function of the learning clock."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline, CubicSpline, PchipInterpolator

from ._numerics import LAST_DIGITS, NEGLIGIBLE, ROUNDING, Floats
from .errors import CurveTooShortError, _validate

MAX_SAMPLES = 10_000_000  # The splines through more would take gigabytes.
# Dips smaller than this share of the total gain are taken for rounding and levelled.
ROUNDING_DIP = 1e-4
LEEWAY = 1.5  # A spline's slope may differ from PCHIP's by this factor. Beyond it, it is ringing.


class LearningCurve:
    """Samples of p(s), the performance after learning at unit rate until the clock reads s.

    A monotone cubic joins the samples, so plateaus stay flat. Performance is counted from its
    first value. It must not fall: smooth a noisy curve with ``fit_curve`` first.

    Args:
        clock: Increasing values of s that start at 0, with any spacing.
        performance: One value for each; a negated loss will do.
        curvature: The largest eigenvalue of the loss's Hessian along the path, if it is known.
            It lets :meth:`Plan.to_optax` warn of a step that is too large.

    >>> curve = LearningCurve([0.0, 1.0, 3.0], [-2.0, -1.0, -0.5])
    >>> float(curve(3.0))
    1.5
    """

    curvature: float | None = None

    def __init__(
        self, clock: ArrayLike, performance: ArrayLike, *, curvature: float | None = None
    ) -> None:
        if curvature is not None:
            self.curvature = _validate.finite("curvature", curvature)
        self.clock, values = checked_samples(clock, performance)
        _check_clock(self.clock)
        self.performance = _rising(self.clock, values - values[0])
        self.clock.flags.writeable = self.performance.flags.writeable = False
        self._spline = _monotone_cubic(self.clock, self.performance)

    @property
    def end(self) -> float:
        """The last clock value."""
        return float(self.clock[-1])

    def __call__(self, clock: ArrayLike, derivative: int = 0) -> Floats:
        """Return p, or one of its derivatives, anywhere between the first and last sample."""
        clock = np.asarray(clock, dtype=np.float64)
        least, most = clock.min(initial=0.0), clock.max(initial=0.0)
        if not least >= 0:
            raise ValueError(f"clock must not be negative or NaN, got {least}")
        if most > self.end * (1 + NEGLIGIBLE):
            raise CurveTooShortError(
                f"the clock reaches {most:.4g} but the curve ends at {self.end:.4g}; "
                "supply a longer curve"
            )
        return self._spline(clock, derivative)

    def __repr__(self) -> str:
        return (
            f"LearningCurve({len(self.clock)} samples, clock 0 to {self.end:.4g}, "
            f"gain {self.performance[-1]:.4g})"
        )


def checked_samples(clock: ArrayLike, performance: ArrayLike) -> tuple[Floats, Floats]:
    _validate.count("the number of samples", np.size(clock), least=2, most=MAX_SAMPLES)
    clocks = _validate.finite_array("clock", clock)
    values = _validate.finite_array("performance", performance)
    if values.shape != clocks.shape:
        raise ValueError(
            "clock and performance must have the same length, "
            f"got shapes {clocks.shape} and {values.shape}"
        )
    return clocks, values


def _check_clock(clock: Floats) -> None:
    stalls = np.flatnonzero(np.diff(clock) <= 0)
    if stalls.size:
        i = stalls[0] + 1
        raise ValueError(
            f"clock must be sorted and strictly increasing, but clock[{i}] = {clock[i]:g} "
            f"follows {clock[i - 1]:g}"
        )
    if clock[0] != 0:
        raise ValueError(f"clock must start at 0, got {clock[0]:g}; subtract the first value")


def _rising(clock: Floats, performance: Floats) -> Floats:
    best = np.maximum.accumulate(performance)
    dips = best - performance
    worst = dips.argmax()
    if dips[worst] > ROUNDING_DIP * best[-1]:
        raise ValueError(
            f"performance falls by {dips[worst]:.3g} by clock {clock[worst]:.4g}, but a learning "
            "curve never decreases; negate a loss, and smooth noisy values with fit_curve"
        )
    return best


def _monotone_cubic(clock: Floats, performance: Floats) -> CubicHermiteSpline:
    """A spline's accurate slopes where they stay near PCHIP's, which never ring."""
    # Two samples that differ by rounding alone, as merged grids leave, would fake a flat step.
    apart = np.diff(clock) > LAST_DIGITS * clock[1:]
    distinct = np.append(True, apart | (np.diff(performance) > ROUNDING * performance[-1]))
    clock, performance = clock[distinct], performance[distinct]
    # Slopes that underflow make PCHIP's harmonic mean overflow, on its way to the right zero.
    with np.errstate(over="ignore"):
        safe = PchipInterpolator(clock, performance)(clock, 1).clip(0)
    # The spline's linear system is best conditioned in units of the curve's length. Dividing by a
    # power of two keeps close samples apart.
    unit = np.ldexp(1.0, np.frexp(clock[-1])[1])
    accurate = CubicSpline(clock / unit, performance)(clock / unit, 1) / unit
    return monotone_hermite(clock, performance, np.clip(accurate, safe / LEEWAY, safe * LEEWAY))


def monotone_hermite(clock: Floats, performance: Floats, slopes: Floats) -> CubicHermiteSpline:
    """Slopes above three times a neighbouring secant would overshoot, so they are capped."""
    secants = np.diff(performance) / np.diff(clock)
    limit = 3 * np.minimum(np.append(secants, np.inf), np.append(np.inf, secants))
    return CubicHermiteSpline(clock, performance, np.minimum(slopes, limit))
