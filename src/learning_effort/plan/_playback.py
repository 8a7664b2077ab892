"""Follow a piecewise-linear schedule along a learning curve, by Simpson's rule."""

from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dtbtrs

from .._numerics import FINER, Floats, midpoints, ratio, running_total
from ..costs.response import Response
from ..costs.values import cost_of
from ..curve import LearningCurve
from ..objective import Objective

COARSE = 2e-4  # The error that the trapezoid rule may make. Simpson's is then far smaller.
MOST_PANELS = 2_000_000  # Each refinement takes four times the memory, so it stops past this.


class Playback:
    """`parts` Simpson panels span each step. Callers check that the clock stays on the curve."""

    def __init__(
        self, curve: LearningCurve, objective: Objective, rate: Floats, parts: int = 1
    ) -> None:
        self.curve, self.objective, self.rate, self.parts = curve, objective, rate, parts
        steps, stride = len(rate) - 1, 2 * parts
        self._dt = objective.horizon / (steps * stride)
        self._rates = np.interp(np.arange(steps * stride + 1) / stride, np.arange(steps + 1), rate)
        clocks = running_total(midpoints(self._rates) + objective.base_rate) * self._dt
        self.clock = clocks[::stride].copy()
        self._clocks = np.minimum(clocks, curve.end)

    @cached_property
    def _performances(self) -> Floats:
        return self.curve(self._clocks)

    @cached_property
    def _weights(self) -> Floats:
        return np.exp(-self.objective.impatience * self._dt * np.arange(len(self._rates)))

    @cached_property
    def _earnings(self) -> Floats:
        return self._weights * (self._performances - cost_of(self.objective, self._rates))

    @property
    def performance(self) -> Floats:
        return self._performances[:: 2 * self.parts].copy()

    @property
    def reward(self) -> float:
        values = self._earnings
        return float((values[:-1:2] + 4 * values[1::2] + values[2::2]).sum() * self._dt / 3)

    @property
    def totals(self) -> tuple[float, float, float]:
        """The reward, its gross part, and how far the trapezoid rule is from Simpson's."""
        gross = float((self._weights * self._performances).sum() * self._dt)
        rough = float(np.trapezoid(self._earnings[::2], dx=2 * self._dt))
        return self.reward, gross, abs(rough - self.reward)

    @property
    def _panel_worths(self) -> Floats:
        """∫p′dt over each panel, valued at its start."""
        slope = self.curve(self._clocks, 1)
        fade = np.exp(-self.objective.impatience * self._dt)
        return (slope[:-1:2] + 4 * fade * slope[1::2] + fade**2 * slope[2::2]) * self._dt / 3

    @cached_property
    def price(self) -> Floats:
        """λ(t) = ∫ₜᵀ γ^(τ−t) p′ dτ, summed backwards so that γᵗ itself never appears."""
        panels, fade = self._panel_worths, np.exp(-self.objective.impatience * self._dt)
        prices = solve_backwards(np.ones_like(panels), np.full_like(panels, -(fade**2)), panels)
        return np.append(prices[:: self.parts], 0.0)

    def residual(self, response: Response) -> float:
        wanted = response.rate(self.price)
        peak = self.rate.max() or wanted.max()
        return float(np.abs(wanted - self.rate).max() / peak) if peak > 0 else 0.0


def coarseness(*playbacks: Playback) -> float:
    """The error in the sum of their rewards, as a share of what is at stake."""
    reward, gross, error = np.sum([each.totals for each in playbacks], axis=0)
    # A schedule that learns next to nothing still has a cost to measure the error against.
    return float(ratio(error, max(gross, abs(reward))))


def refined(*playbacks: Playback) -> tuple[Playback, ...]:
    """The same schedules on panels that are fine enough, or else as fine as is allowed."""
    first = playbacks[0]
    if not coarseness(*playbacks) > COARSE or first.parts * len(first.rate) > MOST_PANELS:
        return playbacks
    return refined(*(Playback(p.curve, p.objective, p.rate, FINER * p.parts) for p in playbacks))


def solve_backwards(diagonal: Floats, coupling: Floats, right: Floats) -> Floats:
    """Solve diagonal[i]·x[i] + coupling[i + 1]·x[i + 1] = right[i], from the last i down."""
    bands = np.empty((2, len(right)), order="F")
    bands[0], bands[1] = coupling, diagonal
    return dtbtrs(bands, right)[0]
