"""The paper's method: differentiate the reward through the whole training run.

It is the independent check on the clock solver, and shares no code with it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax.tree_util import Partial
from numpy.typing import ArrayLike

from ..errors import ConvergenceError, _validate
from ..errors._validate import Floats
from ..objective import Objective
from ..simulators._progress import progress
from ..simulators.controllers import Controller, follow, open_loop
from ..simulators.task import Task
from ..simulators.training import Run, dynamics, train, unroll

# Once the unsettled steps weigh less than this, the search starts afresh from the first of them.
FAINT = 1e-3
_lbfgs = optax.scale_by_lbfgs(memory_size=20)
_direction = jax.jit(_lbfgs.update)


@dataclass(frozen=True, eq=False)
class Optimised:
    """What :func:`optimise_schedule` found.

    Attributes:
        run: Training under the final schedule.
        residual: The largest change that a gradient step in current values would still make,
            as a share of the peak rate.
        converged: Whether the residual met the tolerance.
        gradients: How many times the run was differentiated.
    """

    run: Run
    residual: float
    converged: bool
    gradients: int


def optimise_schedule(
    task: Task,
    objective: Objective,
    steps: int,
    *,
    initial_rate: ArrayLike,
    tolerance: float = 1e-3,
    max_gradients: int = 300,
    throw: bool = True,
) -> Optimised:
    """Climb to a locally best schedule with L-BFGS, one free rate for each step.

    Gradients are taken in current values (divided by γᵗ), so late steps move as readily as early
    ones. Strong discounting and tight tolerances need JAX's 64-bit mode.

    Args:
        task: The learner.
        objective: What to maximise.
        steps: The number of Euler steps.
        initial_rate: The schedule to start from: one rate, or one for each step.
        tolerance: The residual at which to stop.
        max_gradients: The most gradients to take.
        throw: Whether to raise ``ConvergenceError``, rather than report ``converged=False``.

    >>> import learning_effort as le
    >>> task = le.Task(lambda w, _: (w - 1) ** 2 / 2, params=0.0)
    >>> objective = le.Objective(2.0, le.QuadraticCost(0.5))
    >>> found = optimise_schedule(task, objective, 400, initial_rate=0.5, tolerance=1e-2)
    >>> found.converged, round(float(found.run.rate[0]), 1)
    (True, 0.9)
    """
    _validate.positive("tolerance", tolerance)
    _validate.count("max_gradients", max_gradients)
    rates = train(task, open_loop(initial_rate), objective, steps).rate[:-1]
    # γᵗ has to span no more than the floating-point numbers do.
    if objective.impatience * objective.horizon > 1.8 * np.log(
        jnp.finfo(jnp.result_type(float)).max
    ):
        raise ValueError(
            "discount ** horizon is too small to differentiate; turn on JAX's 64-bit mode or "
            "shorten the horizon"
        )
    with progress("optimise_schedule", "gradients") as bar:
        climb = _Climb(task, objective, steps, max_gradients, bar.update)
        start = 0
        while True:
            before, previous = rates, start
            rates, errors = climb.settle(rates, start, tolerance)
            unsettled = np.flatnonzero(~(errors <= tolerance))
            if not unsettled.size or climb.spent:
                break
            start = max(unsettled[0] - climb.window // 4, 0)
            if start == previous and np.array_equal(before, rates):
                break
    residual = float(errors.max())
    if unsettled.size and throw:
        raise ConvergenceError(
            f"optimise_schedule did not converge: the residual is {residual:.2g} after "
            f"{climb.gradients} gradients, against a tolerance of {tolerance:g}; raise "
            "max_gradients, start nearer the optimum, or turn on JAX's 64-bit mode"
        )
    run = train(task, open_loop(np.append(rates, 0.0)), objective, steps)
    return Optimised(run, residual, not unsettled.size, climb.gradients)


class _Climb:
    def __init__(
        self, task: Task, objective: Objective, steps: int, budget: int, tick: Callable[[], Any]
    ) -> None:
        self.task, self.objective, self.steps, self.budget = task, objective, steps, budget
        self.gradients, self.stiffness, self.tick = 0, 1.0, tick
        self.fade = objective.impatience * objective.horizon / steps
        self.window = int(min(steps, -np.log(FAINT) / self.fade + 4)) if self.fade else steps

    @property
    def spent(self) -> bool:
        return self.gradients >= self.budget

    def evaluate(self, rates: Floats, start: int) -> tuple[float, Floats, Floats]:
        """The reward from `start` on; the gradient as a change of rate; each step's residual."""
        self.gradients += 1
        self.tick()
        objective = self.objective
        outcome = _earnings_and_gradient(
            self.task, rates, *dynamics(objective, self.steps), self.fade, objective.cost
        )
        earnings, gradient = np.asarray(outcome, np.float64)
        reward = earnings[start:] @ np.exp(-self.fade * np.arange(self.steps - start))
        pull = gradient / self.stiffness
        moved = np.clip(rates + pull, 0, objective.ceiling)
        return float(reward), pull, np.abs(moved - rates) / (rates.max() or moved.max() or 1.0)

    def settle(self, rates: Floats, start: int, tolerance: float) -> tuple[Floats, Floats]:
        """Projected L-BFGS from `start` on, until the steps that still weigh much are settled."""
        index, ceiling = np.arange(self.steps), self.objective.ceiling
        self.stiffness = float(_curvature(float(rates.max()) or 1.0, self.objective.cost))
        # In the variables μ·γ^(t/2) the cost's curvature is the same at every step.
        scale = np.exp(-np.clip(self.fade * (index - start) / 2, 0, 30))
        reward, pull, errors = self.evaluate(rates, start)
        state, fresh = _lbfgs.init(rates * scale), True
        while not errors[start : start + self.window].max() <= tolerance and not self.spent:
            pinned = ((rates <= 0) & (pull < 0)) | ((rates >= ceiling) & (pull > 0))
            free = np.where(pinned | (index < start), 0.0, pull)
            descent, state = _direction(-free * scale, state, rates * scale)
            step = free if fresh else -np.asarray(descent) / scale * (free != 0)
            step = _restrained(step, rates.max(), start + self.window)
            for size in 0.4 ** np.arange(12 if step @ (free * scale**2) > 0 else 0):
                trial = np.clip(rates + size * step, 0, ceiling)
                outcome = self.evaluate(trial, start)
                if outcome[0] > reward and np.isfinite(outcome[1]).all():
                    rates, (reward, pull, errors), fresh = trial, outcome, False
                    break
                if self.spent:
                    break
            else:
                if fresh:
                    break
                state, fresh = _lbfgs.init(rates * scale), True
        return rates, errors


