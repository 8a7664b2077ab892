"""A curve that no route rises above: the most that each total clock can buy."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ..._numerics import ROUNDING_32, Floats
from ...curve import LearningCurve
from .routes import Samples, distinct

# The shares by which a chord may fall below the curve, and rise above it, before it is split.
BELOW, ABOVE = 1e-4, 2e-3
STEEP = 0.05  # A cell that gains this share is split too, as it may hide a step on each side.
MOST_SPLITS = 24  # Halving would never end at a sheer cliff.
SHARES = np.linspace(0, 1, 65) ** 2  # Each cell is credited with the gain at its end, to be safe.
EVERY, EVEN = 8, 33  # The first nodes are every eighth of each curve's, and a few even ones.


def most_gain(curves: Sequence[LearningCurve], reach: float) -> float:
    """A quick bound on what one clock of `reach` can buy, by charging a price for the clock."""
    clock = min(reach, sum(curve.end for curve in curves)) * SHARES
    gains = np.array([curve(np.minimum(clock[1:], curve.end)) for curve in curves])
    prices = gains[:, -1].sum() / clock[-1] * SHARES
    profits = (gains - prices[:, None, None] * clock[:-1]).max(axis=2).sum(axis=1)
    return float(np.min(profits + prices * clock[-1]))


def best_splits(tasks: Sequence[Samples], reach: float) -> Samples:
    """The sup-convolution. No learner need be able to follow it, since it may undo past work."""
    return reduce(lambda one, other: _combined(one, other, reach), map(_raised, tasks))


def _raised(task: Samples) -> Samples:
    """Every other sample, raised until the chords clear the curve."""
    clock, performance = task.clock[::2], task.performance[::2]
    sag = task.performance[1::2] - np.interp(task.clock[1::2], clock, performance)
    return _clearing(clock, performance, sag)


def _clearing(clock: Floats, performance: Floats, sag: Floats) -> Samples:
    """A chord that sags by d at its middle is nowhere more than 2d below a concave curve."""
    lift = 2 * np.maximum(np.append(sag, 0.0), np.append(0.0, sag)).clip(0)
    lift[0] = 0.0
    return Samples(clock, np.maximum.accumulate(performance + lift))


def _combined(one: Samples, other: Samples, reach: float) -> Samples:
    def most(total: Floats) -> Floats:
        """Along straight pieces, the best split leaves one of the two at a node."""
        found = []
        for first, second in ((one, other), (other, one)):
            rest = np.interp(total - first.clock[:, None], *second, left=-np.inf)
            found.append((first.performance[:, None] + rest).max(axis=0))
        return np.maximum(*found)

    end = min(one.clock[-1] + other.clock[-1], reach)
    clock = np.concatenate([one.clock[::EVERY], other.clock[::EVERY], np.linspace(0, end, EVEN)])
    clock = np.unique(clock[clock <= end])
    clock = clock[distinct(clock)]
    performance = most(clock)
    sag, unsure = np.zeros(len(clock) - 1), np.arange(len(clock) - 1)
    for _ in range(MOST_SPLITS):
        middles = (clock[unsure] + clock[unsure + 1]) / 2
        values = most(middles)
        sag[unsure] = missed = values - (performance[unsure] + performance[unsure + 1]) / 2
        rise = performance[unsure + 1] - performance[unsure]
        scale = values + ROUNDING_32 * performance[-1]
        split = (missed > BELOW * scale) | (-missed > ABOVE * scale) | (rise > STEEP * scale)
        if not (unsure := unsure[split]).size:
            break
        clock = np.insert(clock, unsure + 1, middles[split])
        performance = np.insert(performance, unsure + 1, values[split])
        sag = np.insert(sag, unsure + 1, sag[unsure])
        unsure = ((unsure + np.arange(len(unsure)))[:, None] + [0, 1]).ravel()
    return _clearing(clock, performance, sag)
