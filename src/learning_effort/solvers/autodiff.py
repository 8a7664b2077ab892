"""The paper's method: differentiate the reward through the whole training run.

It is the independent check on the clock solver. It uses neither a learning curve nor that solver's
equations, and the two share only the code that evaluates the cost.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial
from numpy.typing import ArrayLike
from scipy.optimize import LbfgsInvHessProduct

from .._numerics import ROUNDING_32, Floats
from ..costs.values import CostSlopes
from ..errors import ConvergenceError, _validate
from ..objective import Objective
from ..simulators import progress
from ..simulators.controllers import Controller, follow, open_loop
from ..simulators.models import Learner
from ..simulators.task import Task
from ..simulators.training import Run, prepare, run_from, unroll

# Once the unsettled steps weigh less than this, the search starts afresh from the first of them.
FAINT = 1e-3
SHORTEST_WINDOW, OVERLAP = 4, 0.25  # A window starts a quarter early, as its neighbour moves too.
MEMORY = 20  # The past moves that L-BFGS keeps.
# The line search shortens a step by this factor. From a standstill it needs the larger number of
# tries, because nothing has yet shown how long a step the learner can bear.
SHORTER, TRIES, TRIES_FROM_REST = 0.4, 12, 60
# Once C″ has changed by these factors, a result is judged again, and a climb is started again.
STALE, VERY_STALE = 2, 10
DEEPEST_SCALE = 30  # Later steps are scaled by at most e to this power, so that nothing overflows.
SPAN = 1.8  # Centred weights span twice the exponents of a float. This leaves a tenth to spare.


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
    learner = prepare(task, open_loop(initial_rate), steps)
    if objective.impatience * objective.horizon > SPAN * np.log(jnp.finfo(jnp.zeros(())).max):
        raise ValueError(
            "discount ** horizon is too small to differentiate; turn on JAX's 64-bit mode or "
            "shorten the horizon"
        )
    with progress("optimise_schedule", "gradients") as bar:
        climb = _Climb(learner, objective, steps, max_gradients, bar.update)
        point = climb.begin(np.resize(np.asarray(initial_rate, np.float64), steps))
        run_from(learner, objective, *point.history)  # Raises if the first schedule diverges.
        point = climb.to_the_top(point, tolerance)
    residual = float(climb.errors(point).max())
    if throw and not residual <= tolerance:
        raise ConvergenceError(
            f"optimise_schedule did not converge: the residual is {residual:.2g} after "
            f"{climb.gradients} gradients, against a tolerance of {tolerance:g}; raise "
            "max_gradients, start nearer the optimum, or turn on JAX's 64-bit mode"
        )
    run = run_from(learner, objective, *point.history)
    return Optimised(run, residual, residual <= tolerance, climb.gradients)


class _Point(NamedTuple):
    """A schedule, with each step's earnings and the reward's gradient, valued at that step."""

    rates: Floats
    earnings: Floats
    gradient: Floats
    history: tuple[Any, ...]


class _Climb:
    """Discounting hides late steps from a line search, so they are settled a window at a time."""

    def __init__(
        self,
        learner: Learner,
        objective: Objective,
        steps: int,
        budget: int,
        tick: Callable[[], Any],
    ) -> None:
        self.budget, self.tick, self.gradients = budget, tick, 0
        self.cost, self.stiffness = CostSlopes(objective), np.ones(steps)
        self.fade = objective.impatience * objective.horizon / steps
        weighty = -np.log(FAINT) / self.fade if self.fade else steps
        self.window = int(min(steps, weighty + SHORTEST_WINDOW))
        self._fixed = learner.task, objective.horizon / steps, objective.base_rate, self.fade
        self._differentiate = learner.compiled(
            _differentiate, steps, np.zeros(steps + 1), *self._fixed
        )

    @property
    def spent(self) -> bool:
        return self.gradients >= self.budget

    def begin(self, rates: Floats) -> _Point:
        """Rates too low to tell from rounding count as a standstill."""
        point = self.evaluate(np.minimum(rates, self.cost.ceiling))
        if 0 < rates.max() < ROUNDING_32 * self.cost.typical_rate and not self.spent:
            return self.evaluate(0 * rates)
        return point

    def evaluate(self, rates: Floats) -> _Point:
        self.gradients += 1
        self.tick()
        gains, worth, history = self._differentiate(np.append(rates, 0.0), *self._fixed)
        if self.gradients == 1:
            self.cost.calibrate(initial_loss=float(history[-1]))
        with np.errstate(all="ignore"):
            earnings = np.asarray(gains, np.float64) - self.cost(rates)
            gradient = np.asarray(worth, np.float64) - self.cost.marginal(rates)
        return _Point(rates, earnings, gradient, history)

    def errors(self, point: _Point) -> Floats:
        """The change that a gradient step would make at each step, as a share of the peak."""
        moved = np.clip(point.rates + point.gradient / self.stiffness, 0, self.cost.ceiling)
        return np.abs(moved - point.rates) / (point.rates.max() or moved.max() or 1.0)

    def is_stale(self, point: _Point, factor: float) -> bool:
        """Whether C″ has changed by this factor, so that steps are judged in the wrong units."""
        ratio = self.cost.stiffness(point.rates) / self.stiffness
        return bool(ratio.max() > factor or ratio.min() < 1 / factor)

    def to_the_top(self, point: _Point, tolerance: float) -> _Point:
        """Settle each window in turn, until all steps are settled or no progress is possible."""
        start = 0
        while True:
            before, previous, point = point, start, self.settle(point, start, tolerance)
            if self.is_stale(point, STALE):
                self.stiffness = self.cost.stiffness(point.rates)
                if not self.spent:
                    continue
            unsettled = np.flatnonzero(~(self.errors(point) <= tolerance))
            if not unsettled.size or self.spent:
                return point
            start = max(unsettled[0] - int(OVERLAP * self.window), 0)
            if start == previous and point is before:
                return point

    def settle(self, point: _Point, start: int, tolerance: float) -> _Point:
        """Projected L-BFGS on the steps from `start` on, until the window there is settled."""
        self.stiffness = self.cost.stiffness(point.rates)
        ahead, end = np.arange(len(point.rates)) - start, start + self.window
        weights = np.exp(-self.fade * np.abs(ahead)) * (ahead >= 0)
        # In the variables μ·√(γᵗC″) the cost's curvature is the same at every step.
        scale = np.exp(-np.clip(self.fade * ahead / 2, 0, DEEPEST_SCALE))
        scale *= np.sqrt(self.stiffness / self.stiffness.min())

        def pull(at: _Point) -> Floats:
            """The gradient in those variables, for the rates that are free to follow it."""
            pinned = np.where(at.gradient < 0, at.rates <= 0, at.rates >= self.cost.ceiling)
            return np.where(pinned | (ahead < 0), 0.0, at.gradient / self.stiffness) * scale

        pairs: deque[tuple[Floats, Floats]] = deque(maxlen=MEMORY)
        while not self.errors(point)[start:end].max() <= tolerance:
            if self.is_stale(point, VERY_STALE):
                break
            uphill = pull(point)
            step = _lbfgs(pairs, uphill) / scale * (uphill != 0)
            step = _restrained(step, point.rates.max(), end)
            step = np.minimum(step, self.cost.headroom(point.rates))
            if step @ (uphill * scale) > 0 and (better := self._line_search(point, step, weights)):
                moved, turned = (better.rates - point.rates) * scale, uphill - pull(better)
                if moved @ turned > 0:
                    pairs.append((moved, turned))
                point = better
            elif pairs:
                pairs.clear()  # Past moves may mislead, so try the plain gradient.
            else:
                break
        return point

    def _line_search(self, point: _Point, step: Floats, weights: Floats) -> _Point | None:
        """The first of ever shorter steps that raises the weighted earnings."""
        tries = min(TRIES if point.rates.any() else TRIES_FROM_REST, self.budget - self.gradients)
        for size in SHORTER ** np.arange(tries):
            trial = self.evaluate(np.clip(point.rates + size * step, 0, self.cost.ceiling))
            finite = np.isfinite(trial.gradient).all()
            if finite and (trial.earnings - point.earnings) @ weights > 0:
                return trial
        return None


def _lbfgs(pairs: deque[tuple[Floats, Floats]], pull: Floats) -> Floats:
    """The next step, from past moves and the changes of gradient that they brought."""
    if not pairs:
        return pull
    moves, turns = map(np.array, zip(*pairs, strict=True))
    unit = moves[-1] @ turns[-1] / (turns[-1] @ turns[-1])
    return unit * LbfgsInvHessProduct(moves, unit * turns).matvec(pull)


def _restrained(step: Floats, peak: float, seen: int) -> Floats:
    """No rate moves by more than the peak. Steps too late for the line search to see are cut."""
    if not peak:
        return step
    return np.clip(step * peak / max(peak, np.abs(step[:seen]).max()), -peak, peak)


def _differentiate(
    steps: int, rates: Any, task: Task, dt: Any, base_rate: Any, fade: Any
) -> tuple[Any, ...]:
    """Each step's mean performance, and what its rate adds to all of them, valued at that step."""
    # Weights are centred on mid-episode, which doubles the range before they underflow.
    weights = jnp.exp(-fade * (jnp.arange(steps) - steps / 2))

    def gained(rates: Any) -> tuple[Any, Any]:
        history = unroll(steps, task, Controller(Partial(follow, rates)), dt, base_rate, jnp.inf)
        performance = history[1]
        means = (jnp.exp(fade / 2) * performance[:-1] + jnp.exp(-fade / 2) * performance[1:]) / 2
        return means @ weights, (means, history)

    gradient, (means, history) = jax.grad(gained, has_aux=True)(rates)
    return means, gradient[:-1] / weights, history
