"""Which tasks to take, and in what order.

A route is an order of small cells. `Cells` finds the best places in one for a task's cells while
the timing is fixed, and `best_route` improves the order and the timing in turn.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._numerics import ROUNDING_32, TINY, Floats, running_total
from ...costs.response import Response
from ...curve import LearningCurve
from ..clock.shooting import Shot, discounted_span, shoot
from .routes import Route, Samples, equal_slopes
from .sequencing import STARTS, best_sequences, stage_numbers

COARSE, FINE = 16, 2  # Intervals to a cell, while exploring and while polishing.
# The task that each successive cell of the route belongs to.
Order = NDArray[np.intp]
CLOSE, FINALISTS = 3e-3, 3  # Routes this close to the best may overtake it on finer cells.
SETTLED = 2e-5  # A gain of this share of the reward is within the error of the timing.
HOPE = 10  # A climb is given up if this many more gains like its last would not pass the best.
BEFORE_THE_TAIL = 0.9999  # Starting at this share of the gain saves a walk back along a flat tail.
FIRST_STRIDE, LONGEST_STRIDE = 4, 64  # In samples. A longer stride could skip a local optimum.
NEAR_THE_END = 1 - np.linspace(1, 0, 24) ** 3  # Nodes crowd where the rate falls to zero.
# The other schedules that are tried: the best one with its clock stretched, or its worth raised to
# a power; and 4 to 30 sizes, from one that learns 30% of a task to one that learns 99% of all.
STRETCHES, POWERS = (0.8, 1.0, 1.25), (0.2, 0.6, 1.6, 4.0)
SIZES, FIRST_RISE, NEARLY_ALL, SHARES = (4, 30), 0.3, 0.99, np.linspace(0, 1, 33)
PER_FOLD = 3  # Sizes for each factor of e, which puts neighbours about 40% apart.


class Worth(NamedTuple):
    """What a unit of gain earns, against the total clock at which it comes. It ends at zero."""

    clock: Floats
    value: Floats


class Polyline(LearningCurve):
    """Straight lines between samples, which cost nothing to fit."""

    def __init__(self, widths: Floats, gains: Floats) -> None:
        self.clock, self.performance = running_total(widths), running_total(gains)
        self._slopes = gains / widths

    def __call__(self, clock: ArrayLike, derivative: int = 0) -> Floats:
        clock = np.asarray(clock, dtype=np.float64)
        if derivative:
            return self._slopes[np.searchsorted(self.clock[1:-1], clock)]
        return np.interp(clock, self.clock, self.performance)


class Cells:
    """Every task's curve, cut into cells of `size` intervals between samples."""

    def __init__(self, tasks: Sequence[Samples], size: int) -> None:
        self.tasks, self.size = tasks, size
        # The last cell of a task is filled up with intervals that have no width.
        padded = [
            np.pad(task, ((0, 0), (0, -(len(task.clock) - 1) % COARSE)), "edge") for task in tasks
        ]
        parts = [np.diff(each).reshape(2, -1, size) for each in padded]
        self._widths, self._gains = np.concatenate(parts, axis=1)
        self.owners = np.repeat(np.arange(len(tasks)), [each.shape[1] for each in parts])
        self.widths, self.gains = self._widths.sum(axis=1), self._gains.sum(axis=1)
        self.slopes = self.gains / np.maximum(self.widths, TINY)
        middles = np.cumsum(self._widths, axis=1) - self._widths / 2
        # How far into each cell its gain comes, on average.
        self.centres = (middles * self._gains).sum(axis=1) / np.maximum(self.gains, TINY)
        bounded = np.insert(self.slopes, np.flatnonzero(np.diff(self.owners)) + 1, 0.0)
        places = np.arange(len(self.owners)) + self.owners
        before, after = np.append(0.0, bounded)[places], np.append(bounded, 0.0)[places + 1]
        steepest = np.array([task.slopes.max() for task in tasks])[self.owners]
        self._peaks = (self.slopes > np.maximum(before, ROUNDING_32 * steepest)) & (
            self.slopes >= after
        )

    def along(self, order: Order) -> Order:
        """The cells' indices, in the route's order."""
        cells = np.empty_like(order)
        cells[np.argsort(order, kind="stable")] = np.arange(len(order))
        return cells

    def curve(self, order: Order) -> Polyline:
        cells = self.along(order)
        widths, gains = self._widths[cells].ravel(), self._gains[cells].ravel()
        return Polyline(widths[widths > 0], gains[widths > 0])

    def outline(self, order: Order, end: float) -> bytes:
        """Whose steep stretches the route climbs before `end`, in order."""
        cells = self.along(order)
        return order[self._peaks[cells] & (self._starts(cells) < end)].tobytes()

    def steepest_after(self, order: Order, end: float) -> Order:
        """Keep the order up to `end`, and from there always take the steepest cell."""
        cells = self.along(order)
        kept = int(np.searchsorted(self._starts(cells) + self.centres[cells], end))
        rest = np.sort(cells[kept:])
        by_task = np.split(self.slopes[rest], np.flatnonzero(np.diff(self.owners[rest])) + 1)
        barriers = np.concatenate([np.minimum.accumulate(slopes) for slopes in by_task])
        return np.append(order[:kept], self.owners[rest[np.argsort(-barriers, kind="stable")]])

    def replaced(self, order: Order, task: int, worth: Worth) -> Order:
        """The best of all ways to thread one task's cells through the others' order.

        By dynamic programming. Row k, column m: k cells of the task are done, and m of the rest.
        """
        end = worth.clock[-1]
        own, others = np.flatnonzero(self.owners == task), self.along(order)[order != task]
        rows, columns = (cells[self._starts(cells) < end] for cells in (own, others))
        down, across = (running_total(self.widths[each]) for each in (rows, columns))
        total = down[:, None] + across
        by_own = np.interp(total[:-1] + self.centres[rows, None], *worth) * self.gains[rows, None]
        by_others = np.interp(total[:, :-1] + self.centres[columns], *worth) * self.gains[columns]
        # Columns now run backwards, so that each row is one running maximum.
        to_row_end = np.zeros_like(total)
        np.cumsum(by_others[:, ::-1], axis=1, out=to_row_end[:, 1:])
        turning = by_own[:, ::-1] + np.diff(to_row_end, axis=0)
        best = np.zeros(len(across))
        for row in turning[::-1]:
            row += best
            best = np.maximum.accumulate(row)
        places, column = np.full(len(own), len(others)), 0
        for index, row in enumerate(turning[:, ::-1]):
            places[index] = column = column + row[column:].argmax()
        return np.insert(self.owners[others], places, task)

    def by_stages(self, worth: Worth) -> Iterator[Order]:
        """The best of all orders that leave a task only at the end of a stage."""
        tasks = (self.owners == task for task in range(len(self.tasks)))
        numbers = np.concatenate([stage_numbers(self.slopes[t], self.widths[t]) for t in tasks])
        firsts = np.flatnonzero(np.diff(numbers, prepend=-1) | np.diff(self.owners, prepend=-1))
        stages = np.split(np.arange(len(numbers)), firsts[1:])
        starts = np.linspace(0, worth.clock[-1], STARTS)
        arrivals = [starts[:, None] + self._starts(each) + self.centres[each] for each in stages]
        earnings = [
            np.interp(a, *worth) @ self.gains[each]
            for a, each in zip(arrivals, stages, strict=True)
        ]
        widths = np.add.reduceat(self.widths, firsts)
        for chosen in best_sequences(self.owners[firsts], widths, starts, np.array(earnings)):
            sequence = [*chosen, *np.setdiff1d(np.arange(len(stages)), chosen)]
            order = self.owners[np.concatenate([stages[each] for each in sequence])]
            yield self.steepest_after(order, widths[chosen].sum())

    def route(self, order: Order) -> Route:
        """Turns taken on concave stretches become work at equal slopes, which gains more."""
        # The task of each interval along the route, without those that only fill up a cell.
        turns = np.repeat(order, self.size)[self._widths[self.along(order)].ravel() > 0]
        # Row i, column k: the sample that task i has reached after k turns.
        reached = np.cumsum(np.append(-1, turns) == np.arange(len(self.tasks))[:, None], axis=1)
        convex = np.concatenate([task.convex for task in self.tasks])[self.along(turns)]
        legs = []
        for first, last in pairwise([0, *np.flatnonzero(np.diff(convex)) + 1, len(turns)]):
            visits = zip(self.tasks, reached[:, first : last + 1], strict=True)
            if convex[first] or np.ptp(turns[first:last]) == 0:
                legs.append(np.array([task.clock[seen] for task, seen in visits]))
            else:
                legs.append(
                    equal_slopes([task.between(seen[0], seen[-1]) for task, seen in visits])
                )
        return Route(np.concatenate(legs, axis=1))

    def _starts(self, cells: Order) -> Floats:
        return np.cumsum(self.widths[cells]) - self.widths[cells]


