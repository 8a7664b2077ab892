"""Baselines with one number to tune, such as the best flat rate."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import minimize_scalar

from .._numerics import NEGLIGIBLE, ROUNDING_32
from ..costs.response import Response
from ..costs.values import cost_of, highest_rate
from ..curve import LearningCurve
from ..errors import ConvergenceError, CurveTooShortError, _validate
from ..objective import Objective
from ..plan import Plan, replay
from ..simulators import progress
from .clock.solving import MAX_STEPS

if TYPE_CHECKING:
    from ..simulators.training import Run

# Shares of the horizon. They crowd at the start, where a fast or impatient learner earns most.
TIMES = np.linspace(0, 1, 3001) ** 5
# Shares of the highest rate, both even and geometric, to bracket each peak of the reward.
RATES = np.union1d(np.linspace(0, 1, 50), np.geomspace(1e-9, 1, 30))


def best_flat(curve: LearningCurve, objective: Objective, steps: int = 2000) -> Plan:
    """Return the best schedule that holds one rate throughout.

    Raises:
        CurveTooShortError: The best flat rate would run past the end of the curve.

    >>> import learning_effort as le
    >>> line = le.LearningCurve([0, 10], [0, 10])
    >>> round(float(best_flat(line, le.Objective(2.0, le.QuadraticCost(0.5))).rate[0]), 4)
    1.0
    """
    flat = np.ones(_validate.count("steps", steps, most=MAX_STEPS) + 1)
    Response(objective, float(curve.performance[-1]))  # Refuses a cost that is not convex.
    on_curve = curve.end / objective.horizon - objective.base_rate
    top = max(min(on_curve, highest_rate(objective)), 0.0)
    time = objective.horizon * TIMES
    weights = objective.discount**time * np.gradient(time)
    weights[-1] /= 2

    def reward(rate: float) -> float:
        clock = np.minimum((rate + objective.base_rate) * time, curve.end)
        return float(weights @ (curve(clock) - cost_of(objective, np.array([rate]))))

    grid = top * RATES
    rewards = np.array([reward(rate) for rate in grid])
    padded = np.pad(rewards, 1, constant_values=-np.inf)
    rates = [grid[rewards.argmax()]]
    for peak in np.flatnonzero((rewards > padded[:-2]) & (rewards >= padded[2:])).tolist():
        bounds = grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)]
        options = {"xatol": NEGLIGIBLE * bounds[1]}
        rates.append(minimize_scalar(lambda x: -reward(x), bounds=bounds, options=options).x)
    best = max(rates, key=reward)
    if best >= on_curve * (1 - ROUNDING_32) and on_curve <= top < objective.ceiling:
        raise CurveTooShortError(
            f"the best flat rate runs off the end of the curve, at clock {curve.end:.4g}; "
            "supply a longer curve"
        )
    return replay(curve, objective, best * flat)


def best_run(
    run: "Callable[[float], Run]", low: float, high: float, *, tolerance: float = 1e-2
) -> "tuple[float, Run]":
    """Tune one setting by training, for learners that have no learning curve, as under SGD.

    Brent's method searches the logarithm of the setting, so the reward must have one peak.

    Args:
        run: Trains with a given setting.
        low: The smallest setting to try, above zero.
        high: The largest.
        tolerance: The relative accuracy wanted in the setting.

    Raises:
        ConvergenceError: The best setting is at an end of the range.

    >>> import learning_effort as le
    >>> task = le.Task(lambda w, _: (w - 1) ** 2 / 2, params=0.0)
    >>> objective = le.Objective(5.0, le.QuadraticCost(0.1))
    >>> rate, _ = best_run(lambda x: le.train(task, le.open_loop(x), objective, 500), 0.1, 5)
    >>> round(rate, 1)
    0.6
    """
    bounds = np.log([_validate.positive("low", low), _validate.positive("high", high)])
    if low >= high:
        raise ValueError(f"low must be below high, got {low} and {high}")
    runs = {}

    def shortfall(log_setting: float) -> float:
        runs[log_setting] = run(float(np.exp(log_setting)))
        bar.update()
        return -runs[log_setting].reward

    options = {"xatol": _validate.positive("tolerance", tolerance)}
    with progress("best_run", "runs") as bar:
        best = minimize_scalar(shortfall, bounds=bounds, options=options).x
    if np.abs(bounds - best).min() < 2 * tolerance:
        raise ConvergenceError(
            f"the best setting, {np.exp(best):.4g}, is at an end of [{low:g}, {high:g}]; widen it"
        )
    return float(np.exp(best)), runs[best]
