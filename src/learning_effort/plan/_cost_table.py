"""Check a user's cost, and invert its slope numerically."""

from collections.abc import Callable

import numpy as np

from ..errors._validate import Floats

POINTS = 4096


class CostTable:
    """A piecewise-linear C′ over every rate that a gain of `gain` could justify."""

    def __init__(self, cost: Callable[[Floats], Floats], gain: float, ceiling: float) -> None:
        top = _top_rate(cost, gain, ceiling)
        edges = top * np.linspace(0, 1, POINTS) ** 2
        slopes = _convex_slopes(edges, cost(edges), gain)
        coarse = slopes[POINTS // 8 :: 64]
        if np.any(np.diff(coarse) <= 1e-11 * coarse[1:]):
            raise _not_strict()
        # A slope still shrinking at the first few points is on its way to zero.
        self.threshold = float(slopes[0]) if slopes[0] > 0.9 * slopes[4] else 0.0
        self._rates = np.concatenate([[0.0], (edges[1:] + edges[:-1]) / 2, [top]])
        slopes = np.concatenate([[self.threshold], slopes, [1.5 * slopes[-1] - 0.5 * slopes[-2]]])
        # The faint ramp keeps the table invertible where rounding has flattened it.
        self._slopes = np.maximum.accumulate(slopes) + 1e-7 * slopes[-1] * self._rates / top
        areas = np.diff(self._rates) * (self._slopes[1:] + self._slopes[:-1]) / 2
        self._costs = np.append(0.0, np.cumsum(areas))

    def rate(self, price: Floats) -> Floats:
        return np.interp(price, self._slopes, self._rates)

    def cost(self, rate: Floats) -> Floats:
        """C(rate) − C(0), integrated from the table so that it agrees exactly with `rate`."""
        cell = np.searchsorted(self._rates, rate, side="right") - 1
        slope = np.interp(rate, self._rates, self._slopes)
        return self._costs[cell] + (rate - self._rates[cell]) * (slope + self._slopes[cell]) / 2


def _top_rate(cost: Callable[[Floats], Floats], gain: float, ceiling: float) -> float:
    """A rate above any optimal one, since C(μ) − 2C(μ/2) + C(0) ≤ μC′ − C + C(0) ≤ gain."""
    rates = 2.0 ** np.arange(-80, 80, 0.125)
    rates = np.append(0.0, rates[rates < ceiling])
    with np.errstate(all="ignore"):
        values = cost(rates)
        enough = np.flatnonzero(values - 2 * cost(rates / 2) + values[0] >= 1.1 * gain)
    if not np.isfinite(values[0]):
        raise ValueError("cost is NaN or infinite at rate 0")
    top = float(rates[enough[0]]) if enough.size else ceiling
    # A cost that bends down far above `top` could still make a huge burst the best plan.
    wide = np.isfinite(values) & ((rates == 0) | (rates >= (top if top < np.inf else 1.0) / 1e3))
    if wide.sum() > 2:
        _convex_slopes(rates[wide], values[wide], gain)
    if top == np.inf:
        raise _not_strict()
    return top


def _convex_slopes(rates: Floats, values: Floats, scale: float) -> Floats:
    """Secant slopes, checked to within the rounding of a cost as large as `scale`."""
    if not np.isfinite(values).all():
        raise ValueError(
            f"cost is NaN or infinite at rate {rates[~np.isfinite(values)][0]:.4g}; "
            "set max_rate below that"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        slopes = np.diff(values) / np.diff(rates)
        noise = 1e-6 * np.abs(slopes) + 1e-12 * (np.abs(values[1:]) + scale) / np.diff(rates)
        bends = np.flatnonzero(np.diff(slopes) < -(noise[1:] + noise[:-1]))
    if bends.size:
        raise ValueError(f"cost is not convex: its slope falls near rate {rates[bends[0] + 1]:.4g}")
    if np.any(slopes < -noise):
        raise ValueError("cost must rise with the rate; for learning that is free, use base_rate")
    return slopes


def _not_strict() -> ValueError:
    return ValueError(
        "cost must be strictly convex, but it is flat or linear over a range of rates; "
        "add a small quadratic term, or use base_rate for learning that is free"
    )