class Trial(NamedTuple):
    reward: float
    order: Order
    worth: Worth


def best_route(tasks: Sequence[Samples], response: Response, reach: float) -> Route:
    """Climb from each new outline that the best route so far suggests, until none is left."""
    coarse, fine = Cells(tasks, COARSE), Cells(tasks, FINE)
    greedy = coarse.steepest_after(coarse.owners, 0.0)
    best = _climb(coarse, response, greedy, 0.0, -np.inf)
    trials, seen, explored = [best], {coarse.outline(best.order, best.worth.clock[-1])}, None
    budgets = _budgets(tasks, reach)
    while explored is not best:
        explored = best
        for order, end in _alternatives(coarse, best, budgets):
            if (outline := coarse.outline(order, end)) not in seen:
                seen.add(outline)
                trials.append(trial := _climb(coarse, response, order, end, best.reward))
                if trial.reward > best.reward + SETTLED * abs(best.reward):
                    best = trial
    trials.sort(key=lambda trial: -trial.reward)
    finalists = {
        coarse.outline(trial.order, trial.worth.clock[-1]): trial
        for trial in reversed(trials)
        if trial.reward >= best.reward - CLOSE * abs(best.reward)
    }
    polished = [
        _climb(fine, response, np.repeat(order, COARSE // FINE), worth.clock[-1], -np.inf)
        for _, order, worth in sorted(finalists.values(), key=lambda t: -t.reward)[:FINALISTS]
    ]
    return fine.route(max(polished, key=lambda trial: trial.reward).order)


def _climb(cells: Cells, response: Response, order: Order, end: float, rival: float) -> Trial:
    """Improve the timing and the order in turn, while there is hope of passing `rival`."""
    best = _timed(cells, response, order, end)
    while True:
        order = best.order
        for task in _movable(cells):
            order = cells.replaced(order, task, best.worth)
        trial = _timed(cells, response, order, best.worth.clock[-1])
        progress = trial.reward - best.reward
        if not progress > max(SETTLED * abs(best.reward), (rival - trial.reward) / HOPE):
            return trial if progress > 0 else best
        best = trial


def _timed(cells: Cells, response: Response, order: Order, end: float) -> Trial:
    order = cells.steepest_after(order, end)
    curve = cells.curve(order)
    start = int(np.searchsorted(curve.performance, BEFORE_THE_TAIL * curve(end)))
    shot = _nearest_optimum(curve, response, start)
    # A unit of performance earns ∫γᵗdt from the time when it arrives.
    left = np.maximum(response.objective.horizon - shot.time, 0.0)
    worth = discounted_span(shot.time, left, response.objective.impatience)
    worth[-1] = 0.0
    return Trial(shot.reward_from(0.0, curve, response), order, Worth(shot.clock, worth))


def _nearest_optimum(curve: Polyline, response: Response, start: int) -> Shot:
    """Walk uphill from the sample `start`: onwards while there is time to spare, or else back."""
    last = len(curve.clock) - 1

    @cache
    def ending_at(index: int) -> Shot:
        nodes = curve.clock[:index:2]
        final = nodes[max(len(nodes) - 4, 0)]
        ending = final + (curve.clock[index] - final) * NEAR_THE_END
        return shoot(curve, response, np.unique(np.append(nodes[nodes < final], ending)))

    def late(index: int) -> bool:
        return index > last or (
            index > 0 and ending_at(index).duration > response.objective.horizon
        )

    here = there = min(max(start, 1), last)
    stride = FIRST_STRIDE
    while late(here) == late(there):
        here, there = there, min(max(there + (-stride if late(there) else stride), 0), last + 1)
        stride = min(2 * stride, LONGEST_STRIDE)
    low, high = sorted((here, there))
    first_late = bisect_left(range(high), True, lo=low + 1, key=late)
    shots = [ending_at(index) for index in (first_late - 1, first_late) if 0 < index <= last]
    return max(shots, key=lambda shot: shot.reward_from(0.0, curve, response))


def _movable(cells: Cells) -> range:
    """With two tasks, to place one is to place both."""
    return range(len(cells.tasks) if len(cells.tasks) > 2 else 1)


def _budgets(tasks: Sequence[Samples], reach: float) -> list[Worth]:
    """Schedules of all sizes, from one that reaches the first rise to one that learns it all."""
    least = min(np.interp(FIRST_RISE * t.performance[-1], t.performance, t.clock) for t in tasks)
    most = sum(np.interp(NEARLY_ALL * t.performance[-1], t.performance, t.clock) for t in tasks)
    least, most = min(least, reach / 4), min(2 * most, reach)
    ends = np.geomspace(least, most, int(np.clip(PER_FOLD * np.log(most / least), *SIZES)))
    return [Worth(end * SHARES, np.sqrt(1 - SHARES)) for end in ends]


def _alternatives(
    cells: Cells, best: Trial, budgets: Sequence[Worth]
) -> Iterator[tuple[Order, float]]:
    """What would be best on other schedules: longer, shorter, more patient or less."""
    clock, value = best.worth.clock, best.worth.value / (best.worth.value[0] or 1.0)
    stretched = [Worth(clock * factor, value) for factor in STRETCHES]
    reshaped = [Worth(clock, value**power) for power in POWERS]
    for worth in (*stretched, *reshaped, *budgets):
        for task in _movable(cells):
            yield cells.replaced(best.order, task, worth), worth.clock[-1]
        if len(cells.tasks) > 2:
            yield from ((order, worth.clock[-1]) for order in cells.by_stages(worth))
