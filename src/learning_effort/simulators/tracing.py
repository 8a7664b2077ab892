"""Record a learning curve by following gradient flow once."""

from collections.abc import Callable
from typing import Any

from ..curve import LearningCurve
from ..errors import _validate
from ..objective import Objective
from .flow import follow
from .flow.stages import most_precise_stages
from .models import Learner, task_of

MAX_STEPS = 1_000_000  # Their samples would pass the most that a curve can hold.


def trace(
    loss: Callable[[Any], Any],
    params: Any,
    objective: Objective,
    *,
    loss_floor: float | None = None,
    max_steps: int = 20_000,
) -> LearningCurve:
    """Follow gradient flow at unit rate, as far as any optimal schedule could go.

    No optimum learns faster than the closed-loop law aimed at the lowest possible loss, so the
    trace stops only when that optimist has run out of time. It therefore crosses every plateau
    that could be worth crossing, and also serves any higher cost, shorter horizon or other
    discount. Gradients have the precision of ``params`` where the loss allows, and at least 32
    bits. Stiff losses are followed too, best in 64 bits, and so are kinks, as of ReLU units.

    Args:
        loss: A deterministic JAX function of ``params`` that returns one number. It is read anew
            at each call, with the globals, attributes and arrays that it uses.
        params: The initial weights: any pytree, or a Flax or Equinox model. Its real and complex
            floats learn. Running statistics, keys and other leaves stay fixed, and so do
            integers, unless there is no float.
        objective: The most ambitious objective that the curve must serve.
        loss_floor: A value that the loss cannot go below; by default 0. For a loss that turns
            out negative, the default instead allows ten times the gain seen so far, or the
            size of the loss if that is more, and goes on while learning is speeding up.
        max_steps: The most adaptive solver steps to take.

    Raises:
        ValueError: The gradient is zero at the start, so gradient flow never moves.
        DivergenceError: The loss stopped being finite, or has a kink that cannot be followed.

    Warns:
        PlanWarning: ``max_steps`` ran out first, so a later drop in the loss is not ruled out;
            or the loss draws new random numbers at each call, and one draw was used throughout.

    >>> import learning_effort as le
    >>> objective = le.Objective(horizon=10.0, cost=le.QuadraticCost(beta=0.1))
    >>> curve = trace(lambda w: (w - 1) ** 2 / 2, 0.0, objective)
    >>> round(le.solve(curve, objective).reward, 3)
    4.576
    """
    _validate.count("max_steps", max_steps, most=MAX_STEPS)
    if loss_floor is not None:
        _validate.finite("loss_floor", loss_floor)
    learner = Learner(task_of(loss, params))
    stages = most_precise_stages(learner)
    learner.warn_if_random()
    return follow(stages, objective, loss_floor, max_steps)