def _restrained(step: Floats, peak: float, seen: int) -> Floats:
    """No rate moves by more than the peak. Steps too late for the line search to see are cut."""
    if not peak:
        return step
    return np.clip(step * peak / max(peak, np.abs(step[:seen]).max()), -peak, peak)


@partial(jax.jit, static_argnums=1)
def _curvature(rate: Any, cost: Any) -> Any:
    return jax.grad(jax.grad(cost))(rate)


@partial(jax.jit, static_argnums=6)
def _earnings_and_gradient(
    task: Task, rates: Any, dt: Any, base_rate: Any, ceiling: Any, fade: Any, cost: Any
) -> tuple[Any, Any]:
    """Each step's earnings, and the reward's gradient, both valued at that step."""
    # Weights are centred on mid-episode, which doubles the range before they underflow.
    weights = jnp.exp(-fade * (jnp.arange(len(rates)) - len(rates) / 2))

    def reward(rates: Any) -> tuple[Any, Any]:
        schedule = Controller(Partial(follow, rates))
        performance = unroll(task, schedule, dt, base_rate, ceiling, len(rates))[1]
        mean = (jnp.exp(fade / 2) * performance[:-1] + jnp.exp(-fade / 2) * performance[1:]) / 2
        earnings = mean - cost(rates)
        return earnings @ weights, earnings

    gradient, earnings = jax.grad(reward, has_aux=True)(rates)
    return earnings, gradient / weights
