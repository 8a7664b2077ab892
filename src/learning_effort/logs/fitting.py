"""A smooth, rising learning curve through noisy measurements."""

import warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline
from scipy.ndimage import median_filter
from scipy.optimize import isotonic_regression, nnls

from ..curve import MAX_SAMPLES, LearningCurve
from ..errors import LogError, PlanWarning, _validate
from ..errors._validate import Floats

BINS = 1500
# Fewer rows than this cannot tell noise from shape, so they are only made monotone.
FEW_ROWS = 30
# A loss of this share of the gain, beyond the noise, is a spike or, at the end, a failure.
SETBACK = 0.15
PIECES = (1, 2, 3, 4, 6, 8, 11, 15, 20, 28, 40, 56, 80, 120)


def fit_curve(clock: ArrayLike, performance: ArrayLike) -> LearningCurve:
    """Fit a learning curve that never falls to noisy performance.

    Values that already rise throughout are interpolated. Otherwise spikes are left out
    and a monotone cubic spline is fitted. Its knots crowd where performance changes, which
    keeps real plateaus, and their number is chosen by the Bayesian information criterion.

    Raises:
        LogError: Performance ends well below its best, or never rises.

    >>> clock = np.linspace(0, 5, 2000)
    >>> noise = np.random.default_rng(0).normal(0, 0.01, 2000)
    >>> round(float(fit_curve(clock, 1 - np.exp(-clock) + noise)(5.0)), 1)
    1.0
    """
    return fit_with_start(clock, performance)[0]


def fit_with_start(clock: ArrayLike, performance: ArrayLike) -> tuple[LearningCurve, float]:
    """The curve, and the fitted first value from which it counts."""
    _validate.count("the number of samples", np.size(clock), least=2, most=MAX_SAMPLES)
    clocks = _validate.finite_array("clock", clock)
    values = _validate.finite_array("performance", performance)
    if clocks.shape != values.shape:
        raise ValueError(f"clock has shape {clocks.shape} but performance has {values.shape}")
    if clocks[0] != 0 or np.any(np.diff(clocks) < 0) or not clocks[-1]:
        raise ValueError("clock must start at 0, be sorted, and advance")
    # While the rate is zero the clock stands still, and those rows measure one point.
    firsts = np.flatnonzero(np.diff(clocks, prepend=-1.0) > 0)
    clocks, values = clocks[firsts], _means(values, firsts)
    gains = np.diff(values)
    rounded = len(values) > 200 and np.count_nonzero(np.diff(gains > 0)) > 20
    if gains.min() >= 0 and gains.any() and not rounded:
        return LearningCurve(clocks, values), float(values[0])
    setbacks = _setbacks(values)
    if setbacks[-1] or _ends_lower(values[~setbacks]):
        raise LogError(
            "performance falls (the loss rises) by the end: the run diverged or overfitted, or a "
            "loss was read as a performance or the reverse; trim the log or check the columns"
        )
    if setbacks.sum() > 4:
        message = f"left out {setbacks.sum():,} rows in which performance fell and then recovered"
        warnings.warn(message, PlanWarning, stacklevel=3)
    clocks, values = clocks[~setbacks], values[~setbacks]
    if len(values) < FEW_ROWS:
        grid, fitted = clocks / clocks[-1], isotonic_regression(values).x
    else:
        grid, fitted = _monotone_spline(clocks / clocks[-1], _despiked(values))
    noise = _noise(values - np.interp(clocks, grid * clocks[-1], fitted))
    if fitted[-1] - fitted[0] <= 6 * noise / np.sqrt(len(values)) + 1e-12 * abs(fitted[0]):
        raise LogError("performance does not rise above its noise, so there is nothing to plan")
    return LearningCurve(grid * clocks[-1], fitted), float(fitted[0])


def _means(values: Floats, firsts: np.ndarray) -> Floats:
    return np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))


