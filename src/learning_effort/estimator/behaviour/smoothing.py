"""Splines through the observations, which separate noise from signal without using the law."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import BSpline
from scipy.ndimage import uniform_filter1d

from ..._numerics import Floats, evenly, running_total
from .observations import FEWEST_TIMES, Observations, Series

# No series is trusted beyond this share of its range, since a spline is not exact either.
LEAST_NOISE = 1e-3
PIECES = 1, 2, 3, 5, 8, 12, 18, 27, 40, 60, 90  # The sizes of spline that are tried.
PAST_THE_BEST = 8  # Trying stops this many pieces past twice the best size so far.
# Too few pieces bias the fit, the same way for each person, and a few too many cost little.
SPARE_PIECES, FEWEST_PIECES = 1.5, 8
DENSEST = 6  # Knots crowd at most this many times more densely than the samples do on average.
# Each local estimate of the noise rests on this many residuals, or on this share of all if more.
NEIGHBOURS, NEIGHBOURHOOD = 100, 1 / 8
UNSEEN = 1e-10  # A direction with this share of the largest weight is one that no sample bears on.
MOST_LINGERING = 0.95  # Residuals that are more correlated than this are taken for signal.
EXPONENTIAL, SHAPE_POINTS = 0.02, 500  # Within this share of an exponential, β and γ trade off.


class Smooth:
    """A weighted least-squares cubic spline. With `offsets`, each run has a level of its own."""

    def __init__(
        self, series: Series, knots: Floats, offsets: bool, weights: Floats | None = None
    ) -> None:
        self.series, self.knots, self.offsets = series, knots, offsets
        self.weights = np.ones(len(series.time)) if weights is None else weights
        design = basis(series.time, knots).toarray()
        root = np.sqrt(self.weights)
        columns = self.without_levels(np.c_[design, series.value] * root[:, None], root)[0]
        design, values = columns[:, :-1], columns[:, -1]
        sizes, directions = np.linalg.eigh(design.T @ design)
        known = sizes > UNSEEN * sizes.max(initial=0.0)
        whitening = directions[:, known] / np.sqrt(sizes[known])
        # Orthonormal, so that each score has the variance of one weighted observation.
        self.axes = design @ whitening
        self.scores = self.axes.T @ values
        self.coefficients = whitening @ self.scores
        self.residuals = values - self.axes @ self.scores
        self.rows = np.vstack([root, self.axes.T, self.residuals])
        self.unknowns = len(self.scores) + offsets * len(series.firsts)

    def without_levels(self, columns: Floats, level: Floats) -> tuple[Floats, float]:
        """Each run's best multiple of `level` taken out, and the log-determinant of that fit."""
        if not self.offsets:
            return columns, 0.0
        firsts = self.series.firsts
        sizes = np.add.reduceat(level**2, firsts)
        multiples = np.add.reduceat(level[:, None] * columns, firsts) / sizes[:, None]
        multiples = np.repeat(multiples, np.diff(firsts, append=len(level)), axis=0)
        return columns - level[:, None] * multiples, float(np.log(sizes).sum())

    @property
    def misses(self) -> float:
        """The sum of squared residuals, with the least noise added."""
        return float(self.residuals @ self.residuals + self.weights.sum() * LEAST_NOISE**2)

    def reweighted(self) -> "Smooth":
        """The same fit, with each observation weighted by one over the variance of its noise."""
        count, order = len(self.residuals), np.argsort(self.series.time, kind="stable")
        variance = np.empty(count)
        window = max(NEIGHBOURS, int(NEIGHBOURHOOD * count))
        variance[order] = uniform_filter1d(self.residuals[order] ** 2, window)
        variance *= count / max(count - self.unknowns, 1)
        return Smooth(self.series, self.knots, self.offsets, 1 / (variance + LEAST_NOISE**2))


