"""The closed-loop law as an optax transformation."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from .errors import _validate, warn
from .plan.law import quadratic_law
from .simulators.models.weights import is_narrow, widened_array


class EffortState(NamedTuple):
    """Read a field with ``optax.tree_utils.tree_get(state, "rate")``.

    Attributes:
        rate: The μ chosen at the last step, without the base rate.
        loss: The smoothed loss.
        taken: How many steps were taken.
        skipped: How many were skipped, because the loss or the target was not finite.
    """

    rate: Any
    loss: Any
    taken: Any
    skipped: Any


def scale_by_effort(
    final_loss: float | None,
    beta: float,
    *,
    base_rate: float = 0.0,
    max_rate: float | None = None,
    smoothing: float = 0.0,
) -> optax.GradientTransformationExtraArgs:
    """Multiply updates by μ + α, where μ = −α + √((loss − final_loss)/β + α²).

    Give the loss to ``update`` as ``value=``. A ``final_loss=`` given there replaces the target
    for that step. If either is not finite, the update is zero, the state's ``skipped`` goes up
    and a ``RuntimeWarning`` is issued, under ``jit`` and ``vmap`` too. A function from
    ``jax.export`` cannot call Python, so there only ``skipped`` tells.

    Args:
        final_loss: The loss expected at the horizon, or ``None`` to give it at every step.
            Effort stops there, so a target that is too high fulfils itself.
        beta: The cost coefficient.
        base_rate: α, learning that costs nothing.
        max_rate: A ceiling on μ.
        smoothing: The decay, in [0, 1), of a moving average of the loss.

    >>> scale = scale_by_effort(final_loss=0.0, beta=0.5)
    >>> updates, state = scale.update(jnp.ones(1), scale.init(jnp.ones(1)), value=2.0)
    >>> float(updates[0]), float(state.rate)
    (2.0, 2.0)
    """
    default_target = _setting(_validate.finite, "final_loss", final_loss, optional=True)
    beta = _setting(_validate.positive, "beta", beta)
    base_rate = _setting(_validate.non_negative, "base_rate", base_rate)
    max_rate = _setting(_validate.positive, "max_rate", max_rate, optional=True)
    smoothing = _setting(_fraction, "smoothing", smoothing)

    def init(params: Any) -> EffortState:
        return EffortState(
            jnp.zeros(()), jnp.zeros(()), jnp.zeros((), jnp.int32), jnp.zeros((), jnp.int32)
        )

    def update(
        updates: Any,
        state: Any,
        params: Any = None,
        *,
        value: Any = None,
        final_loss: Any = None,
        **_: Any,
    ) -> tuple[Any, EffortState]:
        dtype = state.rate.dtype
        value = _scalar("value", value, dtype)
        target = _scalar("final_loss", default_target if final_loss is None else final_loss, dtype)
        usable = _warn_when_run(jnp.isfinite(value) & jnp.isfinite(target))

        def or_zero(array: Any) -> Any:
            # Applied before any arithmetic, since a NaN that is dropped later spoils gradients.
            return jnp.where(usable, array, 0)

        value, target = or_zero(value), or_zero(target)
        blended = smoothing * state.loss + (1 - smoothing) * value
        loss = jnp.where(usable, jnp.where(state.taken > 0, blended, value), state.loss)
        rate = quadratic_law(loss - target, beta, base_rate)
        rate = or_zero(jnp.clip(rate, 0, max_rate)).astype(dtype)
        scaled = jax.tree.map(
            lambda g: ((rate + base_rate) * or_zero(g)).astype(jnp.result_type(g)), updates
        )
        counts = state.taken + usable, state.skipped + ~usable
        return scaled, EffortState(rate, loss.astype(dtype), *counts)

    return optax.GradientTransformationExtraArgs(init, update)


def effort_sgd(
    final_loss: float | None,
    beta: float,
    dt: float,
    *,
    base_rate: float = 0.0,
    max_rate: float | None = None,
    smoothing: float = 0.0,
) -> optax.GradientTransformationExtraArgs:
    """Gradient descent under the closed-loop law: each step is −dt·(μ + α)·gradient.

    ``dt`` is the time that one step stands for; the rest is as in :func:`scale_by_effort`.

    A wrapper must pass ``value=`` on to ``update``, as ``optax.chain``, ``apply_if_finite`` and
    ``inject_hyperparams`` do. ``optax.MultiSteps`` passes on only the last micro-batch's loss,
    so give it a running mean. With 16-bit weights, give ``inject_hyperparams`` the argument
    ``hyperparam_dtype=jnp.float32``. Otherwise it rounds the settings, and a ``PlanWarning``
    says so. ``jax.grad`` can differentiate a training run with respect to any setting.

    >>> optimizer = effort_sgd(final_loss=0.0, beta=0.5, dt=0.01)
    >>> weights = jnp.array(2.0)
    >>> loss, gradient = jax.value_and_grad(lambda w: w**2 / 2)(weights)
    >>> updates, state = optimizer.update(gradient, optimizer.init(weights), value=loss)
    >>> round(float(updates), 4), float(optax.tree_utils.tree_get(state, "rate"))
    (-0.04, 2.0)
    """
    dt = _setting(_validate.positive, "dt", dt)
    effort = scale_by_effort(
        final_loss, beta, base_rate=base_rate, max_rate=max_rate, smoothing=smoothing
    )
    return optax.chain(effort, optax.scale(-dt))


def _setting(
    rule: Callable[[str, Any], float], name: str, value: Any, optional: bool = False
) -> Any:
    if is_narrow(getattr(value, "dtype", None)):
        warn(
            f"{name} has been rounded to {value.dtype}; give it in 32 bits. inject_hyperparams "
            "rounds settings to the weights' type unless it has hyperparam_dtype=jnp.float32"
        )
        value = widened_array(value)
    if not (optional and value is None):
        # inject_hyperparams and vmap rebuild the optimizer from traced values, with no number.
        with suppress(jax.errors.TracerArrayConversionError):
            rule(name, np.asarray(value) if isinstance(value, jax.Array) else value)
    return value


def _fraction(name: str, value: Any) -> float:
    if _validate.non_negative(name, value) >= 1:
        raise ValueError(f"{name} must lie in [0, 1), got {value}")
    return float(value)


def _scalar(name: str, value: Any, dtype: Any) -> Any:
    if value is None:
        raise ValueError(
            f"{name} is missing: call update(grads, state, params, {name}=...). If you do, a "
            "wrapper such as optax.lookahead or Flax's apply_gradients has dropped it"
        )
    if jnp.ndim(value):
        raise ValueError(f"{name} must be a single number, got shape {jnp.shape(value)}")
    return jnp.asarray(value, dtype)


def _warn_unless(usable: Any) -> Any:
    if not np.all(usable):
        warnings.warn(
            "the loss or its target is NaN or infinite, so this step was skipped",
            RuntimeWarning,
            stacklevel=2,
        )
    return usable


def _by_plain_callback(usable: Any) -> Any:
    jax.debug.callback(_warn_unless, usable)
    return usable


_warn_when_run: Callable[[Any], Any] = _by_plain_callback
with suppress(ImportError):
    from .simulators.models.jax_internals import exportable

    _warn_when_run = exportable(_warn_unless)
