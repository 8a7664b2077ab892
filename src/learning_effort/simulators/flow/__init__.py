"""Private: follow gradient flow until no optimal schedule could go further.

`steps` chooses each step, and `stages` evaluates the loss for it.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._numerics import LAST_DIGITS, NEGLIGIBLE, ROUNDING, ROUNDING_32, TINY, Floats, subdivided
from ...costs.response import Response
from ...curve import LearningCurve, monotone_hermite
from ...errors import DivergenceError, warn
from ...objective import Objective
from ...plan.law import closed_loop_rate
from .. import progress
from .stages import Stages
from .steps import Flow, KinkedFlow

STEPS_PER_LEG = 16  # Asking how far to go reads the whole path, so it is not done at every step.
SAMPLES_PER_STEP = 16  # Enough for the curve's own interpolation to add no error.
# First steps, as shares of the clock. They are cautious, since the next ones can grow quickly.
FIRST_STEP, FIRST_KINKED_STEP = 1e-3, 1e-2
# Margins on the time for the law, and on the clock for a flat rate and a leg, lest one end short.
SPARE_TIME, SPARE_CLOCK, SPARE_LEG = 1.02, 1.01, 1.05
UNBOUNDED = 1e3  # A loss that has fallen by this many times its size is taken to have no floor.
CLIMB = 1e-2  # A rise of this share of the loss's range is more than the steps' errors explain.
AT_FLOOR = 1e-5  # With this share of the way to the floor left, nothing more is worth following.
HOPED = 10  # A loss with no known floor may yet fall by this many times its gain so far.
BRISK = 0.1  # Below this share of the steepest slope, a slope that grows is only a ripple.
_SMOOTH_IT = "smooth it, for example with softplus for ReLU, or sqrt(w**2 + 1e-4) for abs(w)"


class Path(NamedTuple):
    """One point of the flow, or arrays of them. `slope` is that of the gain."""

    clock: Any
    gain: Any
    slope: Any
    loss: Any


def follow(
    stages: Stages, objective: Objective, floor: float | None, max_steps: int
) -> LearningCurve:
    flow: Flow | KinkedFlow
    flow = smooth = Flow(stages)
    points, exact_slopes = [_first_point(smooth)], None
    remaining = _clock_remaining(path := Path(*np.transpose(points)), objective, floor)
    flow.step = first_step = FIRST_STEP * min(remaining, (abs(flow.loss) or np.inf) / flow.slope)
    with progress("trace", "steps") as bar:
        while remaining and len(points) <= max_steps:
            clock = points[-1].clock
            if flow is smooth and smooth.meets_kinks:
                flow = KinkedFlow(stages, smooth.weights, FIRST_KINKED_STEP * (clock or first_step))
                exact_slopes = len(points) - 1
            for point in _leg(flow, points[-1], SPARE_LEG * (clock + remaining)):
                points.append(point)
                bar.set_postfix_str(
                    f"clock {point.clock:.3g}, loss {point.loss:.4g}", refresh=False
                )
                bar.update()
            _check_descent(path := Path(*np.transpose(points)), stages.epsilon)
            remaining = _clock_remaining(path, objective, floor)
            if remaining and _rattles_at_floor(path.loss, floor or 0.0):
                end = Path(2 * (path.clock[-1] + remaining), path.gain.max(), 0.0, path.loss.min())
                path, remaining = Path(*np.transpose([*points, end])), 0.0
    if remaining:
        kinks = "" if flow is smooth else f". Kinks in the loss kept the steps short; {_SMOOTH_IT}"
        warn(
            f"trace stopped at clock {path.clock[-1]:.4g} after {max_steps:,} solver steps, too "
            "soon to rule out a later drop in the loss; give a tighter loss_floor or raise "
            f"max_steps{kinks}"
        )
    if flow is smooth:
        return _densify(path, smooth.largest_curvature())
    # On a kink the gradient says little of how fast the loss falls.
    path.slope[exact_slopes:] = np.gradient(path.gain, path.clock).clip(0)[exact_slopes:]
    return _densify(path, None)


def _first_point(flow: Flow) -> Path:
    if np.isfinite(flow.loss) and not np.isfinite(flow.slope):
        raise ValueError(
            "the gradient is NaN or infinite at the initial weights, as on the kink of a norm or a "
            "square root at zero; start from small random weights, or add a small number under it"
        )
    if not np.isfinite(flow.loss):
        raise ValueError("the loss is NaN or infinite at the initial weights")
    if not flow.slope:
        raise ValueError(
            "the initial weights are a stationary point (the gradient is zero), so gradient "
            "flow never moves; start from small random weights"
        )
    return Path(0.0, 0.0, flow.slope, flow.loss)


def _leg(flow: Flow | KinkedFlow, last: Path, until: float) -> Iterator[Path]:
    clock, gain = last[:2]
    for _ in range(STEPS_PER_LEG):
        step, gained = flow.advance(until - clock, least=ROUNDING * clock + TINY)
        if not step:
            if isinstance(flow, Flow) and flow.meets_kinks:
                return
            raise _stuck(flow, clock)
        # On a plateau the loss moves by less than its rounding, but the gradient still tells.
        fall, rounding = flow.stages.first_loss - flow.loss, flow.stages.rounding(flow.loss)
        clock, gain = clock + step, min(max(gain + gained, fall - rounding), fall + rounding)
        yield Path(clock, gain, flow.slope, flow.loss)
        if clock >= until * (1 - NEGLIGIBLE):
            return


def _stuck(flow: Flow | KinkedFlow, clock: float) -> DivergenceError:
    first = flow.stages.first_loss
    if flow.stages.may_have_kinks and first - flow.loss <= UNBOUNDED * (abs(first) or 1.0):
        return DivergenceError(
            f"gradient flow cannot get past clock {clock:.4g}: the loss has a kink there that is "
            f"too sharp to follow or to leave, or it jumps or is undefined; {_SMOOTH_IT}"
        )
    return DivergenceError(
        f"gradient flow diverged near clock {clock:.4g}: the loss is unbounded or undefined there"
    )


def _check_descent(path: Path, epsilon: float) -> None:
    """Steps that follow the gradient closely cannot climb, unless it is not the loss's slope."""
    rises = path.loss - np.minimum.accumulate(path.loss)
    # Rounding within a loss can be far above that of its value.
    if rises.max() > CLIMB * np.ptp(path.loss) + np.sqrt(epsilon) * abs(path.loss[0]):
        raise DivergenceError(
            f"the loss rises by {rises.max():.3g} along gradient flow, by clock "
            f"{path.clock[rises.argmax()]:.4g}: it starts at the bottom of a kink, or jumps, or a "
            "custom or stopped gradient is not its slope; start elsewhere, or make the loss smooth"
        )


