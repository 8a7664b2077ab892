"""Choose β by the rate that the learner can afford at the start."""

import warnings

import numpy as np
from scipy.optimize import brentq

from ..costs import QuadraticCost
from ..curve import LearningCurve
from ..errors import CurveTooShortError, PlanWarning, _validate
from ..objective import Objective
from .clock.solving import solve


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
    reached: dict[float, float] = {}

    def excess(log_beta: float) -> float:
        objective = Objective(horizon, QuadraticCost(np.exp(log_beta)), discount)
        try:
            with warnings.catch_warnings(action="ignore", category=PlanWarning):
                reached[log_beta] = solve(curve, objective).rate[0] / initial_rate
        except CurveTooShortError:
            reached[log_beta] = np.inf
        return min(reached[log_beta], 10.0) - 1

    # β μ(0)² never exceeds the whole gain, which bounds β from above.
    high = np.log(1.1 * curve.performance[-1] / initial_rate**2)
    low = next(
        (high - drop for drop in (1, 2, 4, 7, 10, 15, 20, 30) if excess(high - drop) > 0), None
    )
    if low is None:
        raise ValueError(f"no beta makes the optimal schedule start as fast as {initial_rate:g}")
    while excess(high) > 0:  # Even that schedule runs off the curve.
        high += 2
    root = brentq(excess, low, high, xtol=1e-7)
    if abs(excess(root)) < 1e-3:
        return float(np.exp(root))
    below = max(ratio for ratio in reached.values() if ratio < 1) * initial_rate
    above = min(ratio for ratio in reached.values() if ratio > 1) * initial_rate
    if above == np.inf:
        raise CurveTooShortError(
            f"a schedule that starts at {initial_rate:g} runs off the end of the curve within "
            f"this horizon; the curve covers initial rates up to {below:.3g}"
        )
    raise ValueError(
        f"no beta gives the initial rate {initial_rate:g}: at beta = {np.exp(root):.4g} the best "
        f"schedule jumps from starting at {above:.3g} to starting at {below:.3g}"
    )
