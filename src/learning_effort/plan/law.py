"""The paper's central result: the best rate, given how much is left to gain."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._numerics import Floats
from ..costs import QuadraticCost
from ..costs.response import Response
from ..errors import _validate
from ..objective import Objective


def quadratic_law(gap: Any, beta: Any, base_rate: Any = 0.0) -> Any:
    """μ = −α + √(gap/β + α²), and zero once the gap is closed. Takes NumPy or JAX arrays."""
    is_open = gap > 0
    # A closed gap stands in as 1, because the root's slope at 0 would make every gradient NaN.
    positive_gap = gap * is_open + (gap <= 0)
    return ((positive_gap / beta + base_rate**2) ** 0.5 - base_rate) * is_open


def closed_loop_rate(gap: ArrayLike, objective: Objective) -> Floats:
    """Return the μ that solves (μ + α) C′(μ) − C(μ) = gap, within the ceiling.

    For the quadratic cost without a base rate this is √(gap/β). If the cost has a linear part,
    the rate is zero for any gap up to αC′(0). The law is optimal when the gap is P(T) − P(t)
    and there is no discounting; the objective's discount is not used.

    >>> import learning_effort as le
    >>> closed_loop_rate([2.0, 0.5, -1.0], le.Objective(10.0, le.QuadraticCost(beta=0.5)))
    array([2., 1., 0.])
    """
    gaps = np.maximum(_validate.finite_array("gap", gap, ndim=None), 0.0)
    if isinstance(objective.cost, QuadraticCost):
        rate = quadratic_law(gaps, objective.cost.beta, objective.base_rate)
        return np.minimum(rate, objective.ceiling)
    response = Response(objective, float(gaps.max(initial=0.0)))
    return response.rate(response.price_for(gaps.ravel())).reshape(gaps.shape)[()]
