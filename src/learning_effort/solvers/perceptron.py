"""The perceptron's optimal schedule in closed form: equations 7 and 8 of the paper."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from .._numerics import ROUNDING, TINY, Floats
from ..costs import QuadraticCost
from ..errors import _validate
from ..objective import Objective


def perceptron_rate(
    time: ArrayLike, objective: Objective, *, distance: float, sigma: float = 1.0
) -> Floats:
    """Return μ(t) = θ tan(σ²θ(T − t)), where θ = σd cos(σ²θT) / √(2β).

    Args:
        time: Times between 0 and T.
        objective: A quadratic cost, with no discount, base rate or ceiling.
        distance: d, from the initial weights to the teacher's.
        sigma: The standard deviation of the inputs.

    >>> import learning_effort as le
    >>> objective = le.Objective(10.0, le.QuadraticCost(beta=0.1))
    >>> perceptron_rate([0.0, 10.0], objective, distance=1.0).round(3)
    array([2.231, 0.   ])
    """
    cost, horizon = objective.cost, objective.horizon
    if not isinstance(cost, QuadraticCost) or objective != Objective(horizon, cost):
        raise ValueError(
            "the formula needs a quadratic cost and no discount, base rate or ceiling; use solve"
        )
    elapsed = _validate.finite_array("time", time, ndim=None) / horizon
    if elapsed.size and not 0 <= elapsed.min() <= elapsed.max() <= 1 + ROUNDING:
        raise ValueError(f"time must lie between 0 and the horizon, {horizon:g}")
    _validate.non_negative("distance", distance)
    drive = _validate.positive("sigma", sigma) ** 3 * distance * horizon / np.sqrt(2 * cost.beta)
    # The angle σ²θT solves angle = drive·cos(angle) in (0, π/2). Near π/2 the tangent is too
    # steep to evaluate, so the angle's complement is solved for separately.
    angle = brentq(lambda x: x - drive * np.cos(x), 0, 2, xtol=TINY)
    spare = brentq(lambda x: np.pi / 2 - x - drive * np.sin(x), 0, 2, xtol=TINY)
    tangent = np.sin(angle * np.maximum(1 - elapsed, 0)) / np.sin(spare + angle * elapsed)
    return angle / (sigma**2 * horizon) * tangent
