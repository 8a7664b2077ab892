"""The optimal schedule for the learner that wrote a log."""

from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from .._numerics import ROUNDING_32
from ..costs import QuadraticCost
from ..curve import LearningCurve
from ..errors import CurveTooShortError, _validate
from ..objective import Objective
from ..plan import Plan, replay
from ..solvers.affordable import RateOffCurveError, search_beta
from ..solvers.clock.solving import solve
from ..solvers.search import best_flat
from .columns import described
from .fitting import fit_with_start
from .log import Log, errors_ending, read_log

# Beyond this share of a noisy log, the fitted slope is not to be trusted. A line replaces it.
TAIL, TAIL_POINTS = 0.8, 50


class _SteppedPlan(Plan):
    """Its time is counted in the log's steps."""

    def _default_dt(self) -> float:
        return 1.0


@dataclass(frozen=True, eq=False)
class LogPlan(_SteppedPlan):
    """A :class:`Plan` whose time is in the log's steps, with what it was made from.

    Attributes:
        beta: The cost coefficient, as given or as implied by the initial rate.
        flat: The best flat schedule that the log covers.
        flat_is_capped: Whether a faster flat rate, beyond the log, might do better.
        curve: The fitted learning curve.
        start: The fitted performance at the first row, in the log's units.
        log: The measurements.
    """

    beta: float
    flat: Plan
    flat_is_capped: bool
    curve: LearningCurve
    start: float
    log: Log


def plan_from_log(
    path: str | PathLike[str],
    *,
    horizon: float,
    beta: float | None = None,
    initial_rate: float | None = None,
    discount: float = 1.0,
    **reading: Any,
) -> LogPlan:
    """Read a log, fit its learning curve and solve it for the quadratic cost.

    This is a theory of costly learning, not a recipe for the lowest final loss. It assumes that
    performance depends only on the summed learning rate, which noisy training does not obey.

    Args:
        path: The log.
        horizon: The length of the planned run, in the log's steps.
        beta: The cost coefficient. Give this or ``initial_rate``.
        initial_rate: The rate that you can afford at the start.
        discount: γ, for each step.
        reading: The options of :func:`read_log`.

    >>> import pathlib, tempfile, numpy as np
    >>> rows = [f"{step},0.01,{np.exp(-0.02 * step) / 2}" for step in range(1000)]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.csv")
    ...     _ = path.write_text("\\n".join(["step,lr,loss", *rows]), encoding="utf-8")
    ...     plan = plan_from_log(path, horizon=10, beta=0.1)
    >>> round(plan.reward, 2)
    4.58
    """
    if (beta is None) == (initial_rate is None):
        raise ValueError("give either beta or initial_rate")
    Objective(horizon, QuadraticCost(1.0 if beta is None else beta), discount)  # Fail early.
    if initial_rate is not None:
        _validate.positive("initial_rate", initial_rate)
    log = read_log(path, **reading)
    with errors_ending(f"read {described(log.columns)}"):
        curve, start = fit_with_start(log.clock, log.performance)
        is_noisy = np.diff(log.performance).min() <= 0

        def plan_for(beta: float) -> Plan:
            plan = solve(curve, Objective(horizon, QuadraticCost(beta), discount))
            if is_noisy and plan.clock[-1] > TAIL * curve.end:
                solve(_with_straight_tail(curve), plan.objective)
            return plan

        try:
            if initial_rate is not None:
                beta = search_beta(plan_for, curve.performance[-1], initial_rate)
            assert beta is not None
            plan = plan_for(beta)
        except CurveTooShortError as error:
            remedy = ", shorten the horizon or raise beta"
            if isinstance(error, RateOffCurveError):
                remedy = f" or lower the initial rate to {error.covered:g}" if error.covered else ""
            raise CurveTooShortError(
                f"the log is too short for a horizon of {horizon:g}: the best schedule runs off "
                f"its end, at a summed rate of {curve.end:.4g}; log a longer run{remedy}"
            ) from error
        flat, capped = _best_flat(curve, plan.objective)
    return LogPlan(
        **vars(plan), beta=beta, flat=flat, flat_is_capped=capped, curve=curve, start=start, log=log
    )


def _best_flat(curve: LearningCurve, objective: Objective) -> tuple[Plan, bool]:
    try:
        flat, capped = best_flat(curve, objective), False
    except CurveTooShortError:
        flat, capped = replay(curve, objective, curve.end / objective.horizon), True
    return _SteppedPlan(**vars(flat)), capped


def _with_straight_tail(curve: LearningCurve) -> LearningCurve:
    """Noise or rounding can level the very end of a fit, and hide that the log is too short."""
    tail = np.linspace(TAIL * curve.end, curve.end, TAIL_POINTS)
    head = curve.clock < tail[0] * (1 - ROUNDING_32)
    line = np.linspace(curve(tail[0]), curve.performance[-1], len(tail))
    return LearningCurve(
        np.append(curve.clock[head], tail), np.append(curve.performance[head], line)
    )
