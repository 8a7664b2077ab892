"""Choose β by the rate that the learner can afford at the start."""

import warnings
from collections.abc import Callable
from decimal import ROUND_DOWN, ROUND_UP, Context

import numpy as np
from scipy.optimize import brentq

from .._numerics import MARGIN
from ..costs import QuadraticCost
from ..curve import LearningCurve
from ..errors import CurveTooShortError, PlanWarning, _validate
from ..objective import Objective
from ..plan import Plan
from .clock.solving import solve

DROPS = 1, 2, 4, 7, 10, 15, 20, 30  # How far below its upper bound ln β is tried, for a bracket.
BETA_ACCURACY = 1e-7  # Of ln β. It is fine enough to tell a jump in the initial rate from a slope.
MET = 1e-3  # An initial rate within this share is the one asked for. Otherwise there is a jump.
FAR_ABOVE = 10.0  # Any rate over this many times too high counts alike, an infinite one too.


class RateOffCurveError(CurveTooShortError):
    """`covered` is a lower initial rate that works, if one was found."""

    covered: float | None = None


def beta_for_initial_rate(
    curve: LearningCurve, initial_rate: float, *, horizon: float, discount: float = 1.0
) -> float:
    """Return the β of the quadratic cost whose optimal schedule starts at ``initial_rate``.

    Raises:
        CurveTooShortError: A schedule that starts so fast would run off the curve.
        ValueError: No β gives that rate, as when the optimum jumps over it.

    >>> import numpy as np, learning_effort as le
    >>> clock = np.linspace(0, 10, 2001)
    >>> curve = le.LearningCurve(clock, 0.5 * (1 - np.exp(-2 * clock)))
    >>> round(beta_for_initial_rate(curve, 2.231, horizon=10.0), 3)
    0.1
    """
    _validate.positive("initial_rate", initial_rate)
    if not curve.performance[-1]:
        raise ValueError("the curve is flat, so the optimal rate is zero for every beta")
    return search_beta(
        lambda beta: solve(curve, Objective(horizon, QuadraticCost(beta), discount)),
        curve.performance[-1],
        initial_rate,
    )


def search_beta(plan_for: Callable[[float], Plan], gain: float, initial_rate: float) -> float:
    """The β whose plan starts at that rate. Every rate that an error names has been tried."""
    beta, below, above = _bracket(plan_for, gain, initial_rate)
    if below == above:
        return beta

    def working(edge: float, rounding: str) -> float | None:
        if not 0 < edge < np.inf:
            return None
        rates = (float(Context(digits, rounding).create_decimal(edge)) for digits in (2, 3, 4))
        return next((r for r in rates if np.equal(*_bracket(plan_for, gain, r)[1:])), None)

    lower = working(below, ROUND_DOWN)
    if above == np.inf:
        remedy = (
            f"the curve covers initial rates up to {lower:g}" if lower else "supply a longer one"
        )
        error = RateOffCurveError(
            f"a schedule that starts at {initial_rate:g} runs off the end of the curve within this "
            f"horizon; {remedy}"
        )
        error.covered = lower
        raise error
    rates = " or ".join(f"{rate:g}" for rate in (working(above, ROUND_UP), lower) if rate)
    remedy = f"use an initial rate of {rates}" if rates else "give beta instead"
    if np.isnan(above):
        raise ValueError(
            f"no beta makes the optimal schedule start as fast as {initial_rate:g}; {remedy}"
        )
    raise ValueError(
        f"no beta gives the initial rate {initial_rate:g}: at beta = {beta:.4g} the best "
        f"schedule jumps from starting at {above:.3g} to starting at {below:.3g}; {remedy}"
    )


def _bracket(
    plan_for: Callable[[float], Plan], gain: float, initial_rate: float
) -> tuple[float, float, float]:
    """β, and the nearest initial rates below and above, which are equal if the rate is met.

    The one above is infinite if it runs off the curve, and NaN if there is none.
    """
    reached: dict[float, float] = {}

    def excess(log_beta: float) -> float:
        if log_beta not in reached:
            try:
                with warnings.catch_warnings(action="ignore", category=PlanWarning):
                    reached[log_beta] = plan_for(np.exp(log_beta)).rate[0]
            except CurveTooShortError:
                reached[log_beta] = np.inf
        return min(reached[log_beta] / initial_rate, FAR_ABOVE) - 1

    # β μ(0)² never exceeds the whole gain, which bounds β from above.
    high = np.log(MARGIN * gain / initial_rate**2)
    low = next((high - drop for drop in DROPS if excess(high - drop) > 0), None)
    if low is None:
        return np.nan, max(reached.values()), np.nan
    while excess(high) > 0:  # Even that schedule runs off the curve.
        high += 2
    root = brentq(excess, low, high, xtol=BETA_ACCURACY)
    if abs(excess(root)) < MET:
        return float(np.exp(root)), initial_rate, initial_rate
    below = max(rate for rate in reached.values() if rate < initial_rate)
    above = min(rate for rate in reached.values() if rate > initial_rate)
    return float(np.exp(root)), below, above
