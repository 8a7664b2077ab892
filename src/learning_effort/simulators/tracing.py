"""Record a learning curve by following gradient flow once."""

import warnings
from collections.abc import Callable
from typing import Any

import diffrax
import equinox
import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree

from .. import _validate
from .._response import Response
from .._validate import Floats
from ..curve import LearningCurve, monotone_hermite
from ..errors import DivergenceError, PlanWarning
from ..objective import Objective
from ..solvers.closed_loop import closed_loop_rate

STEPS_PER_LEG = 16
SAMPLES_PER_STEP = 16


def trace(
    loss: Callable[[Any], Any],
    params: Any,
    objective: Objective,
    *,
    loss_floor: float | None = None,
    max_steps: int = 20_000,
) -> LearningCurve:
    """Follow gradient flow at unit rate, as far as any optimal schedule could go.

    No optimum learns faster than the closed-loop law aimed at the lowest possible loss, so the
    trace stops only when that optimist has run out of time. It therefore crosses every plateau
    that could be worth crossing, and also serves any higher cost, shorter horizon or other
    discount. Gradients have the precision of ``params``; the curve itself is measured in 64 bits
    where the loss allows, without changing JAX's settings.

    Args:
        loss: A deterministic JAX function of ``params`` that returns one number.
        params: The initial weights: any pytree of floating-point arrays.
        objective: The most ambitious objective that the curve must serve.
        loss_floor: A value that the loss cannot go below; by default 0. For a loss that turns
            out negative, the default instead allows ten times the gain seen so far, or the
            size of the loss if that is more, and goes on while learning is speeding up.
        max_steps: The most adaptive solver steps to take.

    Raises:
        ValueError: The gradient is zero at the start, so gradient flow never moves.
        DivergenceError: The loss or its gradient stopped being finite.

    Warns:
        PlanWarning: ``max_steps`` ran out first, so a later drop in the loss is not ruled out.

    >>> import learning_effort as le
    >>> objective = le.Objective(horizon=10.0, cost=le.QuadraticCost(beta=0.1))
    >>> curve = trace(lambda w: (w - 1) ** 2 / 2, 0.0, objective)
    >>> round(le.solve(curve, objective).reward, 3)
    4.576
    """
    _validate.count("max_steps", max_steps, most=10**6)
    if loss_floor is not None:
        _validate.finite("loss_floor", loss_floor)
    params = jax.tree.map(_floating, params)
    dtypes = tuple(leaf.dtype for leaf in jax.tree.leaves(params))
    with jax.enable_x64(True):
        wide = jax.tree.map(lambda leaf: leaf.astype(np.float64), params)
        try:
            start = _start(loss, wide)
        except TypeError:
            pass  # The loss fixes a narrower type inside, as a scan or a convolution can.
        else:
            return _follow(loss, wide, dtypes, start, objective, loss_floor, max_steps)
    params = jax.tree.map(jnp.asarray, params)
    dtypes = tuple(leaf.dtype for leaf in jax.tree.leaves(params))
    return _follow(loss, params, dtypes, _start(loss, params), objective, loss_floor, max_steps)


def _floating(leaf: Any) -> Any:
    array = np.asarray(leaf)
    return array.astype(np.float64 if array.dtype.itemsize > 4 else np.float32)


def _start(loss: Callable[[Any], Any], params: Any) -> Floats:
    value, slope = map(float, _measure_compiled(loss, params))
    if not np.isfinite([value, slope]).all():
        raise ValueError("the loss or its gradient is NaN or infinite at the initial weights")
    if slope == 0:
        raise ValueError(
            "the initial weights are a stationary point (the gradient is zero), so gradient "
            "flow never moves; start from small random weights"
        )
    return np.array([[0.0], [value], [slope]])


def _follow(
    loss: Callable[[Any], Any],
    params: Any,
    dtypes: tuple[Any, ...],
    start: Floats,
    objective: Objective,
    floor: float | None,
    max_steps: int,
) -> LearningCurve:
    samples, (clock, losses, slopes) = [start], start
    tolerance = 1e-7 if all(dtype == np.float64 for dtype in dtypes) else 2e-6
    remaining = _clock_remaining(clock, losses, slopes, objective, floor)
    step = 1e-3 * min(remaining, (abs(losses[0]) or np.inf) / slopes[0])
    sizes = np.concatenate([np.abs(np.ravel(leaf)) for leaf in jax.tree.leaves(params)])
    smallest = float(np.min(sizes, where=sizes > 0, initial=np.inf))
    for _ in range(0, max_steps, STEPS_PER_LEG):
        # Errors are judged against the weights' own size, so tiny weights escape on time.
        size = max(float(np.abs(leaf).max(initial=0)) for leaf in jax.tree.leaves(params))
        absolute = 0.1 * tolerance * min(size or step * np.sqrt(slopes[0]), 1e3 * smallest)
        settings = np.array([1.05 * remaining + 0.05 * clock[-1], step, tolerance, absolute])
        params, leg = _leg(loss, params, dtypes, settings.astype(jax.tree.leaves(params)[0].dtype))
        leg = np.asarray(leg, np.float64)[:, np.isfinite(leg[0])]
        if not leg.size:
            step /= 1e3
        else:
            step = np.diff(leg[0], prepend=0.0)[-2:].max()
        if not np.isfinite(leg).all() or clock[-1] + step <= clock[-1] * (1 + 1e-12) + 1e-300:
            raise DivergenceError(
                f"gradient flow diverged near clock {clock[-1]:.4g}: the loss is unbounded, "
                "undefined or not smooth there"
            )
        leg[0] += clock[-1]
        samples.append(leg)
        clock, losses, slopes = np.concatenate(samples, axis=1)
        if not (remaining := _clock_remaining(clock, losses, slopes, objective, floor)):
            break
        if _rattles_at_floor(losses, floor or 0.0):
            samples.append(np.array([[2 * (clock[-1] + remaining)], [losses.min()], [0.0]]))
            clock, losses, slopes = np.concatenate(samples, axis=1)
            break
    else:
        warnings.warn(
            f"trace stopped at clock {clock[-1]:.4g} after {max_steps:,} solver steps, too soon to "
            "rule out a later drop in the loss; give a tighter loss_floor or raise max_steps",
            PlanWarning,
            stacklevel=3,
        )
    return _densify(clock, losses[0] - losses, slopes)


