"""The best way to share effort among several learning curves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._numerics import MARGIN, ROUNDING_32, Floats, ratio, running_total
from ...costs.response import Response
from ...curve import LearningCurve
from ...errors import CurveTooShortError, warn
from ...objective import Objective
from ...plan import Plan
from ...plan._playback import Playback, refined
from ..clock.shooting import shoot
from ..clock.solving import LITTLE_LOST, MOST_LOST, TOLERANCE, solve, too_short
from .bounding import best_splits, most_gain
from .routes import Route, Samples, equal_slopes, levelled_off, sampled
from .search import best_route

MAX_SEARCHED = 16  # The search then takes half a minute, and grows steeply.
PASSES = 6  # A shorter reach leaves less to gain, which shortens it again. Each pass is a bound.
AT_THE_END = 1e-3  # A plan that stops within this share of a curve's end wanted to go further.
# A curve counts as concave if it is this close to its hull. The second share applies only when
# the first would leave too many to search.
DENTS = 1e-4, 2e-2
OUT_OF_REACH = 1e-3  # Then, too, a task is not searched if it can gain only this share of another.


@dataclass(frozen=True, eq=False)
class Allocation:
    """A schedule for each task, on one even time grid. Rates are linear between grid points.

    Attributes:
        time: The ``steps + 1`` grid points, from 0 to T.
        rates: One row for each task. The trapezoid rule on a row gives that task's clock.
        performances: One row for each task, counted from its start.
        reward: What these rates earn.
        bound: No schedules earn more on these curves. If it is close to ``reward``, that proves
            the plan best. If not, the plan may still be.
    """

    time: Floats
    rates: Floats
    performances: Floats
    reward: float
    bound: float


def allocate(curves: Iterable[LearningCurve], objective: Objective) -> Allocation:
    """Share effort among tasks, to maximise ∫₀ᵀ γᵗ [Σ pᵢ(sᵢ) − C(Σ μᵢ)] dt, where sᵢ′ = μᵢ.

    The plan is exact for one curve, and for any number of concave ones. For others it comes from
    a search over which tasks to take, in what order, and when to leave each and come back.

    Args:
        curves: One for each task. At most 16 may have plateaus, or otherwise fail to be concave.
        objective: Any discount and convex cost. ``max_rate`` caps the total rate. A base rate is
            refused if there are several tasks; for one it acts as in :func:`solve`.

    Raises:
        CurveTooShortError: The plan would run past the end of a curve, which the message names.
        ConvergenceError: As for :func:`solve`.

    Warns:
        PlanWarning: A plan that runs off one of the curves might beat this one.

    >>> import numpy as np, learning_effort as le
    >>> clock = np.linspace(0, 30, 3001)
    >>> quick, slow = (le.LearningCurve(clock, 1 - np.exp(-k * clock)) for k in (2, 0.5))
    >>> shared = allocate([quick, slow], le.Objective(10.0, le.QuadraticCost(beta=0.2)))
    >>> print(f"{shared.reward:.2f} of at most {shared.bound:.2f}")
    15.28 of at most 15.28
    >>> shared.performances[:, -1].round(2)
    array([0.98, 0.93])
    """
    curves = _checked(curves, objective)
    if len(curves) == 1:
        try:
            plan = solve(curves[0], objective)
        except CurveTooShortError as error:
            raise CurveTooShortError(f"task 0: {error}") from None
        return Allocation(
            plan.time, plan.rate[None], plan.performance[None], plan.reward, _above(plan)
        )
    response, reach = _response_and_reach(curves, objective)
    tasks = [sampled(curve, reach) for curve in curves]
    searched = _not_concave(tasks)
    route, ceiling = _route_and_ceiling(curves, tasks, searched, response, reach)
    plan = solve(route.curve(curves), objective)
    _check_ends(curves, route.at(plan.clock[-1:])[:, 0], searched, response)
    rates = _shared_out(plan, route)
    performances, reward = _replayed(curves, objective, rates)
    bound = _above(solve(levelled_off(*ceiling), objective))
    return Allocation(plan.time, rates, performances, reward, bound)


def _checked(curves: Iterable[LearningCurve], objective: Objective) -> list[LearningCurve]:
    if not isinstance(curves, Iterable) or not isinstance(objective, Objective):
        raise TypeError(
            "expected a list of LearningCurves and an Objective, "
            f"got {type(curves).__name__} and {type(objective).__name__}"
        )
    if not (curves := list(curves)):
        raise ValueError("curves is empty; give at least one task's LearningCurve")
    for index, curve in enumerate(curves):
        if not isinstance(curve, LearningCurve):
            raise TypeError(f"task {index} must be a LearningCurve, got {type(curve).__name__}")
    if objective.base_rate and len(curves) > 1:
        raise ValueError(
            f"base_rate must be 0 for several tasks, got {objective.base_rate:g}: the model does "
            "not say which task the free learning would go to"
        )
    return curves


def _response_and_reach(
    curves: Sequence[LearningCurve], objective: Objective
) -> tuple[Response, float]:
    """No optimum outruns the law's rate for all the gain that is within its reach."""
    reach = np.inf
    for _ in range(PASSES):
        gain = sum(float(curve(min(reach, curve.end))) for curve in curves)
        response = Response(objective, gain)
        fastest = response.rate(response.price_for(np.array([most_gain(curves, reach)])))[0]
        reach = min(reach, MARGIN * objective.horizon * float(fastest)) or reach
    return response, reach


