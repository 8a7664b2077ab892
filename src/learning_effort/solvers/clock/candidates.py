"""Every locally best schedule, found on a mesh of the clock, and the choice among them."""

from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from ..._numerics import (
    FINER,
    LAST_DIGITS,
    MARGIN,
    NEGLIGIBLE,
    ROUNDING,
    TINY,
    Floats,
    evenly,
    running_total,
    subdivided,
)
from ...costs.response import Response
from ...curve import LearningCurve
from .shooting import Shot, scan, shoot

# A curve's shape is judged on at most the first number of cells. Between sparse samples the cubic
# has a shape of its own, so it is filled in to about the second.
MOST_CELLS, FEWEST_CELLS = 20_000, 2000
# What an e-fold change of slope counts for, where the whole clock and the whole gain count 1 each.
BEND, SHARPEST_BEND = 0.03, 6.0  # Without that cap, one exactly flat stretch would take every node.
# Nodes for each unit of that measure, at least and at most. A scan's cost is their square.
SCAN_NODES, SHOT_NODES = (40, 120, 2000), (200, 800, 20_000)
TIMID = np.geomspace(1e-4, 0.5, 8)  # Nodes in the first cell, for a learner that barely moves.
PILOT, BY_TIME = 3, 1.5  # A first shot on every third node places half as many again, by its time.
ON_TIME = 2e-5  # A duration within this share of the horizon counts as equal to it.
SHARPEST = 50_000  # The most cells in a shot that is made again, which limits its time.
PARTED = 1e-2  # Two schedules have parted once their clocks differ by this share.
LEAD_IN = 3  # They are compared from this many times 1/r earlier, where their efforts first differ.
# A final clock in the first cell is sought by factors of SHRINK. Below STILL, nothing is learned.
SHRINK, STILL = 1e4, 1e-40
MOST_SHOTS = 500  # Where the duration jumps, Brent's method falls back on slow bisection.
IDLE = Shot(np.zeros(1), np.zeros(1), np.zeros(1), 0.0)


def _reach(curve: LearningCurve, response: Response) -> float:
    """A clock that no optimum passes: none outruns the law aimed at the curve's best value."""
    clock, performance = _thinned(curve, curve.end)
    price = response.price_for(performance[-1] - performance[:-1], refinements=0)
    with np.errstate(divide="ignore", over="ignore"):
        time = np.cumsum(np.diff(clock) / response.speed_and_surplus(price)[0])
    beyond = int(np.searchsorted(time, MARGIN * response.objective.horizon)) + 2
    return float(clock[min(beyond, len(clock) - 1)])


class Mesh:
    """Spreads nodes evenly over clock, gain and changes of slope, so each step gets its share."""

    def __init__(self, curve: LearningCurve, end: float) -> None:
        self._clock, performance = _thinned(curve, end)
        widths, gains = np.diff(self._clock), np.diff(performance)
        total = performance[-1] or 1.0
        log_slope = np.log(gains / widths + NEGLIGIBLE * total / end)
        bends = np.abs(np.diff(log_slope, prepend=log_slope[0], append=log_slope[-1]))
        bends = np.minimum(bends[1:] + bends[:-1], SHARPEST_BEND)
        self._measure = running_total(widths / end + gains / total + BEND * bends)

    def count(self, density: int, least: int, most: int) -> int:
        return int(np.clip(density * self._measure[-1], least, most))

    def nodes(self, end: float, count: int) -> Floats:
        """`count` cells from 0 to `end`, crowded at both ends, where the rate can vanish."""
        top = np.interp(end, self._clock, self._measure)
        nodes = np.interp(top * _crowded(count), self._measure, self._clock)
        return np.append(np.unique(nodes[nodes < end * (1 - LAST_DIGITS)]), end)

    def scan_nodes(self) -> Floats:
        even = evenly(self._measure, self._clock, self.count(*SCAN_NODES))
        return np.union1d(even, even[1] * TIMID)


@lru_cache(maxsize=4)
def _crowded(count: int) -> Floats:
    even = np.linspace(0, 1, count + 1)
    return even**3 / (even**3 + (1 - even) ** 3)


def _even_in_time(nodes: Floats, time: Floats, horizon: float, count: int) -> Floats:
    """Split a mesh into `count` cells, about half of them where its schedule spends its time."""
    spent = np.minimum(np.diff(time), horizon)
    return np.unique(evenly(running_total(1 / len(spent) + spent / spent.sum()), nodes, count + 1))