def _rattles_at_floor(losses: Floats, floor: float) -> bool:
    """At a kinked minimum the solver's steps shrink for ever, though nothing is left to gain."""
    near = abs(losses.min() - floor) <= 1e-5 * (losses[0] - floor)
    return bool(near and np.any(np.diff(losses[-STEPS_PER_LEG:]) > 0))


def _clock_remaining(
    clock: Floats, losses: Floats, slopes: Floats, objective: Objective, floor: float | None
) -> float:
    """How much further the most optimistic learner could get, in the time that it has left."""
    lowest, gain = losses.min(), losses[0] - losses.min()
    rounding = 1e-6 * gain + 1e-14 * abs(losses[0])
    if floor is not None and lowest < floor - rounding:
        raise ValueError(f"the loss reaches {lowest:.6g}, below loss_floor = {floor:g}")
    guessed = floor is None
    if guessed and (lowest < -rounding or losses[0] <= 0):
        floor = lowest - (max(10 * gain, abs(lowest)) or 1.0)
    # The small excess keeps the optimist moving when the loss sits at its floor.
    gaps = np.maximum(losses - (floor or 0.0), 0) + 1e-12 * (gain or abs(losses[0]) or 1.0)
    speeds = closed_loop_rate(gaps, objective) + objective.base_rate
    with np.errstate(divide="ignore"):
        time_left = 1.02 * objective.horizon - np.sum(np.diff(clock) / speeds[:-1])
    # While learning still speeds up, a loss just above zero may be about to turn negative.
    if guessed and len(clock) > 1 and slopes[-1] > slopes[-2] >= slopes.max() / 10:
        return float(clock[-1])
    # The best flat rate never slows down, so it can go further: (μ + α)C′(μ) ≤ mean gap.
    lateness = objective.impatience * objective.horizon * clock[:-1] / (clock[-1] or 1.0)
    weights = np.exp(-lateness) * np.diff(clock)
    mean_gap = np.average(gaps[:-1], weights=weights) if len(clock) > 1 else gaps[0]
    response = Response(objective, float(mean_gap))
    prices = response.table[0]
    flat_speeds = response.speed_and_surplus(prices)[0]
    flat = objective.horizon * np.interp(mean_gap, prices * flat_speeds, flat_speeds)
    return float(max(time_left * speeds[-1], 1.01 * flat - clock[-1], 0.0))


def _measure(loss: Callable[[Any], Any], params: Any) -> tuple[Any, Any]:
    value, gradient = jax.value_and_grad(loss)(params)
    return value, jnp.sum(ravel_pytree(gradient)[0] ** 2)


_measure_compiled = equinox.filter_jit(_measure)


@equinox.filter_jit
def _leg(loss: Callable[[Any], Any], params: Any, dtypes: Any, settings: Any) -> tuple[Any, Any]:
    """Take a few adaptive steps. Return the weights, and (clock, loss, p′) after each step."""
    span, step, relative, absolute = settings
    weights, unravel = ravel_pytree(params)

    def own_loss(flat: Any) -> Any:
        leaves, structure = jax.tree.flatten(unravel(flat))
        own = [leaf.astype(dtype) for leaf, dtype in zip(leaves, dtypes, strict=True)]
        return loss(jax.tree.unflatten(structure, own))

    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(lambda s, w, _: -jax.grad(own_loss)(w)),
        diffrax.Tsit5(),
        t0=jnp.zeros_like(span),
        t1=span,
        dt0=step,
        y0=weights,
        saveat=diffrax.SaveAt(
            subs=[
                diffrax.SubSaveAt(t1=True),
                diffrax.SubSaveAt(steps=True, fn=lambda s, w, _: _measure(loss, unravel(w))),
            ]
        ),
        stepsize_controller=diffrax.PIDController(relative, absolute, pcoeff=0.3, icoeff=0.4),
        adjoint=diffrax.ForwardMode(),
        max_steps=STEPS_PER_LEG,
        throw=False,
    )
    times, values = solution.ts, solution.ys
    assert times is not None and values is not None
    return unravel(values[0][0]), jnp.stack([times[1], *values[1]])


def _densify(clock: Floats, gain: Floats, slopes: Floats) -> LearningCurve:
    """Fill in between solver steps, using p′ = ‖∇L‖², which is known exactly at each."""
    clock, first = np.unique(clock, return_index=True)
    gain, slopes = np.maximum.accumulate(gain[first]), slopes[first]
    index = np.arange((len(clock) - 1) * SAMPLES_PER_STEP + 1) / SAMPLES_PER_STEP
    dense = np.unique(np.interp(index, np.arange(len(clock)), clock))
    return LearningCurve(dense, monotone_hermite(clock, gain, slopes)(dense))
