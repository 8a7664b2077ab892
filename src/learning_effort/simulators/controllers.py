"""Rules that choose the rate during training."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial
from numpy.typing import ArrayLike

from .._numerics import midpoints
from ..costs import QuadraticCost
from ..errors import _validate
from ..objective import Objective
from ..plan import Plan
from ..plan.law import closed_loop_rate, quadratic_law

# The gaps at which a general cost's law is tabulated, as shares of the target. Noise can push
# performance below its start, so they go well past it.
GAPS = np.append(0.0, np.geomspace(1e-12, 100, 4000))


class Controller(NamedTuple):
    """A rule for the rate, in a form that compiles and vectorises.

    Attributes:
        decide: ``decide(state, step, performance)`` returns ``(rate, state, note)``. Give its
            settings by ``jax.tree_util.Partial``, so that new settings need no new compilation
            and can share a sweep. The notes, any pytree or ``None``, go to ``Run.notes``.
        state: What the rule remembers at the start.
        steps: The numbers of steps that it suits. If empty, any.

    >>> from jax.tree_util import Partial
    >>> def fading(start, state, step, performance):
    ...     return start / (1 + step), state, None
    >>> Controller(Partial(fading, 2.0)).decide(None, 3, 0.0)[0]
    0.5
    """

    decide: Any
    state: Any = None
    steps: tuple[int, ...] = ()


def open_loop(schedule: Plan | ArrayLike) -> Controller:
    """Follow a schedule that is fixed in advance.

    Args:
        schedule: One rate for a flat schedule; or the rate to hold during each step, with
            ``steps`` or ``steps + 1`` values; or a plan with as many steps as the run.

    >>> float(open_loop([3.0, 2.0, 1.0]).decide(None, 1, 0.0)[0])
    2.0
    """
    if isinstance(schedule, Plan):
        schedule = np.append(midpoints(schedule.rate), schedule.rate[-1])
    rates = _validate.finite_array("rate", schedule, ndim=min(np.ndim(schedule), 1))
    _validate.non_negative("rate", rates.min())
    suits = (len(rates) - 1, len(rates)) if rates.ndim else ()
    return Controller(Partial(follow, rates), steps=suits)


def closed_loop(final_performance: float, objective: Objective) -> Controller:
    """Apply the closed-loop law, aiming at a guess of P(T).

    >>> import learning_effort as le
    >>> controller = closed_loop(2.5, le.Objective(10.0, le.QuadraticCost(beta=0.5)))
    >>> round(float(controller.decide(None, 0, 0.5)[0]), 5)
    2.0
    """
    target = _validate.finite("final_performance", final_performance)
    if isinstance(objective.cost, QuadraticCost):
        return Controller(Partial(_quadratic, target, objective.cost.beta, objective.base_rate))
    gaps = (abs(target) or 1.0) * GAPS
    return Controller(Partial(_tabulated, target, gaps, closed_loop_rate(gaps, objective)))


def follow(rates: Any, state: Any, step: Any, performance: Any) -> tuple[Any, Any, None]:
    rates = jnp.atleast_1d(rates)
    return rates[jnp.minimum(step, len(rates) - 1)], state, None


def _quadratic(
    target: Any, beta: Any, base_rate: Any, state: Any, step: Any, performance: Any
) -> tuple[Any, Any, None]:
    return quadratic_law(target - performance, beta, base_rate), state, None


def _tabulated(
    target: Any, gaps: Any, rates: Any, state: Any, step: Any, performance: Any
) -> tuple[Any, Any, None]:
    return jnp.interp(target - performance, gaps, rates), state, None
