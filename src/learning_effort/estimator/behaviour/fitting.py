"""Estimates, intervals and a test of fit, for the law of effort."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.stats import chi2, norm

from ...errors import _validate, warn
from .likelihood import Model, Solution, best
from .observations import observed
from .smoothing import courses

# The law draws a warning if it misses by more than chance would, and by enough to matter.
REJECTED, NOTICEABLE = 1e-3, 5e-3
# β is loose if its 90% interval spans the first factor. On an exponential curve the estimate leans
# on fine details of the law, so there the second is enough.
LOOSE, FRAGILE = 1.5, 1.05
AT_90 = 1.645  # The normal quantile of a 90% interval.
NO_LIMIT = 1e6  # An interval that reaches this many times the estimate has no upper end.
SHARE_STEP = 0.02  # The first stride towards an end of γ's interval, about a typical half-width.
END_ACCURACY = 1e-3  # The ends of an interval are found to this share of the last stride.
NOTHING = np.zeros(2)


@dataclass(frozen=True)
class EffortFit:
    """What the law makes of an observed learner.

    Attributes:
        beta: The cost of effort, in units of performance per squared unit of rate.
        discount: γ, for one unit of time.
        beta_interval: ``(low, high)``. An end of 0 or infinity means that the data set no limit.
        discount_interval: The same for γ. Both ends are equal if γ was held fixed.
        p_value: The chance that a learner who obeys the law would seem to stray this far from it.
            If it is small, the estimates describe nothing.
        misfit: How far the data stray beyond their noise: a root mean square over both series,
            each as a share of its range.
    """

    beta: float
    discount: float
    beta_interval: tuple[float, float]
    discount_interval: tuple[float, float]
    p_value: float
    misfit: float


def fit_effort(
    time: ArrayLike,
    rate: ArrayLike,
    performance: ArrayLike,
    *,
    discount: float | None = None,
    level: float = 0.9,
) -> EffortFit:
    """Estimate β and γ from P(T) − P(t) = βμ² + 2r ∫ₜᵀ βμ² du, where r = −ln γ.

    That is the law for the cost βμ² and no base rate. It needs no model of the task.

    Args:
        time: Increasing, with any spacing, of shape ``(n,)`` or ``(runs, n)``. The last time in
            a run is taken as its horizon.
        rate: The observed μ, of shape ``(n,)`` or ``(runs, n)``. NaN marks a missing value. The
            runs share β and γ, but may differ in task and horizon.
        performance: The observed P, of the same shape. Each run may have any offset.
        discount: Hold γ at this value.
        level: The share of intervals that should hold the truth.

    Warns:
        PlanWarning: The learner does not follow the law, or the data leave β loose, as they do
            where β and γ trade off.

    >>> import numpy as np, learning_effort as le
    >>> clock = np.linspace(0, 30, 3001)
    >>> curve = le.LearningCurve(clock, np.tanh(clock) + np.tanh(clock - 5))
    >>> plan = le.solve(curve, le.Objective(10.0, le.QuadraticCost(beta=0.3), discount=0.8))
    >>> fit = fit_effort(plan.time[::40], plan.rate[::40], plan.performance[::40])
    >>> print(f"{fit.beta:.2f} {fit.discount:.2f}")
    0.30 0.80
    """
    if not 0 < (level := _validate.finite("level", level)) < 1:
        raise ValueError(f"level must lie between 0 and 1, got {level}")
    if discount is not None:
        discount = _validate.fraction("discount", discount)
    seen = observed(time, rate, performance)
    smoothed = list(courses(seen))
    models = [Model(course) for course in smoothed]
    quantile = float(norm.isf((1 - level) / 2))

    if discount is None:
        found = best(models, np.eye(2), NOTHING)
        discounts = [
            math.exp(-share / (1 - share) / (2 * seen.time_unit)) if share < 1 else 0.0
            for share in _shares(models, found, quantile)
        ]
        betas = _betas(found, quantile, lambda a: best(models, np.c_[[0, 1.0]], np.r_[a, 0], found))
    else:
        ray = np.array([1, -2 * math.log(discount) * seen.time_unit])
        found, discounts = best(models, ray[:, None], NOTHING), [discount] * 3
        betas = _betas(found, quantile, lambda a: best(models, np.empty((2, 0)), a * ray, found))

    freedom = sum(model.freedom for model in models) - (2 if discount is None else 1)
    weight = sum(smooth.weights.sum() for course in smoothed for smooth in course)
    beta, low, high = (each * seen.beta_unit for each in betas)
    fit = EffortFit(
        beta,
        discounts[0],
        (low, high),
        (discounts[2], discounts[1]),
        float(chi2.sf(found.chi_squared, max(freedom, 1))),
        math.sqrt(max(found.chi_squared - freedom, 0) / weight),
    )
    trading = discount is None and all(course.near_exponential for course in smoothed)
    if caveat := _caveat(fit, trading, quantile):
        warn(caveat)
    return fit


def _betas(found: Solution, quantile: float, at: Callable[[float], Solution]) -> list[float]:
    scale = found.prices.sum() or 1.0
    step = 1 / math.sqrt(found.information[0, 0] + 1 / scale**2)
    return _profiled(found.prices[0], step, NO_LIMIT * scale, at, found, quantile, beyond=math.inf)


def _shares(models: Sequence[Model], found: Solution, quantile: float) -> list[float]:
    """b / (a + b), which is 0 for a patient learner and 1 for one who does not look ahead."""

    def at(share: float) -> Solution:
        return best(models, np.c_[[1 - share, share]], NOTHING, found)

    share = found.prices[1] / (found.prices.sum() or 1.0)
    return _profiled(share, SHARE_STEP, 1.0, at, found, quantile, beyond=1.0)


def _profiled(
    estimate: float,
    step: float,
    most: float,
    at: Callable[[float], Solution],
    found: Solution,
    quantile: float,
    beyond: float,
) -> list[float]:
    """The estimate, and on each side of it where the best fit has become too much worse."""
    known = {estimate: -quantile}

    def excess(value: float) -> float:
        if value not in known:
            known[value] = math.sqrt(max(at(value).chi_squared - found.chi_squared, 0)) - quantile
        return known[value]

    def end(stride: float, limit: float, unlimited: float) -> float:
        inner = estimate
        while inner != limit:
            outer = min(max(inner + stride, 0.0), most)
            if excess(outer) > 0:
                return brentq(excess, inner, outer, xtol=END_ACCURACY * abs(outer - inner))
            inner, stride = outer, 3 * stride
        return unlimited

    return [float(estimate), end(-2 * step, 0.0, 0.0), end(2 * step, most, beyond)]


def _caveat(fit: EffortFit, trading: bool, quantile: float) -> str:
    if fit.p_value < REJECTED and fit.misfit > NOTICEABLE:
        return (
            f"this learner does not follow the law (p = {fit.p_value:.1g}, misfit "
            f"{fit.misfit:.1%}), so the estimates and intervals describe nothing"
        )
    low, high = fit.beta_interval
    if high < low * (FRAGILE if trading else LOOSE) ** (quantile / AT_90):
        return ""
    loose = f"beta may be anywhere from {low:.3g} to {high:.3g}"
    if trading:
        return (
            f"the learning curve is nearly exponential, so beta and discount trade off and "
            f"{loose}: dear effort and impatience give nearly the same course; fix discount=, or "
            "use a task that is learned in stages"
        )
    return f"the data are few or noisy, so {loose}; add runs"