def _noise(values: Floats) -> float:
    """The standard deviation of white noise, from second differences, which ignore a trend."""
    return float(np.median(np.abs(np.diff(values, 2))) / 1.652) if len(values) > 2 else 0.0


def _setbacks(values: Floats) -> np.ndarray:
    """Rows far below a level that was reached before, however many of them there are."""
    if len(values) < FEW_ROWS:
        return np.zeros(len(values), dtype=bool)
    typical = median_filter(values, size=9, mode="nearest")
    best = np.maximum.accumulate(typical)
    bends = np.pad(np.abs(np.diff(values, 2)), 1, mode="edge")
    noise = np.maximum(median_filter(bends, size=31, mode="reflect") / 1.652, _noise(values))
    # Judge by the noise where that level was reached, since a blow-up brings noise of its own.
    reached = np.maximum.accumulate(np.where(typical == best, np.arange(len(values)), 0))
    return best - values > np.maximum(SETBACK * (best[-1] - best[0]), 8 * noise[reached])


def _ends_lower(values: Floats) -> bool:
    """Medians of blocks show a slow decline that is smaller than the noise of one row."""
    size = max(len(values) // 40, 1)
    levels = np.median(values[len(values) % size :].reshape(-1, size), axis=1)
    gain = levels.max() - min(levels[0], values[0])
    return bool(levels.max() - levels[-1] > max(SETBACK * gain, min(8 * _noise(levels), gain)))


def _despiked(values: Floats) -> Floats:
    """A running median leaves rising data alone, so only dips and spikes stand out from it."""
    typical = median_filter(values, size=9, mode="nearest")
    scatter = median_filter(np.abs(np.gradient(values)), size=31, mode="reflect")
    return np.where(np.abs(values - typical) > 10 * scatter, typical, values)


def _monotone_spline(x: Floats, values: Floats) -> tuple[Floats, Floats]:
    # Bins are even in a blend of clock, log clock and gain. They make the cost linear in rows.
    rough = isotonic_regression(values).x
    length = x + np.log1p(x * 1000) / 14 + (rough - rough[0]) / (rough[-1] - rough[0] or 1.0)
    firsts = np.unique(np.searchsorted(length, np.linspace(0, length[-1], BINS, endpoint=False)))
    counts = np.diff(firsts, append=len(x))
    centres, means = _means(x, firsts), _means(values, firsts)
    level, unit = means[0], np.ptp(means) or 1.0
    target = (means - level) / unit * np.sqrt(counts)
    best: tuple[float, BSpline] | None = None
    for pieces in PIECES:
        if best is not None and pieces + 3 > len(centres) / 2:
            break
        inner = np.quantile(centres, np.arange(1, pieces) / pieces)
        degree = min(3, len(centres) - 1)
        knots = np.concatenate([np.zeros(degree + 1), inner, np.ones(degree + 1)])
        # With rising coefficients a B-spline rises, so fit their increments, kept non-negative.
        basis = BSpline.design_matrix(centres, knots, degree).toarray()
        ramps = np.cumsum(basis[:, ::-1], axis=1)[:, ::-1] * np.sqrt(counts)[:, None]
        q, r = np.linalg.qr(ramps)
        solution = nnls(np.column_stack([-r[:, 0], r]), q.T @ target, maxiter=100 * len(r))[0]
        increments = np.append(solution[1] - solution[0], solution[2:])
        squares = np.square(ramps @ increments - target).sum() + 1e-20
        score = len(centres) * np.log(squares) + len(increments) * np.log(len(centres))
        if best is None or score < best[0]:
            best = score, BSpline(knots, level + unit * np.cumsum(increments), degree)
    assert best is not None
    breaks = np.unique(best[1].t)
    grid = np.interp(np.linspace(0, 1, 4001), np.linspace(0, 1, len(breaks)), breaks)
    return grid, np.maximum.accumulate(best[1](grid))
