"""The best schedule for a learning curve."""

import math
from functools import reduce

from ..._numerics import FINER, ROUNDING_32
from ...costs.response import Response
from ...curve import LearningCurve
from ...errors import ConvergenceError, CurveTooShortError, _validate, warn
from ...objective import Objective
from ...plan import Plan, plan_from
from ...plan._playback import Playback, coarseness
from .candidates import Search
from .sampling import FINE_PANELS, AbruptPlayback, at_grid_times, means, outruns, sample
from .shooting import Shot

DEFAULT_STEPS, MAX_STEPS = 8000, 5_000_000  # The grid of the paper's Figure 2, and a cap on memory.
TOLERANCE = 5e-3  # The residual that a plan may have, as a share of its peak rate.
REWARD_WEIGHT, START_WEIGHT = 2, 3  # The reward and the opening rate are held this much closer.
SUDDEN = 0.01  # A first step or a shortfall of this share calls for a comparison with the shot.
# The shares of the reward that a grid may lose: the aim, and the limit on the finest grid.
LITTLE_LOST, MOST_LOST = 1e-4, 1e-3


def solve(curve: LearningCurve, objective: Objective, steps: int | None = None) -> Plan:
    """Return the globally best schedule among all that stay on the curve.

    Args:
        curve: The learner.
        objective: Any discount, base rate, ceiling and convex cost.
        steps: The number of time steps, at most 5,000,000. By default 8,000, or more if the
            schedule changes too fast for that many. A burst too brief for any grid is blurred,
            at a cost of at most 0.1% of the reward, and the plan's ``residual`` is then large.

    Raises:
        CurveTooShortError: The best schedule would run past the end of the curve.
        ConvergenceError: No grid within the limit meets the optimality condition to 0.5%, or
            earns within 0.1% of the optimum.

    Warns:
        PlanWarning: ``steps`` is too few to follow the optimum, or a schedule that runs off the
            curve might beat this one.

    >>> import numpy as np, learning_effort as le
    >>> clock = np.linspace(0, 10, 2001)
    >>> curve = le.LearningCurve(clock, 0.5 * (1 - np.exp(-2 * clock)))
    >>> plan = solve(curve, le.Objective(horizon=10.0, cost=le.QuadraticCost(beta=0.1)))
    >>> print(f"{plan.rate[0]:.3f} {plan.reward:.3f}")
    2.231 4.576
    """
    search = _search(curve, objective, steps)
    shots = search.candidates()
    best = reduce(search.prefer, shots)
    if search.runs_off(best):
        raise too_short(curve)
    if search.runs_off(shots[-1]):
        warn(
            f"the curve is still rising where it ends (clock {curve.end:.4g}), and a schedule "
            "that goes further might beat this plan; supply a longer curve to be sure"
        )
    return _plan(best, search, steps)


def local_optima(
    curve: LearningCurve, objective: Objective, steps: int | None = None
) -> list[Plan]:
    """Return the schedules that no small change improves, from least to most ambitious.

    :func:`solve` returns the best of them, and takes the same arguments.

    >>> import numpy as np, learning_effort as le
    >>> clock = np.linspace(0, 30, 3001)
    >>> plateau = le.LearningCurve(clock, 1 / (1 + np.exp(-1.5 * (clock - 8))))
    >>> plans = local_optima(plateau, le.Objective(10.0, le.QuadraticCost(beta=0.1)))
    >>> [round(plan.reward, 2) for plan in plans]
    [0.0, 4.41]
    """
    search = _search(curve, objective, steps)
    shots = search.candidates()
    if search.runs_off(shots[-1]):
        raise too_short(curve)
    return [_plan(shot, search, steps) for shot in shots]


