"""The best sequence of whole stages, which can trade one long task for several short ones."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from ..._numerics import TINY, Floats

DROPS = 0.4 ** np.arange(1, 4)  # A stage ends where the slope falls past these shares of the first.
STARTS = 200  # What a stage earns is tabulated at this many clocks at which it might start.
BEAM = 300  # The states that are kept at each depth. Ten tasks of one stage have at most 252.
# Runners-up may win once each has its own timing, so a few close ones are returned too. A sequence
# whose last stage adds less than the last share is only a shorter one again.
RIVALS, CLOSE, LAST_STAGE = 4, 0.97, 0.003
Indices = NDArray[np.intp]


def stage_numbers(slopes: Floats, widths: Floats) -> Indices:
    """For one task's cells. Slopes are the concave hull's, so a plateau goes with its rise."""
    hull = isotonic_regression(slopes, weights=widths + TINY, increasing=False).x
    return np.searchsorted(-hull[0] * DROPS, -hull)


def best_sequences(
    owners: Indices, widths: Floats, starts: Floats, earnings: Floats
) -> list[Indices]:
    """Dynamic programming over states that give each task's next stage. The best comes first.

    Stages come task by task. `earnings` has a row for each, and a column for each of the starts.
    """
    nexts = np.unique(owners, return_index=True)[1][None]
    stops, moves = np.append(nexts[0, 1:], len(owners)), np.eye(nexts.size, dtype=np.intp)
    paths, totals, values = np.zeros((1, 0), np.intp), np.zeros(1), np.zeros(1)
    found = [(0.0, paths[0])]
    # States that have used unequal clocks are ranked by what they earned of the usual amount.
    usual = np.cumsum(earnings.mean(axis=0)) + TINY
    while (open_ := np.nonzero((nexts < stops) & (totals < starts[-1])[:, None]))[0].size:
        (rows, tasks), stages = open_, nexts[open_]
        places = stages * len(starts) + totals[rows] / starts[1]
        values = values[rows] + (
            last := np.interp(places, np.arange(earnings.size), earnings.ravel())
        )
        nexts, totals = nexts[rows] + moves[tasks], totals[rows] + widths[stages]
        paths = np.c_[paths[rows], stages]
        worthwhile = np.where(last > LAST_STAGE * values, values, 0.0)
        found += [(worthwhile[i], paths[i]) for i in np.argsort(-worthwhile)[:RIVALS]]
        ranked = np.argsort(-values / np.interp(totals, starts, usual))
        kept = ranked[np.sort(np.unique(nexts[ranked], axis=0, return_index=True)[1])[:BEAM]]
        nexts, paths, totals, values = nexts[kept], paths[kept], totals[kept], values[kept]
    found.sort(key=lambda each: -each[0])
    return [path for value, path in found[:RIVALS] if value >= CLOSE * found[0][0]]
