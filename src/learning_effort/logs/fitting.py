"""A smooth, rising learning curve through noisy measurements.

It first tells apart the ways in which performance falls: noise, spikes, swings and failure.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline
from scipy.ndimage import label, median_filter
from scipy.optimize import isotonic_regression, nnls
from scipy.special import betaincc, pdtr

from .._numerics import NEGLIGIBLE, ROUNDING, TINY, Floats
from ..curve import LearningCurve, checked_samples
from ..errors import LogError, warn

BINS = 1500  # Rows are averaged in this many bins, which makes the fit's cost linear in rows.
# Bins are even in a blend of clock, gain and, to resolve the start, log(1 + EARLY × clock).
EARLY, EARLY_WEIGHT = 1000, 1 / 14
PIECES = (1, 2, 3, 4, 6, 8, 11, 15, 20, 28, 40, 56, 80, 120)  # The sizes of spline that are tried.
FEW_ROWS = 30  # Fewer cannot tell noise from shape, so they are only made monotone.
STAIRCASE_ROWS, STAIRCASE_TURNS = 200, 20  # A long log that stalls and rises so often is rounded.
CLIFF = 0.02  # A rise between two rows of this share of the gain is too steep for a spline.
SETBACK = 0.15  # A fall of this share of the gain is worth a warning or, at the end, a refusal.
AGAIN = 2.5  # A run may end this many times further down than it has recovered from before.
REACH, NEARBY, BLOCKS = 4, 31, 40  # Rows to each side of a level, rows for noise, blocks of a run.
# In deviations of the noise: a row that is away from its level, a sudden or sure change, and a
# fall that chance cannot explain even in a long log.
AWAY, SURE, CERTAIN = 3, 6, 8
# How often white noise may pass for learning, and for a decline.
RISE_BY_CHANCE, FALL_BY_CHANCE = 0.02, 0.002
# Past this row the events below are rare enough to be Poisson. No log's noise takes more steps.
EXACT_ROWS, MOST_STEPS = 50, 50
MEDIAN_BEND = 1.652  # The median size of a second difference of white noise with unit deviation.


def fit_curve(clock: ArrayLike, performance: ArrayLike) -> LearningCurve:
    """Fit a learning curve that never falls to noisy performance.

    Values that already rise throughout are interpolated. Otherwise spikes are left out
    and a monotone cubic spline is fitted. Its knots crowd where performance changes, which
    keeps real plateaus, and their number is chosen by the Bayesian information criterion.
    A steep start is kept, and the fit stays within the range of the values.

    Raises:
        LogError: Performance ends well below its best, or does not rise above its noise.

    >>> clock = np.linspace(0, 5, 2000)
    >>> noise = np.random.default_rng(0).normal(0, 0.01, 2000)
    >>> round(float(fit_curve(clock, 1 - np.exp(-clock) + noise)(5.0)), 1)
    1.0
    """
    return fit_with_start(clock, performance)[0]


def fit_with_start(clock: ArrayLike, performance: ArrayLike) -> tuple[LearningCurve, float]:
    """The curve, and the fitted first value from which it counts."""
    clocks, values = checked_samples(clock, performance)
    if clocks[0] != 0 or np.any(np.diff(clocks) < 0) or not clocks[-1]:
        raise ValueError("clock must start at 0, be sorted, and advance")
    # While the rate is zero the clock stands still, and those rows measure one point.
    firsts = np.flatnonzero(np.diff(clocks, prepend=-1.0) > 0)
    clocks, values = clocks[firsts], _means(values, firsts)
    gains = np.diff(values)
    rounded = (
        len(values) > STAIRCASE_ROWS and np.count_nonzero(np.diff(gains > 0)) > STAIRCASE_TURNS
    )
    if gains.min() >= 0 and gains.any() and not rounded:
        return LearningCurve(clocks, values), float(values[0])
    kept = _rows_to_fit(values)
    clocks, values = clocks[kept], values[kept]
    if len(values) < FEW_ROWS:
        grid, fitted = clocks / clocks[-1], isotonic_regression(values).x
    else:
        grid, fitted = _monotone_spline(clocks / clocks[-1], values)
    return LearningCurve(grid * clocks[-1], fitted), float(fitted[0])


def _means(values: Floats, firsts: np.ndarray) -> Floats:
    return np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))


def _monotone_spline(x: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The fit is given only where there are rows, so it is joined up as a clean log would be."""
    rough = isotonic_regression(values).x
    gain = rough[-1] - rough[0] or 1.0
    # The last row has no later one to confirm a rise.
    steep = np.diff(rough) > np.maximum(CLIFF * gain, AWAY * _usual_change(values)[1:])
    cliffs = np.flatnonzero(steep[:-1]) + 1
    length = x + EARLY_WEIGHT * np.log1p(EARLY * x) + (rough - rough[0]) / gain
    even = np.searchsorted(length, np.linspace(0, length[-1], BINS, endpoint=False))
    firsts = np.union1d(even, cliffs)
    counts = np.diff(firsts, append=len(x))
    centres, means, lengths = (_means(each, firsts) for each in (x, values, length))
    grid = np.concatenate([[0.0], centres[1:-1], [1.0]])
    level, unit = means[0], np.ptp(means) or 1.0
    target = (means - level) / unit * np.sqrt(counts)
    fits: dict[float, Floats] = {}
    for pieces in PIECES:
        if fits and pieces + 3 > len(centres) / 2:
            break
        nearest = np.searchsorted(lengths, lengths[-1] * np.arange(1, pieces) / pieces)
        inner = np.unique(centres[nearest.clip(1, len(centres) - 2)])
        ramps = _ramps(centres, inner, x[cliffs]) * np.sqrt(counts)[:, None]
        q, r = np.linalg.qr(ramps)
        solution = nnls(np.column_stack([-r[:, 0], r]), q.T @ target, maxiter=100 * len(r))[0]
        increments = np.append(solution[1] - solution[0], solution[2:])
        squares = np.square(ramps @ increments - target).sum() + NEGLIGIBLE**2
        score = len(centres) * np.log(squares) + len(increments) * np.log(len(centres))
        fits.setdefault(score, level + unit * _ramps(grid, inner, x[cliffs]) @ increments)
    return grid, np.maximum.accumulate(fits[min(fits)]).clip(values.min(), values.max())