def _thinned(curve: LearningCurve, end: float) -> tuple[Floats, Floats]:
    last = np.searchsorted(curve.clock, end) + 1
    clock, performance = curve.clock[:last], curve.performance[:last]
    if len(clock) > MOST_CELLS:
        levels = np.linspace(0, performance[-1], MOST_CELLS // 2)
        spaced = np.linspace(0, len(clock) - 1, MOST_CELLS // 2).astype(int)
        keep = np.union1d(spaced, np.searchsorted(performance, levels))
        return clock[keep], performance[keep]
    if (parts := FEWEST_CELLS // len(clock)) > 1:
        clock = np.unique(subdivided(clock, parts))
        return clock, np.maximum.accumulate(curve(clock))
    return clock, performance


class Search:
    """The reward rises with the final clock while the schedule ends with time to spare.

    So each final clock at which the duration climbs through the horizon is a local optimum.
    """

    def __init__(self, curve: LearningCurve, response: Response) -> None:
        self.curve, self.response = curve, response
        self._horizon = response.objective.horizon
        self._mesh = Mesh(curve, _reach(curve, response))
        self._cells = self._mesh.count(*SHOT_NODES)
        self._nodes = self._mesh.scan_nodes()
        self._shots: dict[float, Shot] = {0.0: IDLE}

    def candidates(self) -> list[Shot]:
        """In order of final clock. The last stops at the curve's end if it would go further."""
        nodes = self._nodes
        in_time = scan(self.curve, self.response, nodes) < self._horizon
        in_time[0] = True
        found, settled = [], -1
        for index in np.flatnonzero(in_time & ~np.append(in_time[1:], False)).tolist():
            # The scan is rough, so walk to the bracket that the accurate shots agree on.
            while index > settled and self._lateness(nodes[index]) > 0 and in_time[index]:
                index -= 1
            if index <= settled or self._lateness(nodes[index]) > 0:
                continue
            while index + 1 < len(nodes) and self._lateness(nodes[index + 1]) <= 0:
                index += 1
            settled = index
            if index + 1 == len(nodes):
                found.append(self._shots[nodes[index]])
            else:
                found.append(self._fill_horizon(nodes[index], nodes[index + 1]))
        return found

    def sharpened(self, shot: Shot) -> Shot:
        """The same local optimum on a finer mesh."""
        self._cells, self._shots = min(FINER * self._cells, SHARPEST), {0.0: IDLE}
        return min(self.candidates(), key=lambda other: abs(other.clock[-1] - shot.clock[-1]))

    def runs_off(self, shot: Shot) -> bool:
        return shot.clock[-1] >= self.curve.end and shot.duration < self._horizon * (1 - ON_TIME)

    def prefer(self, first: Shot, second: Shot) -> Shot:
        """Compare from where the two part, since discounting can hide a late difference."""
        time = np.union1d(first.time, second.time)
        one, other = (np.interp(time, shot.time, shot.clock) for shot in (first, second))
        apart = np.flatnonzero(np.abs(one - other) > PARTED * np.maximum(one, other))
        impatience = self.response.objective.impatience
        start = max(time[apart[0]] - LEAD_IN / impatience, 0) if impatience and apart.size else 0
        rewards = [shot.reward_from(start, self.curve, self.response) for shot in (first, second)]
        return first if rewards[0] >= rewards[1] else second

    def _lateness(self, end: float) -> float:
        if end not in self._shots:
            nodes, pilot = self._mesh.nodes(end, self._cells), None
            if self.response.objective.impatience:
                # A discounted learner can crawl for most of the episode through a few cells.
                pilot = shoot(self.curve, self.response, np.append(nodes[:-1:PILOT], end))
                count = int(BY_TIME * self._cells)
                nodes = _even_in_time(pilot.clock, pilot.time, self._horizon, count)
            self._shots[end] = shoot(self.curve, self.response, nodes, pilot)
        share = np.clip(self._shots[end].duration / self._horizon, NEGLIGIBLE, 1 / NEGLIGIBLE)
        return 0.0 if abs(share - 1) < ON_TIME else float(np.log(share))

    def _fill_horizon(self, low: float, high: float) -> Shot:
        while low == 0 and high > STILL * self._nodes[1]:
            less = high / SHRINK
            low, high = (0, less) if self._lateness(less) > 0 else (less, high)
        if low == 0:
            return IDLE
        # Where the curve turns exactly flat the duration jumps, and the learner ends early.
        root = brentq(self._lateness, low, high, xtol=TINY, rtol=ROUNDING, maxiter=MOST_SHOTS)
        return self._shots[max(s for s in self._shots if s <= root and self._lateness(s) <= 0)]