def _rattles_at_floor(losses: Floats, floor: float) -> bool:
    """At a kinked minimum the solver's steps stay short, though nothing is left to gain."""
    near = abs(losses.min() - floor) <= AT_FLOOR * (losses[0] - floor)
    return bool(near and np.any(np.diff(losses[-STEPS_PER_LEG:]) > 0))


def _clock_remaining(path: Path, objective: Objective, floor: float | None) -> float:
    """How much further the most optimistic learner could get, by the law or at a flat rate."""
    gaps, slope = _gaps(path.loss, floor), path.slope
    # While learning still speeds up, a loss just above zero may be about to turn negative.
    if floor is None and len(slope) > 1 and slope[-1] > slope[-2] >= BRISK * slope.max():
        return float(path.clock[-1])
    # Under the law, ds/dt = μ(gap) + α. It can only slow down from its present speed.
    speeds = closed_loop_rate(gaps, objective) + objective.base_rate
    with np.errstate(divide="ignore"):
        time_left = SPARE_TIME * objective.horizon - np.sum(np.diff(path.clock) / speeds[:-1])
    flat_end = SPARE_CLOCK * objective.horizon * _fastest_flat(path.clock, gaps, objective)
    return float(max(time_left * speeds[-1], flat_end - path.clock[-1], 0.0))


def _gaps(losses: Floats, floor: float | None) -> Floats:
    """The most that might be left to gain, at each point."""
    lowest, gain = losses.min(), losses[0] - losses.min()
    rounding = ROUNDING_32 * gain + LAST_DIGITS * abs(losses[0])
    if floor is not None and lowest < floor - rounding:
        raise ValueError(f"the loss reaches {lowest:.6g}, below loss_floor = {floor:g}")
    if floor is None and (lowest < -rounding or losses[0] <= 0):
        floor = lowest - (max(HOPED * gain, abs(lowest)) or 1.0)
    # The small excess keeps the optimist moving when the loss sits at its floor.
    return np.maximum(losses - (floor or 0.0), 0) + ROUNDING * (gain or abs(losses[0]) or 1.0)


def _fastest_flat(clock: Floats, gaps: Floats, objective: Objective) -> float:
    """The best flat rate never slows down, so it can go further: (μ + α)C′(μ) ≤ the mean gap."""
    lateness = objective.impatience * objective.horizon * clock[:-1] / (clock[-1] or 1.0)
    weights = np.exp(-lateness) * np.diff(clock)
    mean_gap = np.average(gaps[:-1], weights=weights) if len(clock) > 1 else gaps[0]
    prices = (response := Response(objective, float(mean_gap))).table[0]
    speeds = response.speed_and_surplus(prices)[0]
    return float(np.interp(mean_gap, prices * speeds, speeds))


def _densify(path: Path, curvature: float | None) -> LearningCurve:
    """Fill in between solver steps, using p′ = ‖∇L‖², which is known exactly at each."""
    clock, first = np.unique(path.clock, return_index=True)
    gain, slopes = np.maximum.accumulate(path.gain[first]), path.slope[first]
    dense = np.unique(subdivided(clock, SAMPLES_PER_STEP))
    cubic, widths = monotone_hermite(clock, gain, slopes), np.diff(clock)
    # Each cubic misses a quartic term, which shows as a jump in the third derivative at its ends.
    jumps = np.pad(np.diff(cubic.c[0]) / (widths[1:] + widths[:-1]) / 2, 1)
    quartic = np.sign(jumps[1:]) * np.sqrt(np.maximum(jumps[1:] * jumps[:-1], 0))
    i = np.searchsorted(clock, dense).clip(1) - 1
    values = cubic(dense) + quartic[i] * ((dense - clock[i]) * (dense - clock[i + 1])) ** 2
    values = np.maximum.accumulate(values.clip(gain[i], gain[i + 1]))
    return LearningCurve(dense, values, curvature=curvature)
