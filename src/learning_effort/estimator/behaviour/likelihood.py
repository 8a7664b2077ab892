"""The law as a model of both series: P = c − a·μ² − b·∫ₜᵀ μ² du, with a = β and b = 2rβ.

The true rate μ is a spline that ends at zero. It is fitted together with the *prices* (a, b),
because a regression on the noisy rate itself would be biased.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import nnls

from ..._numerics import NEGLIGIBLE, Floats, subdivided
from ...errors import ConvergenceError
from .noise import Noise, whitened
from .smoothing import Course, Smooth, basis

GRID_PER_PIECE = 16  # Cells on which ∫μ² is summed. The error falls as their square.
NOTHING, ANY = np.zeros(2), np.eye(2)  # Prices with no fixed part, and with both left free.
MAX_ITERATIONS, STRIDES = 500, 0.5 ** np.arange(20)  # Limits that only a hopeless fit reaches.
SETTLED, SETTLED_SHARE = 1e-3, 1e-4  # Smaller gains in χ² than these cannot move an interval.


class Model:
    """One course's predictions, on the axes along which its splines have unit noise."""

    def __init__(self, course: Course, noises: Sequence[Noise | None] = (None, None)) -> None:
        rate, performance = self.course = course
        grid = subdivided(rate.knots, GRID_PER_PIECE)
        # Where values are missing the spline may be wild, and the fit would stall there.
        self.start = rate.coefficients[:-1].clip(rate.series.value.min(), rate.series.value.max())
        self._on_grid = basis(grid, rate.knots).toarray()[:, :-1]
        (rate_axes, axes), scores = zip(*map(_readings, course, noises), strict=True)
        self._observed = np.concatenate(scores)
        self._rate = (rate_axes @ basis(rate.series.time, rate.knots))[:, :-1]
        now = axes @ BSpline.design_matrix(performance.series.time, np.pad(grid, 1, "edge"), 1)
        cells = np.cumsum(now, axis=1)[:, :-1] * np.diff(grid) / 2
        ahead = np.pad(cells, ((0, 0), (0, 1))) + np.pad(cells, ((0, 0), (1, 0)))
        self._effects = -np.array([now, ahead])
        self.freedom = len(self._observed) - len(self.start)

    def linearised(self, spline: Floats, prices: Floats) -> tuple[Floats, Floats, Floats]:
        """The residuals, and the prediction's slopes by the spline and by the prices."""
        rate = self._on_grid @ spline
        by_prices = np.vstack([np.zeros((len(self._rate), 2)), (self._effects @ rate**2).T])
        by_rate = np.tensordot(prices, self._effects, 1) * 2 * rate
        residuals = self._observed - by_prices @ prices
        residuals[: len(self._rate)] -= self._rate @ spline
        return residuals, np.vstack([self._rate, by_rate @ self._on_grid]), by_prices

    def departures(self, spline: Floats, prices: Floats) -> Floats:
        """The squared distance of the prediction from the free splines, at each observation."""
        residuals = np.split(Model(self.course).linearised(spline, prices)[0], [len(self._rate)])
        pairs = zip(self.course, residuals, strict=True)
        return np.concatenate([(each.axes @ left) ** 2 / each.weights for each, left in pairs])


def _readings(smooth: Smooth, noise: Noise | None) -> tuple[Floats, Floats]:
    """The map from a smooth series to scores whose noise is independent, and the data's scores."""
    reading = smooth.axes.T * np.sqrt(smooth.weights)
    if noise is None:
        return reading, smooth.scores
    mixing = np.asarray(np.linalg.qr(whitened(smooth, noise)[0], mode="r"))[: len(reading)]
    return mixing[:, :-1] @ reading, mixing @ np.append(smooth.scores, 1)


class Solution(NamedTuple):
    chi_squared: float
    prices: Floats
    splines: Sequence[Floats]
    # Half the curvature of `chi_squared` in the prices, with the splines left free.
    information: Floats


def best(
    models: Sequence[Model], free: Floats, fixed: Floats = NOTHING, near: Solution | None = None
) -> Solution:
    """Gauss–Newton, over the prices ``fixed + free @ x`` with x ≥ 0."""
    splines = near.splines if near else [model.start for model in models]
    prices = fixed + free @ nnls(free, near.prices - fixed)[0] if near and free.size else fixed
    parts = [m.linearised(s, prices) for m, s in zip(models, splines, strict=True)]
    for _ in range(MAX_ITERATIONS):
        score = _score(parts)
        absorbed, left = zip(*map(_eliminated, parts), strict=True)
        residuals, by_prices = np.hsplit(np.vstack(left), [1])
        target = residuals[:, 0] + by_prices @ (prices - fixed)
        aim = fixed + free @ nnls(by_prices @ free, target)[0] if free.size else fixed
        moves = [each @ np.append(1.0, prices - aim) for each in absorbed]
        for stride in STRIDES:
            tried = prices + stride * (aim - prices)
            moved = [s + stride * move for s, move in zip(splines, moves, strict=True)]
            parts = [m.linearised(s, tried) for m, s in zip(models, moved, strict=True)]
            if _score(parts) <= score:
                prices, splines = tried, moved
                break
        if score - _score(parts) < SETTLED + SETTLED_SHARE * score:
            return Solution(min(score, _score(parts)), prices, splines, by_prices.T @ by_prices)
    raise ConvergenceError("the fit of the law did not converge; check the data for outliers")


def _score(parts: Sequence[tuple[Floats, Floats, Floats]]) -> float:
    return float(sum(residuals @ residuals for residuals, _, _ in parts))


def _eliminated(part: tuple[Floats, Floats, Floats]) -> tuple[Floats, Floats]:
    """How the spline would move to absorb the residuals and each price, and what it cannot."""
    residuals, by_spline, by_prices = part
    columns, gram = np.column_stack([residuals, by_prices]), by_spline.T @ by_spline
    # Slight damping holds still any stretch of the rate that no observation bears on.
    gram[np.diag_indices_from(gram)] += NEGLIGIBLE * gram.diagonal().max()
    absorbed = np.asarray(np.linalg.solve(gram, by_spline.T @ columns), dtype=np.float64)
    return absorbed, columns - by_spline @ absorbed
