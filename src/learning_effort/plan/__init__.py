"""A schedule, and what it earns on a learning curve."""

from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import ROUND_DOWN, Context
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from .._numerics import NEGLIGIBLE, Floats
from ..costs.response import Response
from ..curve import LearningCurve
from ..errors import ConvergenceError, CurveTooShortError, _validate, warn
from ..objective import Objective
from ._playback import COARSE, Playback, coarseness, refined

_MAX_OPTAX_STEPS = 10**8  # A longer table of step sizes would take a gigabyte.
_FLAT_POINTS = 1001  # The grid of a schedule that is given as one number.
_FIRST_PANELS = 16_000  # Most schedules are scored well enough on this many.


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
        curvature: That of the learning curve, or None if it is unknown.
    """

    time: Floats
    rate: Floats
    clock: Floats
    performance: Floats
    reward: float
    residual: float
    objective: Objective
    curvature: float | None = field(default=None, kw_only=True)

    def to_optax(self, dt: float | None = None) -> Callable[[Any], Any]:
        """Return an optax schedule: the step size dt·(μ + α), averaged over each step.

        Args:
            dt: The time that one optimiser step stands for; by default the plan's own spacing,
                or one of the log's steps for a plan made from a log.

        Warns:
            PlanWarning: A step size exceeds 2 / ``curvature``, where gradient descent is unstable.

        Past the horizon the step size is dt·α, which is zero without a base rate.

        >>> import learning_effort as le
        >>> curve = le.LearningCurve([0, 10], [0, 10])
        >>> plan = le.replay(curve, le.Objective(2.0, le.QuadraticCost(1.0)), 3.0)
        >>> round(float(plan.to_optax(dt=0.1)(0)), 6)
        0.3
        """
        import jax.numpy as jnp

        horizon = self.objective.horizon
        dt = self._default_dt() if dt is None else _validate.positive("dt", dt)
        steps = int(np.ceil(horizon / dt - NEGLIGIBLE))
        _validate.count("horizon / dt", steps, most=_MAX_OPTAX_STEPS)
        edges = np.minimum(dt * np.arange(steps + 2), horizon)
        paid = make_interp_spline(self.time, self.rate, k=1).antiderivative()(edges)
        sizes = np.diff(paid).clip(0) + dt * self.objective.base_rate
        self._warn_if_unstable(dt, sizes.max())
        table = jnp.asarray(sizes)
        return lambda step: table[jnp.clip(jnp.asarray(step, dtype=int), 0, steps)]

    def _default_dt(self) -> float:
        return float(self.time[1])

    def _warn_if_unstable(self, dt: float, size: float) -> None:
        if self.curvature is None or size * self.curvature <= 2:
            return
        # Half the limit, at which the stiffest direction settles without ringing.
        safe = 1 / (self.curvature * (self.rate.max() + self.objective.base_rate))
        safe = float(Context(2, ROUND_DOWN).create_decimal(safe))
        steps = np.ceil(self.objective.horizon / safe)
        remedy = (
            f"use dt={safe:g}, which takes {steps:,.0f} steps"
            if steps <= _MAX_OPTAX_STEPS
            else f"a safe dt would take {steps:.2g} steps, too many; rescale the inputs or weights"
        )
        warn(
            f"with dt = {dt:g} the step size reaches {size:.3g}, past the stable step of "
            f"{2 / self.curvature:.3g} (2 / curvature), so training may diverge; {remedy}"
        )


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
    rates = _validate.finite_array("rate", rate if np.ndim(rate) else np.full(_FLAT_POINTS, rate))
    _validate.count("the length of rate", len(rates), least=2)
    if rates.min() < 0 or rates.max() > objective.ceiling:
        raise ValueError(
            f"rate must lie between 0 and the ceiling ({objective.ceiling:g}), "
            f"got {rates.min():g} to {rates.max():g}"
        )
    playback = Playback(curve, objective, rates, parts=max(1, _FIRST_PANELS // len(rates)))
    if playback.clock[-1] > curve.end * (1 + NEGLIGIBLE):
        raise CurveTooShortError(
            f"this schedule takes the clock to {playback.clock[-1]:.4g} but the curve ends at "
            f"{curve.end:.4g}; supply a longer curve or a lower rate"
        )
    (playback,) = refined(playback)
    if coarseness(playback) > COARSE:
        raise ConvergenceError(
            "the reward did not converge: it changes too fast for this horizon; shorten it"
        )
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
        curvature=playback.curve.curvature,
    )