class Course(NamedTuple):
    """One course of learning, of which one or more runs are noisy copies."""

    rate: Smooth
    performance: Smooth

    @property
    def runs(self) -> list[int]:
        return np.union1d(self.rate.series.run, self.performance.series.run).tolist()

    def apart(self) -> Iterator["Course"]:
        """Each run on the same knots, if it has the observations for that."""
        for run in self.runs:
            own = [Smooth(each.series.of([run]), each.knots, each.offsets) for each in self]
            if all(len(each.residuals) > 2 * each.unknowns for each in own):
                yield Course(*(each.reweighted() for each in own))

    @property
    def near_exponential(self) -> bool:
        """Whether p′ is nearly linear in p, so that P is nearly linear in s and ∫P ds."""
        knots = self.rate.knots
        time = evenly(np.arange(len(knots), dtype=float), knots, SHAPE_POINTS)
        rate, performance = (basis(time, knots) @ each.coefficients for each in self)
        clock = cumulative_trapezoid(rate, time, initial=0)
        terms = np.c_[
            np.ones_like(time), clock, cumulative_trapezoid(performance, clock, initial=0)
        ]
        left = performance - terms @ np.linalg.lstsq(terms, performance)[0]
        return bool(left.std() < EXPONENTIAL * np.ptp(performance))


def basis(time: Floats, knots: Floats) -> sparse.csr_array:
    return BSpline.design_matrix(time, np.pad(knots, 3, "edge"), 3)


def course_of(seen: Observations, runs: Sequence[int]) -> Course:
    rate, performance = seen.rate.of(runs), seen.performance.of(runs)
    distinct = {"rate": np.unique(rate.time), "performance": np.unique(performance.time)}
    for name, times in distinct.items():
        if len(times) < FEWEST_TIMES:
            raise ValueError(
                f"{name} is known at {len(times)} times in run {runs[0]} and its repeats, and a "
                f"fit needs at least {FEWEST_TIMES}"
            )
    times = np.unique(np.concatenate([*distinct.values(), [0.0]]))
    # The noise is judged by what the splines leave, so they must leave enough.
    most = min(
        min(map(len, distinct.values())) - 4, min(len(rate.time), len(performance.time)) // 3
    )

    def fitted(pieces: int, measure: Floats) -> Course:
        knots = evenly(measure, times, pieces + 1)
        return Course(Smooth(rate, knots, False), Smooth(performance, knots, True))

    def best_count(measure: Floats) -> int:
        scores: dict[int, float] = {}
        for pieces in (each for each in PIECES if each <= most):
            scores[pieces] = sum(map(_information, fitted(pieces, measure)))
            if pieces > 2 * min(scores, key=scores.__getitem__) + PAST_THE_BEST:
                break
        return min(scores, key=scores.__getitem__)

    ranks = np.arange(len(times), dtype=np.float64)
    measure = _crowded(fitted(best_count(ranks), ranks), times, most)
    pieces = min(max(int(SPARE_PIECES * best_count(measure)) + 1, FEWEST_PIECES), most)
    return Course(*(each.reweighted() for each in fitted(pieces, measure)))


def _information(smooth: Smooth) -> float:
    """The Bayesian information criterion, for noise that may linger."""
    lingering = np.clip(
        smooth.residuals[1:] @ smooth.residuals[:-1] / smooth.misses, 0, MOST_LINGERING
    )
    count, surprise = len(smooth.residuals), smooth.misses * (1 - lingering**2)
    return count * np.log(surprise) + smooth.unknowns * np.log(count)


def _crowded(pilot: Course, times: Floats, most: int) -> Floats:
    """A measure on the times that puts knots where the series change, but not between samples."""
    moves = [np.diff(basis(times, each.knots) @ each.coefficients) for each in pilot]
    change = np.abs(moves).sum(axis=0)
    steps = 1 / len(change) + change / (change.sum() or 1.0)
    return running_total(np.minimum(steps, max(4 / most, DENSEST / len(change))))