def _search(curve: LearningCurve, objective: Objective, steps: int | None) -> Search:
    if not isinstance(curve, LearningCurve) or not isinstance(objective, Objective):
        raise TypeError(
            "expected a LearningCurve and an Objective, "
            f"got {type(curve).__name__} and {type(objective).__name__}"
        )
    if steps is not None:
        _validate.count("steps", steps, most=MAX_STEPS)
    if objective.base_rate * objective.horizon > curve.end:
        raise too_short(curve)
    return Search(curve, Response(objective, float(curve.performance[-1])))


def _plan(shot: Shot, search: Search, steps: int | None) -> Plan:
    curve, response = search.curve, search.response
    if steps is None and outruns(shot, response, MAX_STEPS):
        return _abrupt_plan(shot, search)
    count = steps or DEFAULT_STEPS
    while True:
        playback = sample(shot, curve, response, count)
        if (error := _grid_error(playback, shot, response)) <= TOLERANCE:
            break
        if steps is not None:
            # Score finely, so that the reward is still what this coarse schedule earns.
            playback = Playback(curve, response.objective, playback.rate, 1 + FINE_PANELS // count)
            warn(
                f"{steps} steps are too few to follow the optimum closely (residual "
                f"{playback.residual(response):.1%} of the peak rate); raise steps or leave it out"
            )
            break
        if FINER * count > MAX_STEPS:
            return _abrupt_plan(shot, search)
        if count > DEFAULT_STEPS and playback.residual(response) > TOLERANCE:
            shot = search.sharpened(shot)
        count *= FINER
    if playback.clock[-1] > curve.end * (1 + ROUNDING_32):
        raise too_short(curve, also="" if error <= TOLERANCE else ", or use more steps")
    return plan_from(playback, response)


def _abrupt_plan(shot: Shot, search: Search) -> Plan:
    """No even grid can follow this schedule, so a grid is judged by the reward that it loses."""
    curve, response = search.curve, search.response
    optimum = shot.reward_from(0.0, curve, response)
    refinements = int(math.log(MAX_STEPS / DEFAULT_STEPS, FINER))
    counts = [DEFAULT_STEPS * FINER**k for k in range(refinements + 1)]
    attempts = [(way, count, LITTLE_LOST) for way in (at_grid_times, means) for count in counts]
    for way, count, lost in [*attempts, (means, counts[-1], MOST_LOST)]:
        playback = AbruptPlayback(curve, response.objective, way(shot, response, count))
        on_curve = playback.clock[-1] <= curve.end * (1 + ROUNDING_32)
        if on_curve and optimum - playback.reward <= lost * abs(optimum):
            return plan_from(playback, response)
    raise ConvergenceError(
        f"the clock solver did not converge in {count:,} steps, which earn {playback.reward:.6g} "
        f"of a possible {optimum:.6g}: the schedule changes too fast for its horizon; shorten "
        "the horizon or smooth the curve"
    )


def _grid_error(playback: Playback, shot: Shot, response: Response) -> float:
    """The worst of the ways in which a schedule on a grid can miss the shot."""
    rate = playback.rate
    errors = [playback.residual(response), REWARD_WEIGHT * coarseness(playback)]
    # An opening burst that lasts only a few steps comes out too low, though it is stationary.
    if rate[0] - rate[1] > SUDDEN * rate.max():
        errors.append(START_WEIGHT * abs(rate[0] - response.rate(shot.price)[0]) / rate.max())
    # A schedule that stops short of a cliff is stationary too, but earns less than the shot.
    if playback.performance[-1] < (1 - SUDDEN) * playback.curve(shot.clock[-1]):
        optimum = shot.reward_from(0.0, playback.curve, response)
        errors.append(1 - playback.reward / optimum if optimum > 0 else 0.0)
    return float(max(errors))


def too_short(curve: LearningCurve, whose: str = "", also: str = "") -> CurveTooShortError:
    return CurveTooShortError(
        f"the best schedule runs off the end of the curve{whose}, at clock {curve.end:.4g}; supply "
        f"a longer curve (train for longer, or use trace), shorten the horizon or raise the "
        f"cost{also}"
    )
