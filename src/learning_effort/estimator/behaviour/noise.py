"""Noise that is correlated in time: an independent part, and a part that drifts.

The drift is an Ornstein–Uhlenbeck process. All runs share its size and duration, which are
estimated by restricted maximum likelihood from whatever the law leaves unexplained.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.linalg.lapack import dpbtrf, dpotrf, dtbtrs
from scipy.optimize import minimize
from scipy.stats import f as fisher

from ..._numerics import Floats
from .smoothing import LEAST_NOISE, Course, Smooth


class Noise(NamedTuple):
    """Variances are relative to the local scatter about the spline, and time to the horizon."""

    independent: float
    drifting: float
    duration: float

    def penalty(self, measured: float) -> float:
        """A weak prior, in units of deviance, which matters only when the runs are few.

        In one run, slow drift beneath independent noise cannot be seen. We assume some, since
        intervals would be too narrow otherwise, but not enough to excuse any other rule. We assume
        none in exact data, where the share of the scatter that is `measured` noise is zero.
        """
        hidden = self.drifting * self.independent * math.sqrt(self.duration)
        return hidden / HIDDEN_DRIFT - measured * math.log(self.drifting)


# A drift that outlasted the horizon could pass for any smooth departure from the law.
LEAST, FIRST, MOST = Noise(1e-4, 1e-4, 1e-3), Noise(0.8, 0.2, 0.05), Noise(10, 1e4, 1)
HIDDEN_DRIFT = 0.1  # The penalty is least when about a third of the noise drifts.
SEARCH = {"ftol": 1e-5, "gtol": 0.1, "eps": 1e-5}  # The deviance matters only to a tenth or so.
DIFFERENT = 1e-4  # The p-value at which runs are fitted apart. It is small, as pooling gains much.


def whitened(smooth: Smooth, noise: Noise) -> tuple[Floats, float]:
    """The axes and residuals, mixed so that their noise is independent, and the log-determinant.

    Taking from each value what persists of the one before leaves a tridiagonal covariance.
    """
    persists = np.exp(-smooth.series.gaps / noise.duration)
    fresh = noise.independent + LEAST_NOISE**2 * smooth.weights
    bands = np.zeros((2, len(fresh)))
    bands[0] = fresh + noise.drifting * (1 - persists**2)
    bands[0, 1:] += persists[1:] ** 2 * fresh[:-1]
    bands[1, :-1] = -persists[1:] * fresh[:-1]
    factor, rows = dpbtrf(bands, lower=True)[0], smooth.rows.copy()
    rows[:, 1:] -= persists[1:] * rows[:, :-1]
    columns = dtbtrs(factor, rows.T, uplo="L", overwrite_b=True)[0]
    columns, volume = smooth.without_levels(columns[:, 1:], columns[:, 0])
    return columns, volume + 2 * np.log(factor[0]).sum()


def likeliest(
    courses: Sequence[Course], fits: Sequence[tuple[Floats, Floats]]
) -> tuple[list[Noise], float]:
    """The noise in the rate and in performance, given each fit's residuals and slopes.

    Drift can absorb a departure from the law, so the second result is the *strain*: how much worse
    this noise explains the scatter about the free splines than the best noise for those does.
    """
    lifts = [_lifts(course, *fit) for course, fit in zip(courses, fits, strict=True)]
    weights = np.mean([[each.weights.mean() for each in course] for course in courses], axis=0)

    @cache
    def products(series: int, noise: Noise) -> tuple[list[Floats], float]:
        columns, volumes = zip(*(whitened(each[series], noise) for each in courses), strict=True)
        penalty = noise.penalty(measured=1 - LEAST_NOISE**2 * weights[series])
        return [each.T @ each for each in columns], sum(volumes) + penalty

    def about_splines(logs: Floats) -> float:
        grams, volumes = zip(*map(products, (0, 1), _noises(logs)), strict=True)
        return sum(volumes) + sum(map(_deviance, chain(*grams)))

    def about_law(logs: Floats) -> float:
        grams, volumes = zip(*map(products, (0, 1), _noises(logs)), strict=True)
        terms = zip(lifts, *grams, strict=True)
        return sum(volumes) + sum(_deviance(u.T @ g @ u + v.T @ h @ v) for (u, v), g, h in terms)

    first, bounds = np.log(FIRST + FIRST), np.log([LEAST + LEAST, MOST + MOST]).T
    logs = minimize(about_law, first, bounds=bounds, options=SEARCH).x
    start = min(logs, first, key=about_splines)
    least = minimize(about_splines, start, bounds=bounds, options=SEARCH).fun
    return _noises(logs), about_splines(logs) - least


def _lifts(course: Course, residuals: Floats, slopes: Floats) -> list[Floats]:
    """For each series, the map from its axes and residuals to the law's slopes and residuals."""
    table = np.column_stack([orth(slopes), residuals])
    blocks = np.split(table, [len(course.rate.scores)])
    return [np.vstack([block, np.eye(table.shape[1])[-1]]) for block in blocks]


def _deviance(gram: Floats) -> float:
    """Of a regression of the last column on the rest. An exact fit leaves a last pivot of zero."""
    factor, failed = dpotrf(gram)
    return 2 * np.log(factor.diagonal()[:-1]).sum() + (0 if failed else factor[-1, -1] ** 2)


def _noises(logs: Floats) -> list[Noise]:
    return [Noise(*each) for each in np.exp(logs).reshape(2, -1)]


def runs_differ(smooth: Smooth, noise: Noise) -> bool:
    """An F test of one spline against one for each run."""
    columns = whitened(smooth, noise)[0]
    pooled, rank = _unexplained(columns)
    runs = np.split(columns, smooth.series.firsts[1:])
    apart, ranks = np.sum([_unexplained(run) for run in runs], axis=0)
    extra = ranks - rank
    if min(extra, left := len(columns) - smooth.unknowns - extra) <= 0:
        return False
    return fisher.sf((pooled - apart) / extra / max(apart / left, 1), extra, left) < DIFFERENT


def _unexplained(columns: Floats) -> tuple[float, int]:
    """The squares that a regression of the last column on the rest leaves, and its rank."""
    solution, _, rank, _ = np.linalg.lstsq(columns[:, :-1], columns[:, -1])
    return float(np.square(columns @ np.append(solution, -1)).sum()), int(rank)
