"""Splines through the observations, which separate noise from signal without using the law."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import BSpline
from scipy.ndimage import uniform_filter1d
from scipy.stats import f as fisher

from ..._numerics import ROUNDING_32, Floats, evenly, running_total
from .observations import FEWEST_TIMES, Observations, Series

# No series is trusted beyond this share of its range, since a spline is not exact either.
LEAST_NOISE = 1e-3
PIECES = 1, 2, 3, 5, 8, 12, 18, 27, 40, 60, 90  # The sizes of spline that are tried.
PAST_THE_BEST = 8  # Trying stops this many pieces past twice the best size so far.
SPARE_PIECES = 1.5  # Too few pieces bias the fit, and a few too many cost little.
DENSEST = 6  # Knots crowd at most this many times more densely than the samples do on average.
# Each local estimate of the noise rests on this many residuals, or on this share of all if more.
NEIGHBOURS, NEIGHBOURHOOD = 100, 1 / 8
UNSEEN = 1e-10  # A direction with this share of the largest weight is one that no sample bears on.
# A correlation counts from this many standard errors. Above the caps, noise looks like signal.
SIGNIFICANT, MOST_CORRELATED, MOST_LINGERING = 2.5, 0.9, 0.95
EXPONENTIAL, SHAPE_POINTS = 0.02, 500  # Within this share of an exponential, β and γ trade off.
DIFFERENT = 1e-6  # The p-value at which runs are fitted apart. It is small, as pooling gains much.


class Smooth:
    """A weighted least-squares cubic spline. With `offsets`, each run has a level of its own."""

    def __init__(
        self, series: Series, knots: Floats, offsets: bool, weights: Floats | None = None
    ) -> None:
        self.series, self.knots, self.offsets = series, knots, offsets
        self.weights = np.ones(len(series.time)) if weights is None else weights
        design = basis(series.time, knots).toarray()
        columns = self.centred(np.column_stack([design, series.value]))
        columns *= np.sqrt(self.weights)[:, None]
        design, values = columns[:, :-1], columns[:, -1]
        sizes, directions = np.linalg.eigh(design.T @ design)
        known = sizes > UNSEEN * sizes.max(initial=0.0)
        whitening = directions[:, known] / np.sqrt(sizes[known])
        # Orthonormal, so that each score has the variance of one weighted observation.
        self.axes = design @ whitening
        self.scores = self.axes.T @ values
        self.coefficients = whitening @ self.scores
        self.residuals = values - self.axes @ self.scores
        self.unknowns = len(self.scores) + offsets * len(np.unique(series.run))

    def centred(self, columns: Floats) -> Floats:
        if not self.offsets:
            return columns
        run = np.unique(self.series.run, return_inverse=True)[1]
        members = sparse.csr_array((self.weights, (run, np.arange(len(run)))))
        return columns - (members @ columns / members.sum(axis=1)[:, None])[run]

    @property
    def misses(self) -> float:
        """The sum of squared residuals, with the least noise added."""
        return float(self.residuals @ self.residuals + self.weights.sum() * LEAST_NOISE**2)

    @property
    def inflation(self) -> float:
        """How much more slowly than independent noise this noise averages out.

        Noise that lingers, as in a running average, is partly absorbed by the spline. Differences
        between neighbours are not, so they give its size and its correlation.
        """
        left, floor = self.residuals, self.weights.mean() * LEAST_NOISE**2
        if len(left) < FEWEST_TIMES:
            return 1.0
        one, two = (np.mean((left[lag:] - left[:-lag]) ** 2) / 2 + floor for lag in (1, 2))
        correlation = min(two / one - 1, MOST_CORRELATED)
        if correlation < SIGNIFICANT / np.sqrt(len(left)):
            return 1.0
        return float(one * (1 + correlation) / (1 - correlation) ** 2 / (self.misses / len(left)))

    def reweighted(self) -> "Smooth":
        """The same fit, with each observation weighted by one over the variance of its noise."""
        count, order = len(self.residuals), np.argsort(self.series.time, kind="stable")
        variance = np.empty(count)
        window = max(NEIGHBOURS, int(NEIGHBOURHOOD * count))
        variance[order] = uniform_filter1d(self.residuals[order] ** 2, window)
        variance *= self.inflation * count / max(count - self.unknowns, 1)
        return Smooth(self.series, self.knots, self.offsets, 1 / (variance + LEAST_NOISE**2))


class Course(NamedTuple):
    """One course of learning, of which one or more runs are noisy copies."""

    rate: Smooth
    performance: Smooth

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


def courses(seen: Observations) -> Iterator[Course]:
    """Runs with one horizon are pooled, unless they differ by more than their noise."""
    ends = np.round((seen.horizons - seen.horizons.min()) / seen.time_unit / ROUNDING_32)
    for end in np.unique(ends):
        runs = np.flatnonzero(ends == end).tolist()
        pooled = _course(seen, runs)
        if len(runs) > 1 and any(map(_runs_differ, pooled)):
            yield from (_course(seen, [run]) for run in runs)
        else:
            yield pooled


def _course(seen: Observations, runs: Sequence[int]) -> Course:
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
    pieces = min(int(SPARE_PIECES * best_count(measure)) + 1, most)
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


def _runs_differ(pooled: Smooth) -> bool:
    """An F test of one spline against one for each run."""
    series, knots = pooled.series, pooled.knots
    apart = [
        Smooth(series.of([run]), knots, pooled.offsets, pooled.weights[series.run == run])
        for run in np.unique(series.run)
    ]
    misses, unknowns = sum(each.misses for each in apart), sum(each.unknowns for each in apart)
    extra, left = unknowns - pooled.unknowns, len(pooled.residuals) - unknowns
    if min(extra, left) <= 0:
        return False
    noise = misses / left * np.mean([each.inflation for each in apart])
    return fisher.sf((pooled.misses - misses) / extra / noise, extra, left) < DIFFERENT