def _ramps(x: Floats, inner_knots: Floats, cliffs: Floats) -> Floats:
    """A constant, and functions that rise: sums of cubic B-splines, and a step at each cliff."""
    knots = np.concatenate([np.zeros(4), inner_knots, np.ones(4)])
    basis = BSpline.design_matrix(x, knots, 3).toarray()
    return np.column_stack([np.cumsum(basis[:, ::-1], axis=1)[:, ::-1], x[:, None] >= cliffs])


def _noise(values: Floats) -> float:
    """The standard deviation of white noise, from second differences, which ignore a trend."""
    return float(np.median(np.abs(np.diff(values, 2))) / MEDIAN_BEND) if len(values) > 2 else 0.0


def _usual_change(values: Floats) -> Floats:
    """How much neighbouring rows differ near each row. For white noise, about its deviation."""
    changes = np.abs(np.diff(values, append=values[-2]))
    # Rounded values may mostly stand still, and then move by their last digit.
    least = max(np.median(changes), changes[changes > 0].min() if changes.any() else 0.0)
    return np.maximum(median_filter(changes, size=min(NEARBY, len(changes)), mode="reflect"), least)


def _rows_to_fit(values: Floats) -> np.ndarray:
    """All but the spikes, of a run that rises above its noise and does not end in failure."""
    spikes, depths = _spikes(values)
    # Spikes count as noise, but one huge spike must not hide a rise.
    tamed = values.clip(values[~spikes].min(), values[~spikes].max())
    rises = _chance_of_rise(tamed) < RISE_BY_CHANCE
    if rises or _chance_of_rise(-tamed) < FALL_BY_CHANCE:
        _check_falls(values[~spikes], depths.max(initial=0))
    if not rises:
        raise LogError("performance does not rise above its noise, so there is nothing to plan")
    if (deep := np.count_nonzero(depths > SETBACK * np.ptp(values[~spikes]))) > REACH:
        warn(f"left out {deep:,} rows in which performance fell and then recovered")
    return ~spikes


