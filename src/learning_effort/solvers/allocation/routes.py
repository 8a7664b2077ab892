"""How the total clock is split among tasks, and the single curve that results."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from ..._numerics import NEGLIGIBLE, ROUNDING, TINY, Floats, midpoints, running_total, subdivided
from ...curve import LearningCurve
from ..clock.candidates import Mesh

SPLIT = 4  # Each cell of the clock solver's scan is cut into this many, so chords fit closely.
MOST_LEVELS = 4000  # The waypoints on a concave stretch, which would otherwise grow with the tasks.
BEYOND = np.array([1.001, 2.0])  # Flat samples at these multiples of a curve's end level it off.
RISING = 1e-7  # A slope that grows by this share of the steepest is convex, and not just rounded.


class Samples(NamedTuple):
    """A curve at nodes so close that straight lines may join them."""

    clock: Floats
    performance: Floats

    def between(self, first: int, last: int) -> "Samples":
        return Samples(self.clock[first : last + 1], self.performance[first : last + 1])

    @property
    def slopes(self) -> Floats:
        return np.diff(self.performance) / np.diff(self.clock)

    @property
    def convex(self) -> NDArray[np.bool_]:
        """For each interval, whether the next is steeper."""
        return np.append(np.diff(self.slopes) > RISING * self.slopes.max(), False)

    @property
    def hull_slopes(self) -> Floats:
        """Those of the lowest concave curve that is nowhere below this one."""
        return isotonic_regression(self.slopes, weights=np.diff(self.clock), increasing=False).x

    @property
    def hull(self) -> Floats:
        return running_total(self.hull_slopes * np.diff(self.clock))

    @property
    def dent(self) -> float:
        """The most that the curve falls short of its hull, as a share of the hull."""
        hull = self.hull
        return float(np.max(1 - self.performance[hull > 0] / hull[hull > 0], initial=0.0))


def sampled(curve: LearningCurve, reach: float) -> Samples:
    """The curve up to `reach`, or to where it stops rising."""
    end = min(reach, curve.clock[max(int(curve.performance.argmax()), 1)])
    nodes = Mesh(curve, end).scan_nodes()
    clock = subdivided(np.append(nodes[nodes < end * (1 - NEGLIGIBLE)], end), SPLIT)
    return Samples(clock, np.maximum.accumulate(curve(clock)))


def distinct(clock: Floats) -> NDArray[np.bool_]:
    """Readings that differ by little more than rounding would give a curve false slopes."""
    return np.append(np.diff(clock) > NEGLIGIBLE * clock[1:], True)


class Route:
    """Straight legs between waypoints. `clocks` has a row for each task, and never falls."""

    def __init__(self, clocks: Floats) -> None:
        self.clocks = clocks[:, distinct(clocks.sum(axis=0))]
        self.total = self.clocks.sum(axis=0)

    def at(self, total: Floats) -> Floats:
        return np.array([np.interp(total, self.total, clock) for clock in self.clocks])

    def curve(self, curves: Sequence[LearningCurve]) -> LearningCurve:
        gained = np.sum([curve(s) for curve, s in zip(curves, self.clocks, strict=True)], axis=0)
        return levelled_off(self.total, gained)


def levelled_off(clock: Floats, performance: Floats) -> LearningCurve:
    """A curve that ends flat, so that no schedule runs off it."""
    return LearningCurve(np.append(clock, clock[-1] * BEYOND), np.pad(performance, (0, 2), "edge"))


def equal_slopes(pieces: Sequence[Samples]) -> Floats:
    """Waypoints through concave pieces, one for each task, that always take the steepest."""
    tables = [_clock_by_slope(piece) for piece in pieces]
    levels = np.unique(np.concatenate([slopes for slopes, _ in tables]))
    # The slopes at which tasks join and leave are the route's corners, so thinning spares them.
    corners = [slopes[index] for slopes, _ in tables for index in (0, -1)]
    levels = np.union1d(levels[:: 1 + len(levels) // MOST_LEVELS], corners)[::-1]
    return np.array([np.interp(levels, slopes, clock) for slopes, clock in tables])


def _clock_by_slope(piece: Samples) -> tuple[Floats, Floats]:
    """Rising slopes, and the clocks at which the piece has them."""
    if len(piece.clock) == 1:
        return np.zeros(1), piece.clock
    clock = np.concatenate([piece.clock[:1], midpoints(piece.clock), piece.clock[-1:]])
    slopes = np.pad(piece.hull_slopes, 1, "edge")
    slopes[0] += (slopes[1] - slopes[2]) / 2
    # A faint tilt gives every point of a straight or flat stretch a slope of its own.
    # A flat piece takes the root of TINY, since dividing by a smaller tilt would overflow.
    slopes += (
        NEGLIGIBLE
        * (slopes + ROUNDING * slopes[0] + np.sqrt(TINY))
        * np.linspace(1, 0, len(slopes))
    )
    return slopes[::-1], clock[::-1]
