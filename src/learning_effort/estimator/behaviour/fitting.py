"""Estimates, intervals and a test of fit, for the law of effort."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.stats import f as fisher
from scipy.stats import norm
from scipy.stats import t as student

from ..._numerics import ROUNDING_32
from ...errors import _validate, warn
from .likelihood import ANY, Model, Solution, best
from .noise import Noise, likeliest, runs_differ
from .observations import Observations, observed
from .people import People
from .smoothing import Course, course_of

# The law draws a warning if it misses by more than chance would, and by enough to matter.
REJECTED, NOTICEABLE = 1e-3, 5e-3
# β is loose if its 90% interval spans the first factor. On an exponential curve the estimate leans
# on fine details of the law, so there the second is enough.
LOOSE, FRAGILE = 1.5, 1.05
LOOSE_MEAN = 3  # People's β may well differ by this factor, so their mean is not loose below it.
AT_90 = 1.645  # The normal quantile of a 90% interval.
# How the strain counts in the test of fit. Both were set by simulation, to keep the test's level.
STRAIN_WEIGHT, STRAIN_FREEDOM = 2, 2
NOISE_FREEDOM = 200  # However many the data, the model of noise is trusted only to about 10%.
NO_LIMIT = 1e6  # An interval that reaches this many times the estimate has no upper end.
SHARE_STEP = 0.02  # The first stride towards an end of γ's interval, about a typical half-width.
END_ACCURACY = 1e-3  # The ends of an interval are found to this share of the last stride.


@dataclass(frozen=True)
class EffortFit:
    """What the law makes of an observed learner.

    Attributes:
        beta: The cost of effort, in units of performance per squared unit of rate. With several
            people it is their geometric mean, and its interval is for the population.
        discount: γ, for one unit of time.
        beta_interval: ``(low, high)``. An end of 0 or infinity means that the data set no limit.
        discount_interval: The same for γ. Both ends are equal if γ was held fixed.
        p_value: The chance that a learner who obeys the law would seem to stray this far from it.
            If it is small, the estimates describe nothing.
        misfit: How far the data stray beyond their noise: a root mean square over both series,
            each as a share of its range.
        betas: Each person's β, by label. It is empty if ``person`` was not given.
    """

    beta: float
    discount: float
    beta_interval: tuple[float, float]
    discount_interval: tuple[float, float]
    p_value: float
    misfit: float
    betas: dict[Hashable, float] = field(default_factory=dict, hash=False)

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({"betas": {}} | state)  # A fit pickled by version 0.1.0 has none.


def fit_effort(
    time: ArrayLike,
    rate: ArrayLike,
    performance: ArrayLike,
    *,
    person: Iterable[Hashable] | None = None,
    discount: float | None = None,
    level: float = 0.9,
) -> EffortFit:
    """Estimate β and γ from P(T) − P(t) = βμ² + 2r ∫ₜᵀ βμ² du, where r = −ln γ.

    That is the law for the cost βμ² and no base rate. It needs no model of the task. The noise
    may be correlated in time.

    Args:
        time: Increasing, with any spacing, of shape ``(n,)`` or ``(runs, n)``. The last time in
            a run is taken as its horizon.
        rate: The observed μ, of shape ``(n,)`` or ``(runs, n)``. NaN marks a missing value. The
            runs share β and γ, but may differ in task and horizon.
        performance: The observed P, of the same shape. Each run may have any offset.
        person: A label for each run. People then share γ, but each has a β of their own.
        discount: Hold γ at this value.
        level: The share of intervals that should hold the truth.

    Warns:
        PlanWarning: The runs seem to come from different learners, the learner does not follow the
            law, or the data leave β loose, as they do where β and γ trade off.

    >>> import numpy as np, learning_effort as le
    >>> clock = np.linspace(0, 30, 3001)
    >>> curve = le.LearningCurve(clock, np.tanh(clock) + np.tanh(clock - 5))
    >>> plan = le.solve(curve, le.Objective(10.0, le.QuadraticCost(beta=0.3), discount=0.8))
    >>> fit = fit_effort(plan.time[::40], plan.rate[::40], plan.performance[::40])
    >>> print(f"{fit.beta:.2f} {fit.discount:.2f}")
    0.30 0.80
    """
    level = _validate.chance("level", level)
    if discount is not None:
        discount = _validate.fraction("discount", discount)
    seen = observed(time, rate, performance, person)
    models, strain = _models(seen)
    people = People(models, seen.people)
    quantile = float(norm.isf((1 - level) / 2))
    if discount is None:
        share, *_ = shares = _shares(people, level)
        discounts = [
            math.exp(-each / (1 - each) / (2 * seen.time_unit)) if each < 1 else 0.0
            for each in shares
        ]
    else:
        share = 1 - 1 / (1 - 2 * math.log(discount) * seen.time_unit)
        shares, discounts = [share] * 3, [discount] * 3
    found = people.at(share)
    if len(found) > 1:
        typical, own = (
            people.typical_beta(shares, level),
            (seen.beta_unit * people.betas(share)).tolist(),
        )
    else:
        typical = _one_beta(models, found[0], None if discount is None else share, quantile)
        own = [seen.beta_unit * typical[0]]

    chi_squared = people.chi_squared(share) + STRAIN_WEIGHT * strain
    unknowns = len(found) + (discount is None)
    freedom = max(sum(model.freedom for model in models) - unknowns, 1) + STRAIN_FREEDOM
    beta, low, high = (each * seen.beta_unit for each in typical)
    fit = EffortFit(
        beta,
        discounts[0],
        (low, high),
        (discounts[2], discounts[1]),
        float(fisher.sf(chi_squared / freedom, freedom, NOISE_FREEDOM)),
        people.distance(share) * math.sqrt(1 - freedom / max(chi_squared, freedom)),
        {} if person is None else dict(zip(people.models, own, strict=True)),
    )
    trading = discount is None and all(model.course.near_exponential for model in models)
    if person is None and _learners_differ(models, len(seen.people), share):
        warn(
            "the runs seem to come from different learners, since each alone gives another beta, "
            "and one beta for all may be far off; give each run a label with person="
        )
    elif caveat := _caveat(fit, trading, quantile):
        warn(caveat)
    if len(found) > 1 and (labels := people.unmeasured(share)):
        warn(
            f"no gain that follows from effort is clear for {labels}, so their betas are little "
            "more than noise and may distort the mean; compare a fit without them"
        )
    return fit


def _models(seen: Observations) -> tuple[list[Model], float]:
    """A person's runs with one horizon are pooled, unless they differ by more than their noise."""
    ends = np.round((seen.horizons - seen.horizons.min()) / seen.time_unit / ROUNDING_32)
    alike: dict[Hashable, list[int]] = {}
    for run, kind in enumerate(zip(seen.people, ends, strict=True)):
        alike.setdefault(kind, []).append(run)
    pooled = [course_of(seen, runs) for runs in alike.values()]
    (noises, strain), courses = _noises(pooled), []
    for course in pooled:
        differ = any(map(runs_differ, course, noises))
        courses += [course_of(seen, [run]) for run in course.runs] if differ else [course]
    if len(courses) > len(pooled):
        noises, strain = _noises(courses)
    return [Model(course, noises) for course in courses], strain


