"""The best rate to pay for, when one unit of clock is worth a given price λ: C′(μ) = λ."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import brentq

from .._numerics import (
    HUGE,
    MARGIN,
    ROUNDING,
    ROUNDING_32,
    TINY,
    Floats,
    midpoints,
    ratio,
    running_total,
)
from . import PowerCost
from .values import SURVEY, highest_rate, raw_cost

if TYPE_CHECKING:
    from ..objective import Objective

# The prices in the table of surpluses, as shares of the highest. The tiny ones serve plateaus.
OFFSETS = 1.01 * np.append(np.geomspace(1e-40, 1e-4, 200), np.geomspace(1.1e-4, 1, 300))
LOG_PRICES = -300, 300  # Between these lies the logarithm of any price whose surplus is finite.
# Where a user's cost is tabulated, as shares of the top rate. They crowd where C′ bends most.
SHARES = np.linspace(0, 1, 4096) ** 2
WELL_APART = slice(512, None, 64)  # Slopes so far apart rise, if the cost is strictly convex,
LEAST_RISE = 1e-11  # by at least this share, which is just above their rounding.
LEVEL = 0.9  # If the first slope is this share of the fifth, C′ does not tend to zero at rate 0.
RAMP = 1e-7  # This faint tilt keeps the table invertible where rounding has flattened it.
TIE_BREAK = 1e-6  # A cost with a straight part gains a quadratic, worth this share of the gain.
SURVEY_FROM = 1e-3  # Convexity is surveyed from this share of the top rate, clear of rounding.
DEPTHS = np.arange(0, 18, 0.25)  # Rates approach a barrier as 1 − e^(−depth), until rounding tells.


class Response:
    """The maximiser of λ(μ + α) − C(μ), for problems with at most `gain` left to learn.

    The maximum itself is the *surplus*. Without discounting it equals P(T) − P(t).
    """

    def __init__(self, objective: "Objective", gain: float) -> None:
        self.objective, self.gain = objective, gain if gain > 0 else 1.0
        cost = objective.cost
        self._law = _Power(cost) if isinstance(cost, PowerCost) else _Table(objective, self.gain)
        # Below this price the clock stands still.
        self.stopping_price = 0.0 if objective.base_rate else self._law.threshold

    def rate(self, price: Floats) -> Floats:
        rate, ceiling = self._law.rate(price), self.objective.max_rate
        return rate if ceiling is None else np.minimum(rate, ceiling)

    def speed_and_surplus(self, price: Floats) -> tuple[Floats, Floats]:
        rate = self.rate(price)
        speed = rate + self.objective.base_rate
        return speed, price * speed - self._law.cost(rate)

    @cached_property
    def table(self) -> tuple[Floats, Floats]:
        """Prices and their surpluses, both rising, from nothing to a little over `gain`."""

        def excess(log_price: float) -> float:
            with np.errstate(over="ignore", invalid="ignore"):
                surplus = self.speed_and_surplus(np.exp([log_price]))[1][0]
                share = surplus / self.gain if np.isfinite(surplus) else np.inf
            return float(np.log(min(max(share, TINY), HUGE)))

        top, threshold = np.exp(brentq(excess, *LOG_PRICES, xtol=ROUNDING)), self._law.threshold
        prices = top * OFFSETS
        if 0 < threshold < top:
            prices = np.union1d(prices, threshold + (top - threshold) * OFFSETS[OFFSETS > ROUNDING])
        surplus = self.speed_and_surplus(prices)[1]
        rising = surplus > np.maximum.accumulate(np.append(0.0, surplus[:-1]))
        return np.append(self.stopping_price, prices[rising]), np.append(0.0, surplus[rising])

    def price_for(self, surplus: Floats, refinements: int = 3) -> Floats:
        """Invert the surplus: read the table, then take Newton steps (its slope is the speed)."""
        prices, surpluses = self.table
        with np.errstate(divide="ignore"):
            logs = np.log(np.maximum(surplus, 0.0))
        above = np.interp(logs, np.log(surpluses[1:]), np.log(prices[1:] - prices[0]), left=-np.inf)
        price = prices[0] + np.exp(above)
        for _ in range(refinements):
            speed, reached = self.speed_and_surplus(price)
            price = np.maximum(price + ratio(surplus - reached, speed), prices[0])
        return price


class _Power:
    """C′ inverted in closed form. Like `_Table` it has `rate`, `cost`, and C′(0) as `threshold`."""

    def __init__(self, cost: PowerCost) -> None:
        self.cost, self.threshold = cost, 0.0

    def rate(self, price: Floats) -> Floats:
        beta, exponent = self.cost.beta, self.cost.exponent
        rate = np.maximum(price, 0.0) / (beta * exponent)
        return rate if exponent == 2 else rate ** (1 / (exponent - 1))


class _Table:
    """A piecewise-linear C′ over every rate that a gain of `gain` could justify."""

    def __init__(self, objective: "Objective", gain: float) -> None:
        cost, limit = partial(raw_cost, objective), highest_rate(objective)
        top = _top_rate(cost, gain, limit)
        at_barrier = top == limit < objective.ceiling
        edges = _edges_to_barrier(cost, gain, limit) if at_barrier else top * SHARES
        top, slopes = edges[-1], _convex_slopes(edges, cost(edges), gain)
        straight = np.any(np.diff(slopes[WELL_APART]) <= LEAST_RISE * slopes[WELL_APART][1:])
        if straight and objective.max_rate is None:
            raise _not_strict()
        self.threshold = float(slopes[0]) if slopes[0] > LEVEL * slopes[4] else 0.0
        self._rates = np.concatenate([[0.0], midpoints(edges), [top]])
        slopes = np.concatenate([[self.threshold], slopes, [(3 * slopes[-1] - slopes[-2]) / 2]])
        tilt = RAMP * slopes[-1] + straight * TIE_BREAK * gain / top
        self._slopes = np.maximum.accumulate(slopes) + tilt * self._rates / top
        self._costs = running_total(np.diff(self._rates) * midpoints(self._slopes))

    def rate(self, price: Floats) -> Floats:
        return np.interp(price, self._slopes, self._rates)

    def cost(self, rate: Floats) -> Floats:
        """C(rate) − C(0), integrated from the table so that it agrees exactly with `rate`."""
        cell = np.searchsorted(self._rates, rate, side="right") - 1
        slope = np.interp(rate, self._rates, self._slopes)
        return self._costs[cell] + (rate - self._rates[cell]) * (slope + self._slopes[cell]) / 2


def _top_rate(cost: Callable[[Floats], Floats], gain: float, ceiling: float) -> float:
    """A rate above any optimal one, since C(μ) − 2C(μ/2) + C(0) ≤ μC′ − C + C(0) ≤ gain."""
    rates = SURVEY[: np.searchsorted(SURVEY, ceiling)]
    with np.errstate(all="ignore"):
        values = cost(rates)
        enough = np.flatnonzero(values - 2 * cost(rates / 2) + values[0] >= MARGIN * gain)
    top = float(rates[enough[0]]) if enough.size else ceiling
    # A cost that bends down far above `top` could still make a huge burst the best plan.
    lowest = SURVEY_FROM * (top if top < np.inf else 1.0)
    if (wide := np.isfinite(values) & ((rates == 0) | (rates >= lowest))).sum() > 2:
        _convex_slopes(rates[wide], values[wide], gain)
    if top == np.inf:
        raise _not_strict()
    return top


def _edges_to_barrier(cost: Callable[[Floats], Floats], gain: float, barrier: float) -> Floats:
    """They crowd towards it, as far as the gain justifies. Failing that it acts as a ceiling."""
    values = cost(rates := barrier * -np.expm1(-DEPTHS))
    surplus = rates[1:] * np.diff(values) / np.diff(rates) - values[1:] + values[0]
    enough = np.flatnonzero(surplus >= MARGIN * gain)
    return barrier * (-np.expm1(-DEPTHS[enough[0] + 1] * SHARES) if enough.size else SHARES)


def _convex_slopes(rates: Floats, values: Floats, scale: float) -> Floats:
    """Secant slopes, checked to within the rounding of a cost as large as `scale`."""
    if not np.isfinite(values).all():
        raise ValueError(
            f"cost is NaN or infinite at rate {rates[~np.isfinite(values)][0]:.4g}; "
            "set max_rate below that"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        slopes = np.diff(values) / np.diff(rates)
        noise = ROUNDING_32 * abs(slopes) + ROUNDING * (abs(values[1:]) + scale) / np.diff(rates)
        bends = np.flatnonzero(np.diff(slopes) < -(noise[1:] + noise[:-1]))
    if bends.size:
        raise ValueError(f"cost is not convex: its slope falls near rate {rates[bends[0] + 1]:.4g}")
    if np.any(slopes < -noise):
        raise ValueError("cost must rise with the rate; for learning that is free, use base_rate")
    return slopes


def _not_strict() -> ValueError:
    return ValueError(
        "cost must be strictly convex, but it is flat or linear over a range of rates; "
        "set max_rate, add a small quadratic term, or use base_rate for learning that is free"
    )
