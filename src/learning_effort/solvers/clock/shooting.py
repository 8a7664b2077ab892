"""The stationary schedule that ends at a given clock.

Along it the surplus E and the price λ obey dE/ds = rλ − p′(s), with E = 0 at the end. `shoot`
solves that accurately for one final clock, and `scan` roughly for many.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from ..._numerics import HUGE, ROUNDING, Floats, midpoints, running_total
from ...costs.response import Response
from ...costs.values import cost_of
from ...curve import LearningCurve
from ...errors import ConvergenceError
from ...plan._playback import solve_backwards

# A handful usually do, but where a learner stalls, news travels only a cell at a time.
MAX_ITERATIONS = 10_000
SETTLED = 1e-3  # Convergence is quadratic, so a step of this share leaves about its square.
LONGEST_DROP = 0.99  # A Newton step goes at most this far towards the price that stops the clock.
FAINT = 1e-10  # A gain below this share of the level is mostly rounding, but its slope is good.
# Scanning as a slightly more patient learner keeps marginal schedules in view.
PATIENCE = 0.95


@dataclass(frozen=True)
class Shot:
    """A schedule in continuous time. It takes `duration`, whatever the horizon is."""

    clock: Floats
    time: Floats
    price: Floats
    duration: float

    def price_at(self, time: Floats) -> Floats:
        return np.interp(time, np.append(self.time, self.duration), np.append(self.price, 0.0))

    def reward_from(self, start: float, curve: LearningCurve, response: Response) -> float:
        """The reward after `start`, valued at `start`, resting once the schedule is over."""
        objective = response.objective
        time = np.clip(
            np.append(self.time, objective.horizon) - start, 0, objective.horizon - start
        )
        weights = discounted_span(time[:-1], np.diff(time), objective.impatience)
        rate = np.append(response.rate(self.price), 0.0)
        earning = curve(np.append(self.clock, self.clock[-1])) - cost_of(objective, rate)
        return float(weights @ midpoints(earning))


def shoot(
    curve: LearningCurve, response: Response, nodes: Floats, near: Shot | None = None
) -> Shot:
    """`near` is the same schedule on another mesh, to start Newton's method from."""
    widths, gains = np.diff(nodes), gains_between(curve, nodes)
    gaps = running_total(gains[::-1])[::-1]
    if not (impatience := response.objective.impatience):
        price = response.price_for(gaps)
    else:
        drag = impatience * widths
        if near is None:
            # The price never exceeds the steepest slope ahead, earned for ever.
            steepest = np.append(np.maximum.accumulate((gains / drag)[::-1])[::-1], 0.0)
            price = np.minimum(response.price_for(gaps, refinements=0), steepest)
            price = np.maximum(price, response.stopping_price)
        else:
            price = np.interp(nodes, near.clock, near.price)
        price = _implicit_euler(response, price, drag, gains)
        # One round of defect correction makes it second order, and keeps it stable when stiff.
        price = _implicit_euler(response, price, drag, gains - drag * np.diff(price) / 2)
    surplus = response.speed_and_surplus(price)[1]
    time = running_total(cell_times(response, widths, price, surplus))
    return Shot(nodes, time, price, float(time[-1] + resting_time(curve, response, nodes[-1:])[0]))


def _implicit_euler(response: Response, guess: Floats, drag: Floats, gains: Floats) -> Floats:
    """Solve E(λᵢ) + dragᵢ λᵢ = E(λᵢ₊₁) + gainsᵢ in all cells together, by Newton's method."""
    price, floor = guess.copy(), response.stopping_price
    free = price[:-1]
    for _ in range(MAX_ITERATIONS):
        speed, surplus = response.speed_and_surplus(price)
        shortfall = gains + (surplus[1:] - surplus[:-1]) - drag * free
        step = solve_backwards(speed[:-1] + drag, -speed[:-1], shortfall)
        step = np.maximum(step, -LONGEST_DROP * (free - floor))
        free += step
        if (np.abs(step) <= SETTLED * free + ROUNDING * price.max()).all():
            return price
    raise ConvergenceError(
        "the clock solver did not converge; check that the curve is smooth and the cost convex"
    )


def discounted_span(start: Floats, length: Floats, impatience: float) -> Floats:
    """∫γᵗdt over each span of time."""
    return np.exp(-impatience * start) * length * exprel(-impatience * length)


def gains_between(curve: LearningCurve, nodes: Floats) -> Floats:
    values = curve(nodes)
    gains = np.diff(values)
    if (faint := gains < FAINT * values[1:]).any():
        gains[faint] = curve(midpoints(nodes)[faint], 1) * np.diff(nodes)[faint]
    return np.maximum(gains, 0.0)


def cell_times(response: Response, widths: Floats, price: Floats, surplus: Floats) -> Floats:
    """Time in each cell. ΔE/Δλ is the mean speed, and stays exact as the rate falls to zero."""
    speed = response.rate(price) + response.objective.base_rate
    slow, fast = np.minimum(speed[1:], speed[:-1]), np.maximum(speed[1:], speed[:-1])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        mean = (surplus[1:] - surplus[:-1]) / (price[1:] - price[:-1])
        return np.minimum(widths / np.fmin(np.fmax(mean, slow), fast), HUGE / len(widths))


def resting_time(curve: LearningCurve, response: Response, ends: Floats) -> Floats:
    """A cost with C′(0) > 0 stops the clock early, while the price runs down to zero."""
    if not response.stopping_price:
        return np.zeros_like(ends)
    impatience = response.objective.impatience
    with np.errstate(divide="ignore", over="ignore"):
        time = response.stopping_price / np.maximum(curve(ends, 1), 0.0)
        if impatience:
            time = -np.log1p(-np.minimum(impatience * time, 1.0)) / impatience
    return np.minimum(time, HUGE)


def scan(curve: LearningCurve, response: Response, nodes: Floats) -> Floats:
    """March every schedule back from its own end at once, by implicit Euler steps."""
    prices, surpluses = response.table
    widths, gains = np.diff(nodes), gains_between(curve, nodes)
    drag = PATIENCE * response.objective.impatience * widths
    # Row i, column j: at node i on the schedule that ends at node j.
    price = np.full((len(nodes), len(nodes)), prices[0])
    surplus = np.zeros_like(price)
    needed = surpluses + drag[:, None] * prices
    # As one complex number, the price and the surplus share a search of the table.
    states = prices + 1j * surpluses
    for i in reversed(range(len(widths))):
        state = np.interp(surplus[i + 1, i + 1 :] + gains[i], needed[i], states)
        price[i, i + 1 :], surplus[i, i + 1 :] = state.real, state.imag
    times = cell_times(response, widths[:, None], price, surplus)
    return np.triu(times, k=1).sum(axis=0) + resting_time(curve, response, nodes)