def _noises(courses: Sequence[Course]) -> tuple[list[Noise], float]:
    """Each course has its own β and γ here, so that a difference in those is not called noise."""
    fits = []
    for model in map(Model, courses):
        found = best([model], ANY)
        residuals, *slopes = model.linearised(found.splines[0], found.prices)
        fits.append((residuals, np.hstack(slopes)))
    return likeliest(courses, fits)


def _learners_differ(models: Sequence[Model], count: int, share: float) -> bool:
    """The noise is taken as independent, since its drift may have absorbed the differences."""
    runs = [Model(run) for model in models for run in model.course.apart()]
    return len(runs) > 1 and People(runs, range(count)).differ(share)


def _shares(people: People, level: float) -> list[float]:
    """The best share and its interval, which widens if people disagree beyond their noise."""
    profiled = partial(_profiled, people.chi_squared, people.best_share(), SHARE_STEP, 1.0)
    shares = profiled(quantile := norm.isf((1 - level) / 2))
    if (count := len(people.models)) == 1:
        return shares
    wider = people.dispersion(*shares) * student.isf((1 - level) / 2, count - 1)
    return profiled(max(quantile, wider))


def _one_beta(
    models: Sequence[Model], found: Solution, share: float | None, quantile: float
) -> list[float]:
    def chi_squared(a: float) -> float:
        if share is None:
            return best(models, ANY[:, 1:], a * ANY[0], found).chi_squared
        return best(models, ANY[:, :0], np.r_[a, a * share / (1 - share)], found).chi_squared

    scale = found.prices.sum() or 1.0
    step = 1 / math.sqrt(found.information[0, 0] + 1 / scale**2)
    estimate, low, high = _profiled(chi_squared, found.prices[0], step, NO_LIMIT * scale, quantile)
    return [estimate, low, high if high < NO_LIMIT * scale else math.inf]


def _profiled(
    chi_squared: Callable[[float], float],
    estimate: float,
    step: float,
    most: float,
    quantile: float,
) -> list[float]:
    """The estimate, and on each side of it where the best fit has become too much worse."""
    least = chi_squared(estimate)

    @cache
    def excess(value: float) -> float:
        return math.sqrt(max(chi_squared(value) - least, 0)) - quantile

    def end(stride: float, limit: float) -> float:
        inner = estimate
        while inner != limit:
            outer = min(max(inner + stride, 0.0), most)
            if excess(outer) > 0:
                return brentq(excess, inner, outer, xtol=END_ACCURACY * abs(outer - inner))
            inner, stride = outer, 3 * stride
        return limit

    return [float(estimate), end(-2 * step, 0.0), end(2 * step, most)]


def _caveat(fit: EffortFit, trading: bool, quantile: float) -> str:
    if fit.p_value < REJECTED and fit.misfit > NOTICEABLE:
        return (
            f"this learner does not follow the law (p = {fit.p_value:.1g}, misfit "
            f"{fit.misfit:.1%}), so the estimates and intervals describe nothing"
            + ("; or else these people do not share one discount" if len(fit.betas) > 1 else "")
        )
    low, high = fit.beta_interval
    allowed = LOOSE_MEAN if len(fit.betas) > 1 else FRAGILE if trading else LOOSE
    if high < low * allowed ** (quantile / AT_90):
        return ""
    loose = f"beta may be anywhere from {low:.3g} to {high:.3g}"
    if trading:
        return (
            f"the learning curve is nearly exponential, so beta and discount trade off and "
            f"{loose}: dear effort and impatience give nearly the same course; fix discount=, or "
            "use a task that is learned in stages"
        )
    return f"the data are few or noisy, so {loose}; add {'people' if fit.betas else 'runs'}"
