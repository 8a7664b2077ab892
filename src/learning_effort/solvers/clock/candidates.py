"""Every locally best schedule, and the choice among them."""

import numpy as np
from scipy.optimize import brentq

from ...curve import LearningCurve
from ...plan._response import Response
from .mesh import Mesh, even_in_time, reach
from .scanning import scan
from .shooting import Shot, shoot

# A duration within this share of the horizon counts as equal to it.
ON_TIME = 2e-5
IDLE = Shot(np.zeros(1), np.zeros(1), np.zeros(1), 0.0)


class Search:
    """The reward rises with the final clock while the schedule ends with time to spare.

    So each final clock at which the duration climbs through the horizon is a local optimum.
    """

    def __init__(self, curve: LearningCurve, response: Response) -> None:
        self.curve, self.response = curve, response
        self._horizon = response.objective.horizon
        self._mesh = Mesh(curve, reach(curve, response))
        self._cells = int(np.clip(200 * self._mesh.complexity, 800, 20_000))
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
        self._cells, self._shots = min(4 * self._cells, 50_000), {0.0: IDLE}
        return min(self.candidates(), key=lambda other: abs(other.clock[-1] - shot.clock[-1]))

    def runs_off(self, shot: Shot) -> bool:
        return shot.clock[-1] >= self.curve.end and shot.duration < self._horizon * (1 - ON_TIME)

    def prefer(self, first: Shot, second: Shot) -> Shot:
        """Compare from where the two part, since discounting can hide a late difference."""
        time = np.union1d(first.time, second.time)
        one, other = (np.interp(time, shot.time, shot.clock) for shot in (first, second))
        apart = np.flatnonzero(np.abs(one - other) > 1e-2 * np.maximum(one, other))
        impatience = self.response.objective.impatience
        start = max(time[apart[0]] - 3 / impatience, 0.0) if impatience and apart.size else 0.0
        rewards = [shot.reward_from(start, self.curve, self.response) for shot in (first, second)]
        return first if rewards[0] >= rewards[1] else second

    def _lateness(self, end: float) -> float:
        if end not in self._shots:
            nodes, pilot = self._mesh.nodes(end, self._cells), None
            if self.response.objective.impatience:
                # A discounted learner can crawl for most of the episode through a few cells.
                pilot = shoot(self.curve, self.response, np.append(nodes[:-1:3], end))
                nodes = even_in_time(pilot.clock, pilot.time, self._horizon, 3 * self._cells // 2)
            self._shots[end] = shoot(self.curve, self.response, nodes, pilot)
        ratio = self._shots[end].duration / self._horizon
        return 0.0 if abs(ratio - 1) < ON_TIME else float(np.log(np.clip(ratio, 1e-9, 1e9)))

    def _fill_horizon(self, low: float, high: float) -> Shot:
        while low == 0 and high > 1e-40 * self._nodes[1]:
            low, high = (0, high / 1e4) if self._lateness(high / 1e4) > 0 else (high / 1e4, high)
        if low == 0:
            return IDLE
        # Where the curve turns exactly flat the duration jumps, and the learner ends early.
        root = brentq(self._lateness, low, high, xtol=1e-300, rtol=1e-12, maxiter=500)
        return self._shots[max(s for s in self._shots if s <= root and self._lateness(s) <= 0)]
