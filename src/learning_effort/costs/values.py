"""Evaluate a cost and its derivatives. It may have a barrier, and need not be written in JAX."""

import sys
from contextlib import nullcontext
from typing import TYPE_CHECKING

import numpy as np

from .._numerics import MARGIN, NEGLIGIBLE, ROUNDING, ROUNDING_32, Floats
from . import PowerCost

if TYPE_CHECKING:
    from ..objective import Objective

SURVEY = np.append(0.0, 2.0 ** np.arange(-80, 80, 0.125))  # Rates of any plausible scale.
OCTAVES = np.append(0.0, 2.0 ** np.arange(-200, 200))  # A coarser and wider survey.
ZOOMS, ZOOM_POINTS = 9, 65  # Each zoom narrows a break in the cost 32-fold, to a negligible width.
# A cost that grows by WALL within the last thousandth of its range has a barrier there.
WALL, NEAR_WALL = 1.2, 0.999
# The shares of the way to a barrier that an optimiser's step, and a finite difference, may go.
STEP_ROOM, NUDGE_ROOM = 0.7, 1e-2
# Widths of the differences for C′ and C″, as shares of the rate, which balance bias and rounding.
SLOPE_NUDGE, BEND_NUDGE = 1e-5, 1e-3
STEEPEST_BEND = 4.1  # Doubling the rate multiplies C″ by less, for any cost up to a quartic.


def cost_of(objective: "Objective", rate: Floats) -> Floats:
    """C(rate), for rates that a schedule pays for."""
    values = raw_cost(objective, rate)
    # Past a pole, as in 1 / (1 − rate), a cost is finite but negative.
    if not (values.min() >= 0 and values.max() < np.inf):
        limit = highest_rate(objective)
        if rate.max() > limit or not np.isfinite(values).all():
            raise ValueError(
                f"cost is NaN or infinite at rate {limit:.4g}, but this schedule reaches "
                f"{rate.max():.4g}; use lower rates, or set max_rate below the cost's barrier"
            )
    return values


def raw_cost(objective: "Objective", rate: Floats) -> Floats:
    """C(rate) in 64 bits, even for a cost written with jax.numpy. It may not be finite."""
    jax = None if isinstance(objective.cost, PowerCost) else sys.modules.get("jax")
    with jax.enable_x64(True) if jax else nullcontext(), np.errstate(all="ignore"):
        try:
            values = np.asarray(objective.cost(rate.copy()), dtype=np.float64)
        except (TypeError, ValueError):  # It takes one rate at a time, as with `math` or `if`.
            values = np.reshape([_one_cost(objective, each) for each in rate.flat], rate.shape)
    if not values.ndim and values == 0:
        return np.zeros(np.shape(rate))
    if values.shape != np.shape(rate):
        raise ValueError(
            f"cost must return one value for each rate: shape {np.shape(rate)} gave {values.shape}"
        )
    return values


def _one_cost(objective: "Objective", rate: float) -> float:
    try:
        return float(objective.cost(rate))
    except (ValueError, ArithmeticError):
        if not rate:
            raise
        return np.inf  # This is how `math` says that the rate is out of its range.


def highest_rate(objective: "Objective") -> float:
    """The ceiling, or the last rate short of a barrier, where the cost blows up or ends."""
    if isinstance(objective.cost, PowerCost):
        return objective.ceiling
    rates = np.unique(np.minimum(SURVEY, objective.ceiling))
    values = raw_cost(objective, rates)
    if not np.isfinite(values[:2]).all():
        raise ValueError("cost is NaN or infinite at rate 0; it must be a number there")
    before = abs(values[max(_first_break(values) - 2, 0)])
    for _ in range(1 + ZOOMS):
        if not (past := _first_break(values)):
            break
        low, high = rates[max(past - 2, 0)], rates[past]
        blows_up = not np.isfinite(values[past]) or NEGLIGIBLE * values[past - 1] > before
        if blows_up and high - low < NEGLIGIBLE * low:
            return float(low)
        values = raw_cost(objective, rates := np.linspace(low, high, ZOOM_POINTS))
    return objective.ceiling


def _first_break(values: Floats) -> int:
    """Where the cost is first not finite, or falls by more than rounding. Zero if nowhere."""
    with np.errstate(all="ignore"):
        falls = np.diff(values, prepend=values[0]) < -ROUNDING_32 * np.abs(values) - ROUNDING
    return int(np.argmax(falls | ~np.isfinite(values)))


class CostSlopes:
    """Derivatives by differences. `typical_rate` is the scale of a schedule that is all zero."""

    def __init__(self, objective: "Objective") -> None:
        self._objective, self.ceiling = objective, highest_rate(objective)
        self.typical_rate, self._barrier = min(1.0, self.ceiling), np.inf
        if self.ceiling < objective.ceiling:
            near, at = self(self.ceiling * np.array([NEAR_WALL, 1]))
            self._barrier = self.ceiling if at > WALL * near else np.inf

    def __call__(self, rates: Floats) -> Floats:
        return raw_cost(self._objective, rates)

    def calibrate(self, initial_loss: float) -> None:
        """Take as typical the highest rate whose cost the whole loss could repay."""
        costs = self(rates := np.minimum(OCTAVES, self.ceiling / 2))
        repaid = int(np.sum(costs - costs[0] <= (abs(initial_loss) or 1.0)))
        self.typical_rate = float(rates[max(repaid - 1, 1)])

    def headroom(self, rates: Floats) -> Floats:
        """One step may go only part of the way to a barrier."""
        return STEP_ROOM * (self._barrier - rates)

    def marginal(self, rates: Floats) -> Floats:
        least = NEGLIGIBLE * (rates.max() or self.typical_rate)
        nudge = self._nudge(SLOPE_NUDGE * rates + least, rates)
        low, high = np.maximum(rates - nudge, 0), np.minimum(rates + nudge, self.ceiling)
        return (self(high) - self(low)) / (high - low)

    def stiffness(self, rates: Floats) -> Floats:
        """C″ for each step: its own, where that is above the value typical of the schedule."""
        peak = rates.max() or self.typical_rate
        at = np.append([peak, peak / 2], np.maximum(rates, BEND_NUDGE * rates.max() or peak))
        below = at - self._nudge(BEND_NUDGE * at, at)
        bends = (self.marginal(at) - self.marginal(below)) / (at - below)
        at_peak, at_half, own = bends[0], bends[1], bends[2:]
        # Next to a barrier, C″ at the peak is far from typical.
        typical = (
            min(at_peak, STEEPEST_BEND * at_half) if at_half > NEGLIGIBLE * at_peak else at_peak
        )
        if not typical > 0:  # A linear stretch.
            typical = abs(self.marginal(at)[0]) / peak or 1.0
        return np.where(own > MARGIN * typical, own, typical)

    def _nudge(self, usual: Floats, rates: Floats) -> Floats:
        return np.minimum(usual, NUDGE_ROOM * (self._barrier - rates) + ROUNDING * self._barrier)