def _not_concave(tasks: Sequence[Samples]) -> list[int]:
    dents, gains = np.transpose([(task.dent, task.performance[-1]) for task in tasks])
    for allowed, least in zip(DENTS, (0, OUT_OF_REACH * gains.max()), strict=True):
        if len(dented := np.flatnonzero((dents > allowed) & (gains > least))) <= MAX_SEARCHED:
            return dented.tolist()
    raise ValueError(
        f"{len(dented)} tasks have curves that are not concave, past the search's limit of "
        f"{MAX_SEARCHED}; leave some out (any number of concave curves is fine)"
    )


def _route_and_ceiling(
    curves: Sequence[LearningCurve],
    tasks: Sequence[Samples],
    searched: list[int],
    response: Response,
    reach: float,
) -> tuple[Route, Samples]:
    """The concave tasks act as one, which is searched together with the rest."""
    concave = [index for index in range(len(tasks)) if index not in searched]
    entrants = ceilings = [tasks[index] for index in searched]
    if concave:
        pool = Route(equal_slopes([tasks[index] for index in concave]))
        hulls = [
            np.maximum(
                curves[index](clock), np.interp(clock, tasks[index].clock, tasks[index].hull)
            )
            for index, clock in zip(concave, pool.clocks, strict=True)
        ]
        ceiling = Samples(pool.total, np.sum(hulls, axis=0))
        if not searched:
            return pool, ceiling
        entrants = [*entrants, sampled(pool.curve([curves[index] for index in concave]), reach)]
        ceilings = [*ceilings, sampled(levelled_off(*ceiling), reach)]
    found = best_route(entrants, response, reach).clocks
    clocks = np.empty((len(tasks), found.shape[1]))
    clocks[searched] = found[: len(searched)]
    if concave:
        clocks[concave] = pool.at(found[-1])
    return Route(clocks), best_splits(ceilings, reach)


def _check_ends(
    curves: Sequence[LearningCurve], finals: Floats, searched: list[int], response: Response
) -> None:
    for index, (curve, final) in enumerate(zip(curves, finals, strict=True)):
        # What going on at the last slope might add must be worth having.
        if curve(curve.end, 1) * curve.end <= ROUNDING_32 * curve.performance[-1]:
            continue
        if final >= curve.end * (1 - AT_THE_END):
            raise too_short(curve, f" of task {index}")
        if index in searched:
            alone = Response(response.objective, float(curve.performance[-1]))
            nodes = sampled(curve, curve.end).clock
            if shoot(curve, alone, nodes).duration < response.objective.horizon:
                warn(
                    f"the curve of task {index} is still rising where it ends (clock "
                    f"{curve.end:.4g}), and a plan that goes further might beat this one; supply "
                    "a longer curve to be sure"
                )


def _shared_out(plan: Plan, route: Route) -> Floats:
    """Split the clock that the trapezoid rule credits to each grid point, as the route does."""
    credits = plan.rate * plan.time[1]
    credits[[0, -1]] /= 2
    moves = np.diff(route.at(running_total(credits))).clip(0)
    totals = moves.sum(axis=0)
    return ratio(moves, totals) * plan.rate * np.minimum(1, ratio(totals, credits))


def _replayed(
    curves: Sequence[LearningCurve], objective: Objective, rates: Floats
) -> tuple[Floats, float]:
    """Each task earns free of charge, and a task that earns nothing pays for the total rate."""
    free, nothing = replace(objective, cost=np.zeros_like), LearningCurve([0, 1], [0, 0])
    tasks = [Playback(curve, free, rate) for curve, rate in zip(curves, rates, strict=True)]
    bill, *tasks = refined(Playback(nothing, objective, rates.sum(axis=0)), *tasks)
    return np.array([task.performance for task in tasks]), sum(p.reward for p in (bill, *tasks))


def _above(plan: Plan) -> float:
    """The continuous-time optimum is at most this. A blurred burst loses more than a grid does."""
    lost = LITTLE_LOST if plan.residual <= TOLERANCE else MOST_LOST
    return plan.reward + lost * abs(plan.reward)
