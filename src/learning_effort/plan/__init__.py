"""A schedule, and what it earns on a learning curve."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..curve import LearningCurve
from ..errors import ConvergenceError, CurveTooShortError, _validate
from ..errors._validate import Floats
from ..objective import Objective
from ._playback import Playback
from ._response import Response


@dataclass(frozen=True, eq=False)
class Plan:
    """A schedule on an even time grid from 0 to T. The rate is linear between grid points.

    Attributes:
        time: The ``steps + 1`` grid points.
        rate: μ, the rate that is paid for. The weights move at ``rate + objective.base_rate``.
        clock: s, the total rate integrated over time.
        performance: P, counted from its start.
        reward: What this schedule earns.
        residual: The largest gap between ``rate`` and the rate that the optimality condition
            asks for, as a share of the peak rate. Near zero for a stationary schedule.
        objective: What ``reward`` measures.
    """

    time: Floats
    rate: Floats
    clock: Floats
    performance: Floats
    reward: float
    residual: float
    objective: Objective

    def to_optax(self, dt: float | None = None) -> Callable[[Any], Any]:
        """Return an optax schedule: the step size dt·(μ + α), averaged over each step.

        Args:
            dt: The time that one optimiser step stands for; by default the plan's own spacing.
                Use 1 for a plan made from a log, whose time is counted in steps.

        Past the horizon the step size is dt·α, which is zero without a base rate.

        >>> import learning_effort as le
        >>> curve = le.LearningCurve([0, 10], [0, 10])
        >>> plan = le.replay(curve, le.Objective(2.0, le.QuadraticCost(1.0)), 3.0)
        >>> round(float(plan.to_optax(dt=0.1)(0)), 6)
        0.3
        """
        import jax.numpy as jnp

        horizon = self.objective.horizon
        dt = float(self.time[1]) if dt is None else _validate.positive("dt", dt)
        steps = _validate.count("horizon / dt", int(np.ceil(horizon / dt - 1e-9)), most=10**8)
        edges = np.minimum(dt * np.arange(steps + 2), horizon)
        rates = np.interp((edges[1:] + edges[:-1]) / 2, self.time, self.rate)
        sizes = jnp.asarray(np.diff(edges) * rates + dt * self.objective.base_rate)
        return lambda step: sizes[jnp.clip(jnp.asarray(step, dtype=int), 0, steps)]


def replay(curve: LearningCurve, objective: Objective, rate: ArrayLike) -> Plan:
    """Score any schedule on a learning curve.

    Args:
        curve: The learner.
        objective: What to measure.
        rate: μ at evenly spaced times from 0 to T, or one number for a flat schedule.

    >>> import learning_effort as le
    >>> curve = le.LearningCurve([0, 10], [0, 10])
    >>> round(replay(curve, le.Objective(2.0, le.QuadraticCost(0.5)), 1.0).reward, 6)
    1.0
    """
    rates = _validate.finite_array("rate", np.full(1001, rate) if np.ndim(rate) == 0 else rate)
    _validate.count("the length of rate", len(rates), least=2)
    if rates.min() < 0 or rates.max() > objective.ceiling:
        raise ValueError(
            f"rate must lie between 0 and the ceiling ({objective.ceiling:g}), "
            f"got {rates.min():g} to {rates.max():g}"
        )
    playback = Playback(curve, objective, rates, parts=max(1, 16_000 // len(rates)))
    if playback.clock[-1] > curve.end * (1 + 1e-9):
        raise CurveTooShortError(
            f"this schedule takes the clock to {playback.clock[-1]:.4g} but the curve ends at "
            f"{curve.end:.4g}; supply a longer curve or a lower rate"
        )
    while playback.coarseness > 2e-4:
        if playback.parts * len(rates) > 2_000_000:
            raise ConvergenceError(
                "the reward did not converge: it changes too fast for this horizon; shorten it"
            )
        playback = Playback(curve, objective, rates, parts=4 * playback.parts)
    return plan_from(playback, Response(objective, float(curve.performance[-1])))


def plan_from(playback: Playback, response: Response) -> Plan:
    return Plan(
        time=np.linspace(0, playback.objective.horizon, len(playback.rate)),
        rate=playback.rate,
        clock=playback.clock,
        performance=playback.performance,
        reward=playback.reward,
        residual=playback.residual(response),
        objective=playback.objective,
    )
