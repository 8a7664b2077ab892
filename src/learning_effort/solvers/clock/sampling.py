"""Put a continuous-time schedule on an even grid.

`sample` makes it stationary as replayed. For a burst of effort too brief for any grid, as on a
stiff loss, `at_grid_times` and `means` give rates that earn nearly as much instead.
"""

import numpy as np
from scipy.linalg import LinAlgError, solve_banded

from ..._numerics import LAST_DIGITS, NEGLIGIBLE, ROUNDING_32, Floats, midpoints
from ...costs.response import Response
from ...curve import LearningCurve
from ...objective import Objective
from ...plan._playback import Playback
from .shooting import Shot

GOAL = 2e-4  # Polishing stops at this residual, a twenty-fifth of the one that `solve` promises.
NEWTON_STEPS, DAMPINGS = 40, 0.5 ** np.arange(12)  # Where these fail, the grid is too coarse.
OVERFITTED = 1e-5  # Polishing that loses this share of the reward has fitted the grid.
BURST = 0.05  # No grid can follow a rate that falls by this share of its peak in one step.
FINE_PANELS = 250_000  # Enough to score a schedule that its grid cannot follow.


def sample(shot: Shot, curve: LearningCurve, response: Response, steps: int) -> Playback:
    """Return the shot's schedule at `steps` + 1 even times.

    Sampling shifts the final clock a little, which matters where the curve bends sharply.
    Damped Newton steps on the prices remove that shift.
    """
    objective = response.objective
    price = shot.price_at(np.linspace(0, objective.horizon, steps + 1))
    price[-1] = 0.0
    sampled = best = Playback(curve, objective, response.rate(price))
    for _ in range(NEWTON_STEPS):
        if best.residual(response) <= GOAL:
            break
        try:
            step = _newton_step(best, response, price)
        except (LinAlgError, ValueError):
            break
        for size in DAMPINGS:
            trial = Playback(curve, objective, response.rate(price + size * step))
            if _mismatch(trial, response) < _mismatch(best, response):
                best, price = trial, price + size * step
                break
        else:
            break
    if best is sampled:
        return best
    # On a grid too coarse for the curve, Newton's method can fit the grid instead of the curve.
    # Judging between the grid points as well exposes that.
    best, sampled = (Playback(curve, objective, each.rate, parts=3) for each in (best, sampled))
    return sampled if sampled.reward - best.reward > OVERFITTED * abs(best.reward) else best


def _mismatch(playback: Playback, response: Response) -> float:
    return float(np.square(response.rate(playback.price) - playback.rate).sum())


def _newton_step(playback: Playback, response: Response, price: Floats) -> Floats:
    """Linearise the clock and price recursions with the trapezoid rule; unknowns interleave."""
    curve, objective = playback.curve, playback.objective
    dt = objective.horizon / (len(price) - 1)
    fade = np.exp(-objective.impatience * dt)
    error = playback.price - price
    unit_price, unit_clock = np.abs(playback.price).max() or 1.0, playback.clock[-1] or 1.0
    nudge = ROUNDING_32 * np.abs(price) + LAST_DIGITS * unit_price
    give = (response.rate(price + nudge) - response.rate(price - nudge)) / (2 * nudge)
    give *= dt / 2 * unit_price / unit_clock
    bend = curve(np.minimum(playback.clock, curve.end), 2) * dt / 2 * unit_clock / unit_price

    bands = np.zeros((5, 2 * len(price)))
    bands[2] = 1.0
    bands[4, 0:-2:2], bands[3, 1:-2:2], bands[1, 3::2] = -1.0, -give[:-1], -give[1:]
    bands[3, 0:-2:2], bands[1, 2::2], bands[0, 3::2] = -bend[:-1], -fade * bend[1:], -fade
    # Row 2k is the clock at k; its own price sits one column to the right.
    right = np.zeros(2 * len(price))
    right[1:-2:2] = (error[:-1] - fade * error[1:]) / unit_price
    return solve_banded((2, 2), bands, right)[1::2] * unit_price


def outruns(shot: Shot, response: Response, steps: int) -> bool:
    """Whether the schedule has a burst within one of this many steps."""
    rate = response.rate(shot.price)
    later = np.interp(shot.time + response.objective.horizon / steps, shot.time, rate)
    return bool(np.max(rate - later) > BURST * rate.max())


def at_grid_times(shot: Shot, response: Response, steps: int) -> Floats:
    """The schedule's own rates. They keep the opening rate, but pay for it over a whole step."""
    return response.rate(shot.price_at(np.linspace(0, response.objective.horizon, steps + 1)))


def means(shot: Shot, response: Response, steps: int) -> Floats:
    """The mean rate around each of the grid's times. It keeps the clock, and spreads a burst."""
    objective = response.objective
    time = np.linspace(0, objective.horizon, steps + 1)
    edges = np.concatenate([[0.0], midpoints(time), time[-1:]])
    # The shot may overrun the horizon by a rounding, and its last stretch can hold a whole cliff.
    paid = np.interp(
        edges * max(shot.time[-1] / objective.horizon, 1.0),
        shot.time,
        shot.clock - objective.base_rate * shot.time,
    )
    return np.clip(np.diff(paid) / np.diff(edges), 0, response.rate(shot.price).max())


class AbruptPlayback(Playback):
    """Performance only rises, so its integral is out by at most the gain times one panel."""

    def __init__(self, curve: LearningCurve, objective: Objective, rate: Floats) -> None:
        super().__init__(curve, objective, rate, parts=1 + FINE_PANELS // len(rate))

    @property
    def _panel_worths(self) -> Floats:
        """∫p′dt as gain over speed, since samples of p′ would miss a cliff or magnify it."""
        gains, widths = np.diff(self._performances[::2]), np.diff(self._clocks[::2])
        slopes = self.curve(self._clocks[1::2], 1)
        np.divide(gains, widths, out=slopes, where=gains > NEGLIGIBLE * self._performances[-1])
        return slopes * 2 * self._dt * np.exp(-self.objective.impatience * self._dt)