def _chance_of_rise(values: Floats) -> float:
    """How often a rising fit explains as much of Gaussian white noise (Bartholomew's test)."""
    if (span := np.ptp(values)) <= ROUNDING * np.abs(values).max():
        return 1.0
    values = (values - values[0]) / span
    explained = isotonic_regression(values).x.var() / values.var()
    # A fit to noise takes k steps up as often as k of some events with chances 1/2, 1/3, … occur.
    rows, steps = len(values), np.arange(1, min(len(values), MOST_STEPS))
    chances = np.ones(1)
    for row in range(2, min(rows, EXACT_ROWS) + 1):
        chances = np.convolve(chances, [1 - 1 / row, 1 / row])
    rare = np.diff(pdtr(np.arange(MOST_STEPS), np.log(max(rows / EXACT_ROWS, 1))), prepend=0)
    tails = betaincc(steps / 2, np.maximum(rows - 1 - steps, TINY) / 2, min(explained, 1))
    return float(np.convolve(chances, rare)[steps] @ tails)


def _spikes(values: Floats) -> tuple[np.ndarray, Floats]:
    """Stretches of rows that jump away from the level reached, and come back however late.

    Returns them as a mask, and how far away each is. A running median leaves rising data alone,
    so no rise is a spike, however steep.
    """
    typical = median_filter(values, size=2 * REACH + 1, mode="nearest")
    level = np.maximum.accumulate(typical)
    rows = np.arange(len(values))
    soon = level[np.minimum(rows + REACH, rows[-1])]
    # Judge by the change where the level was reached, since a blow-up brings noise of its own.
    change = _usual_change(values)[np.maximum.accumulate(np.where(typical == level, rows, 0))]
    distance = np.maximum(level - values, values - soon).clip(0)
    stretch = label(distance > AWAY * change)[0]
    jumps = np.diff(distance, prepend=0) > SURE * change
    found = np.isin(stretch, stretch[jumps]) & (stretch != stretch[-1]) & (stretch > 0)
    return found, distance[found]


def _check_falls(values: Floats, deepest_spike: float) -> None:
    """Refuse a run that ends far below its best, unless it has come back from such falls before."""
    # Medians of blocks show a slow decline that is smaller than the noise of one row.
    size = max(len(values) // BLOCKS, 1)
    skipped = len(values) % size
    levels = np.median(values[skipped:].reshape(-1, size), axis=1)
    gain = levels.max() - min(levels[0], values[0])
    falls = np.maximum.accumulate(levels) - levels
    regained = np.minimum(falls, np.maximum.accumulate(levels[::-1])[::-1] - levels).max()

    def allowed(survived: float) -> float:
        return max(SETBACK * gain, min(AGAIN * survived, gain / 2))

    row_change = _usual_change(values)[skipped + size * levels.argmax()]
    declines = falls[-1] > max(allowed(regained), min(CERTAIN * _noise(levels), gain))
    survived = max(regained, deepest_spike)
    plunges = levels.max() - values[-1] > max(allowed(survived), CERTAIN * row_change)
    if declines or plunges:
        raise LogError(
            "performance falls (the loss rises) by the end: the run diverged or overfitted, or a "
            "loss was read as a performance or the reverse; delete the rows after its best, or "
            "check the columns"
        )
    if gain and falls.max() > max(SETBACK * gain, CERTAIN * _noise(values) / np.sqrt(size)):
        warn(
            f"the log is noisy: performance swings down by up to {falls.max() / gain:.0%} of its "
            "gain, which the fit averages out; look at the fit before trusting the plan"
        )
