"""Put a continuous-time schedule on an even grid, so that it is stationary as replayed."""

import numpy as np
from scipy.linalg import LinAlgError, solve_banded

from ...curve import LearningCurve
from ...errors._validate import Floats
from ...plan._playback import Playback
from ...plan._response import Response
from .shooting import Shot

# Polishing stops at this residual, a twenty-fifth of the one that `solve` promises.
GOAL = 2e-4


def sample(shot: Shot, curve: LearningCurve, response: Response, steps: int) -> Playback:
    """Return the shot's schedule at `steps` + 1 even times.

    Sampling shifts the final clock a little, which matters where the curve bends sharply.
    Damped Newton steps on the prices remove that shift.
    """
    objective = response.objective
    price = shot.price_at(np.linspace(0, objective.horizon, steps + 1))
    price[-1] = 0.0
    sampled = best = Playback(curve, objective, response.rate(price))
    for _ in range(40):
        if best.residual(response) <= GOAL:
            break
        try:
            step = _newton_step(best, response, price)
        except (LinAlgError, ValueError):
            break
        for size in 0.5 ** np.arange(12):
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
    return sampled if sampled.reward - best.reward > 1e-5 * abs(best.reward) else best


def _mismatch(playback: Playback, response: Response) -> float:
    return float(np.square(response.rate(playback.price) - playback.rate).sum())


def _newton_step(playback: Playback, response: Response, price: Floats) -> Floats:
    """Linearise the clock and price recursions with the trapezoid rule; unknowns interleave."""
    curve, objective = playback.curve, playback.objective
    dt = objective.horizon / (len(price) - 1)
    fade = np.exp(-objective.impatience * dt)
    error = playback.price - price
    unit_price, unit_clock = np.abs(playback.price).max() or 1.0, playback.clock[-1] or 1.0
    nudge = 1e-6 * np.abs(price) + 1e-14 * unit_price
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
