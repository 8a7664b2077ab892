"""The one training loop: Euler steps of gradient flow, under any controller."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._numerics import Floats, midpoints, running_total
from ..costs.values import cost_of
from ..errors import DivergenceError, _validate
from ..objective import Objective
from .controllers import Controller
from .models import Learner, explained, real_number
from .models.weights import NUMBERS, is_key, partition
from .task import Task

MAX_STEPS = 10_000_000  # A longer history would take gigabytes.
# A loss that grows this many times over has diverged, even if it is still finite.
BLOW_UP = 1e3


@dataclass(frozen=True, eq=False)
class Run:
    """One episode of training. Each array has ``steps + 1`` values, from t = 0 to T.

    Attributes:
        time: When each value was taken.
        rate: μ, held from each time until the next. The last value is never applied.
        performance: The initial loss on all the data, minus the loss on the current batch.
        cumulative_reward: Discounted performance less cost, summed so far.
        effort: The discounted cost of the whole run.
        params: The final weights.
        notes: What the controller reported at each step.
    """

    time: Floats
    rate: Floats
    performance: Floats
    cumulative_reward: Floats
    effort: float
    params: Any
    notes: Any

    @property
    def reward(self) -> float:
        """The value of the objective."""
        return float(self.cumulative_reward[-1])


def train(task: Task, controller: Controller, objective: Objective, steps: int) -> Run:
    """Train with the updates w ← w − dt (μ + α) ∇L, where dt = T / steps.

    The controller's rate is clipped to lie between zero and the objective's ceiling.

    Raises:
        DivergenceError: The loss blew up, or the controller returned NaN.

    >>> import learning_effort as le
    >>> task = le.Task(lambda w, _: (w - 1) ** 2 / 2, params=0.0)
    >>> run = train(task, le.open_loop(1.0), le.Objective(5.0, le.QuadraticCost(0.1)), 5000)
    >>> round(run.reward, 2)
    1.75
    """
    learner = prepare(task, controller, steps)
    return run_from(learner, objective, *_simulate(unroll, learner, controller, objective, steps))


def sweep(
    task: Task, controllers: Sequence[Controller], objective: Objective, steps: int
) -> list[Run]:
    """Train under several controllers of one kind, in one vectorised pass.

    >>> import learning_effort as le
    >>> task = le.Task(lambda w, _: (w - 1) ** 2 / 2, params=0.0)
    >>> flat = [le.open_loop(rate) for rate in (0.0, 1.0)]
    >>> runs = sweep(task, flat, le.Objective(5.0, le.QuadraticCost(0.1)), 5000)
    >>> [round(run.reward, 2) for run in runs]
    [0.0, 1.75]
    """
    _validate.count("the number of controllers", len(controllers))
    learner = prepare(task, controllers[0], steps)
    for controller in controllers:
        _check_controller(controller, steps)
    try:
        # Naming the steps leaves something to vectorise over, even in a rule with no settings.
        stacked = jax.tree.map(_stack, *(each._replace(steps=(steps,)) for each in controllers))
    except ValueError as error:
        raise ValueError(
            "the controllers of one sweep must have one kind and shape: one function, with its "
            "settings given by jax.tree_util.Partial"
        ) from error
    results = jax.device_get(_simulate(_unroll_many, learner, stacked, objective, steps))
    return [
        run_from(learner, objective, *jax.tree.map(lambda leaf, i=i: leaf[i], results))
        for i in range(len(controllers))
    ]


def _stack(*leaves: Any) -> Any:
    if isinstance(leaves[0], NUMBERS):
        return jnp.stack(leaves) if is_key(leaves[0]) else np.stack(leaves)
    if any(leaf != leaves[0] for leaf in leaves):
        raise ValueError("only numbers may differ")
    return leaves[0]


def _simulate(
    loop: Any, learner: Learner, controller: Controller, objective: Objective, steps: int
) -> Any:
    dynamics = objective.horizon / steps, objective.base_rate, objective.ceiling
    arguments = learner.task, controller, *dynamics
    return learner.compiled(loop, steps, *arguments, rule=controller.decide)(*arguments)


def unroll(
    steps: int, task: Task, controller: Controller, dt: Any, base_rate: Any, ceiling: Any
) -> tuple[Any, ...]:
    """Return the rates, performances, notes, final weights and initial loss. Differentiable."""
    start = jax.tree.map(jnp.asarray, task.params)
    initial_loss = task.full_loss(start)

    # Recomputing each step on the way back stores weights alone, not activations.
    @partial(jax.checkpoint, prevent_cse=False)
    def advance(carry: Any, inputs: Any) -> tuple[Any, Any]:
        (params, state), (step, rows) = carry, inputs
        batch = task.data if rows is None else jax.tree.map(lambda x: x[rows], task.data)
        loss, gradient = jax.value_and_grad(task.loss)(params, batch)
        performance = initial_loss - loss
        rate, state, note = _decide(controller, state, step, performance)
        rate = jnp.where(rate < 0, 0, jnp.where(rate > ceiling, ceiling, rate))
        size = jnp.where(step < steps, dt * (rate + base_rate), 0)
        params = jax.tree.map(lambda w, g: w - size.astype(w.dtype) * g, params, gradient)
        return (params, state), (rate, performance, note)

    rows = None if task.batches is None else task.batches[: steps + 1]
    inputs = (jnp.arange(steps + 1), rows)
    (params, _), history = jax.lax.scan(advance, (start, controller.state), inputs)
    return *history, params, initial_loss


def _unroll_many(
    steps: int, task: Task, controllers: Controller, *dynamics: Any
) -> tuple[Any, ...]:
    settings, fill = partition(controllers)
    return jax.vmap(lambda one: unroll(steps, task, fill(one), *dynamics))(settings)


def _decide(controller: Controller, state: Any, step: Any, performance: Any) -> tuple[Any, ...]:
    with explained("controller"):
        decision = controller.decide(state, step, performance)
    if not isinstance(decision, tuple | list) or len(decision) != 3:
        raise TypeError("a controller must return (rate, state, note); the last two may be None")
    return real_number("the controller's rate", decision[0]), *decision[1:]


def prepare(task: Task, controller: Controller, steps: int) -> Learner:
    learner = Learner(task)
    _validate.count("steps", steps, most=MAX_STEPS)
    _check_controller(controller, steps)
    learner.check_arrays(steps)
    learner.inspect()
    learner.warn_if_random()
    return learner


def _check_controller(controller: Controller, steps: int) -> None:
    if not isinstance(controller, Controller):
        raise TypeError(
            f"expected a Controller, such as open_loop(rate), got {type(controller).__name__}"
        )
    if controller.steps and steps not in controller.steps:
        suits = " or ".join(map(str, controller.steps))
        raise ValueError(f"the controller's shape suits {suits} steps, but the run has {steps}")


def run_from(learner: Learner, objective: Objective, *history: Any) -> Run:
    rate, performance, notes, weights, initial_loss = history
    rate, performance = np.asarray(rate, np.float64), np.asarray(performance, np.float64)
    time = np.linspace(0, objective.horizon, len(rate))
    _check_stable(time, rate, performance, float(initial_loss))
    dt = time[1]
    valued, costs = performance, dt * cost_of(objective, rate[:-1])
    if objective.discount < 1:
        valued = objective.discount**time * valued
        costs = objective.discount ** (time[:-1] + dt / 2) * costs
    cumulative = running_total(dt * midpoints(valued) - costs)
    params = learner.model(weights)
    return Run(
        time, rate, performance, cumulative, float(costs.sum()), params, jax.device_get(notes)
    )


def _check_stable(time: Floats, rate: Floats, performance: Floats, initial_loss: float) -> None:
    if not np.isfinite(initial_loss):
        raise ValueError(f"the loss is {initial_loss} at the initial weights")
    scale = abs(initial_loss) or np.abs(performance[:2]).max()
    blown = ~np.isfinite(performance) | (performance < -BLOW_UP * scale)
    failed = np.flatnonzero(blown | ~np.isfinite(rate))
    if failed.size:
        step = failed[0]
        cause = (
            f"the loss reached {initial_loss - performance[step]:.3g}; use more steps, a lower "
            "rate or a max_rate"
            if blown[step]
            else f"the controller returned the rate {rate[step]}"
        )
        raise DivergenceError(f"training diverged at step {step} (t = {time[step]:.4g}): {cause}")
