"""People who share γ, but each have a β of their own."""

import math
from collections.abc import Hashable, Sequence
from itertools import compress

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.stats import chi2
from scipy.stats import t as student

from ..._numerics import NEGLIGIBLE, TINY, Floats
from .likelihood import Model, Solution, best

SHARE_ACCURACY = 1e-4  # Far finer than any interval for γ.
# A gain is clear from this many standard errors, and a β is far from the median at this factor.
CLEAR, FAR = 2, 10
# Runs come from different learners if their β differ beyond chance, and by this share or more.
BEYOND_CHANCE, PLAINLY = 1e-3, 0.2


class People:
    """Fits at any *share* b / (a + b), which is 0 for γ = 1 and 1 for γ = 0."""

    def __init__(self, models: Sequence[Model], labels: Sequence[Hashable]) -> None:
        """`labels` has one for each run."""
        self.models: dict[Hashable, list[Model]] = {}
        self._tried: dict[float, list[Solution]] = {}
        for model in models:
            self.models.setdefault(labels[model.course.runs[0]], []).append(model)

    def at(self, share: float) -> list[Solution]:
        if share not in self._tried:
            nearest = min(self._tried, key=lambda other: abs(other - share), default=None)
            starts = [None] * len(self.models) if nearest is None else self._tried[nearest]
            self._tried[share] = [
                best(models, np.c_[[1 - share, share]], near=near)
                for models, near in zip(self.models.values(), starts, strict=True)
            ]
        return self._tried[share]

    def chi_squared(self, share: float) -> float:
        return sum(each.chi_squared for each in self.at(share))

    def best_share(self) -> float:
        found = minimize_scalar(self.chi_squared, bounds=(0, 1), options={"xatol": SHARE_ACCURACY})
        return min(0.0, float(found.x), 1.0, key=self.chi_squared)

    def dispersion(self, share: float, low: float, high: float) -> float:
        """How many times more widely than the noise explains people scatter between two shares."""
        least = self.chi_squared(share)
        span = sum(math.sqrt(max(self.chi_squared(end) - least, 0)) for end in (low, high))
        pairs = zip(self.at(low), self.at(high), strict=True)
        votes = np.array([one.chi_squared - other.chi_squared for one, other in pairs])
        return math.sqrt(votes.size) * votes.std(ddof=1) / (2 * span or 1.0)

    def distance(self, share: float) -> float:
        """The root mean square of the law's fit less the free splines."""
        squares = [
            model.departures(spline, found.prices)
            for models, found in zip(self.models.values(), self.at(share), strict=True)
            for model, spline in zip(models, found.splines, strict=True)
        ]
        return math.sqrt(np.concatenate(squares).mean())

    def sizes(self, share: float) -> tuple[Floats, Floats]:
        """Each person's a + b, and one over its variance."""
        ray = np.array([1 - share, share])
        found = [(each.prices.sum(), ray @ each.information @ ray) for each in self.at(share)]
        sizes, precisions = np.transpose(found)
        return sizes, precisions + NEGLIGIBLE

    def unmeasured(self, share: float) -> list[Hashable]:
        """Those whose gain cannot be told from none, and whose β is far from the others'."""
        sizes, precisions = self.sizes(share)
        logs = np.log(self.betas(share) + TINY)
        far = np.abs(logs - np.median(logs)) > math.log(FAR)
        return list(compress(self.models, far & (sizes * np.sqrt(precisions) < CLEAR)))

    def betas(self, share: float) -> Floats:
        """Raised by a little where uncertain, so that each is positive and its log unbiased."""
        sizes, precisions = self.sizes(share)
        return (1 - share) * (sizes + np.sqrt(sizes**2 + 2 / precisions)) / 2

    def typical_beta(self, shares: Sequence[float], level: float) -> list[float]:
        """The geometric mean, with errors from the choice of people and from γ in quadrature."""
        logs = np.log(np.maximum([self.betas(share) for share in shares], TINY))
        if shares[0] == 1:
            return [0.0, 0.0, float(np.exp(logs.mean(axis=1).max()))]
        means, count = logs.mean(axis=1), logs.shape[1]
        margin = student.isf((1 - level) / 2, count - 1) * logs[0].std(ddof=1) / math.sqrt(count)
        below, above = np.hypot(margin, [means[0] - means.min(), means.max() - means[0]])
        return np.exp(means[0] + np.array([0, -below, above])).tolist()

    def differ(self, share: float) -> bool:
        """Cochran's test, with DerSimonian and Laird's estimate of the true variance."""
        sizes, precisions = self.sizes(share)
        mean, freedom = np.average(sizes, weights=precisions), len(sizes) - 1
        excess = precisions @ (sizes - mean) ** 2 - freedom
        variance = excess / (precisions.sum() - precisions @ precisions / precisions.sum())
        chance = chi2.sf(excess + freedom, freedom)
        return chance < BEYOND_CHANCE and variance > (PLAINLY * mean) ** 2
