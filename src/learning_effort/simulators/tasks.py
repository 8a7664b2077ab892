"""The paper's regression tasks. All randomness comes from NumPy, so seeds outlive JAX versions."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..errors import _validate
from .task import Task

SOFTPLUS_SCALE = 0.001  # The paper's standard deviation for the student's weights in Figure 3.


def perceptron(distance: float = 1.0, sigma: float = 1.0, inputs: int = 4, seed: int = 0) -> Task:
    """Linear regression on inputs from N(0, σ²I), with the expected loss ½σ²‖w − w*‖².

    The weights start at ``distance`` from the teacher's, in a random direction.

    >>> task = perceptron(distance=2.0)
    >>> round(float(task.full_loss(task.params)), 4)
    2.0
    """
    teacher, direction = np.random.default_rng(seed).normal(
        size=(2, _validate.count("inputs", inputs))
    )
    offset = _validate.non_negative("distance", distance) * direction / np.linalg.norm(direction)
    return Task(_perceptron_loss, teacher + offset, (teacher, _validate.positive("sigma", sigma)))


def two_gaussians(mean: float = 2.0, variance: float = 4.0, loss_scale: float = 0.5) -> Task:
    """One weight, starting at 0, predicts y = ±1 from x ~ N(y·mean, variance).

    The loss is ``loss_scale`` times the expected squared error.

    >>> task = two_gaussians()
    >>> float(task.full_loss(0.25))
    0.25
    """
    data = (
        _validate.finite("mean", mean),
        _validate.non_negative("variance", variance),
        _validate.positive("loss_scale", loss_scale),
    )
    return Task(_two_gaussians_loss, np.zeros(()), data)


def teacher_student(
    *,
    inputs: int = 4,
    hidden: int = 10,
    outputs: int = 6,
    teacher_hidden: int = 10,
    activation: str = "tanh",
    samples: int = 2048,
    scale: float = 0.01,
    seed: int = 0,
    dtype: Any = np.float64,
) -> Task:
    """A two-layer network imitates a random one, on Gaussian inputs.

    The loss is the squared error, summed over outputs and averaged over samples. Teacher weights
    have variance 1/fan-in. Student weights have standard deviation ``scale``. Only hidden units
    have biases, which start at zero. ``activation`` is "tanh" or "linear", for both networks.

    >>> teacher_student(hidden=4).params["hidden"].shape
    (4, 4)
    """
    if activation not in _LOSSES:
        raise ValueError(f"activation must be one of {sorted(_LOSSES)}, got {activation!r}")
    _validate.non_negative("scale", scale)
    sizes = dict(
        inputs=inputs,
        hidden=hidden,
        outputs=outputs,
        teacher_hidden=teacher_hidden,
        samples=samples,
    )
    for name, size in sizes.items():
        _validate.count(name, size)
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(samples, inputs))
    drive = x @ rng.normal(size=(inputs, teacher_hidden)) / np.sqrt(inputs)
    units = np.tanh(drive) if activation == "tanh" else drive
    y = units @ rng.normal(size=(teacher_hidden, outputs)) / np.sqrt(teacher_hidden)
    params = two_layer_weights(rng, inputs, hidden, outputs, scale)
    return Task(_LOSSES[activation], *jax.tree.map(lambda a: a.astype(dtype), (params, (x, y))))


def softplus_pair(
    seed: int, steps: int, *, batch: int = 32, samples: int = 4096, dtype: Any = np.float64
) -> Task:
    """A fresh teacher and student, each 3–6–2 with softplus units, trained by SGD.

    The teacher has Xavier-normal weights, and the student weights of standard deviation 0.001.
    Each minibatch is drawn from a pool of ``samples`` Gaussian inputs.

    >>> softplus_pair(seed=0, steps=100).batches.shape
    (101, 32)
    """
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(_validate.count("samples", samples), 3))
    units = np.logaddexp(0, x @ rng.normal(size=(3, 6)) * np.sqrt(2 / (3 + 6)))
    y = units @ rng.normal(size=(6, 2)) * np.sqrt(2 / (6 + 2))
    params = two_layer_weights(rng, 3, 6, 2, SOFTPLUS_SCALE)
    shape = _validate.count("steps", steps) + 1, _validate.count("batch", batch)
    params, data = jax.tree.map(lambda a: a.astype(dtype), (params, (x, y)))
    return Task(_softplus_loss, params, data, rng.integers(samples, size=shape, dtype=np.int32))


def two_layer_weights(
    rng: np.random.Generator, inputs: int, hidden: int, outputs: int, scale: float | None
) -> dict[str, Any]:
    """Gaussian weights of standard deviation `scale`, or 1/√fan-in if that is None."""
    return {
        "hidden": rng.normal(size=(inputs, hidden)) * (inputs**-0.5 if scale is None else scale),
        "bias": np.zeros(hidden),
        "output": rng.normal(size=(hidden, outputs)) * (hidden**-0.5 if scale is None else scale),
    }


def _perceptron_loss(weights: Any, data: Any) -> Any:
    teacher, sigma = data
    return sigma**2 * jnp.sum((weights - teacher) ** 2) / 2


def _two_gaussians_loss(weight: Any, data: Any) -> Any:
    mean, variance, scale = data
    return scale * (1 - 2 * weight * mean + weight**2 * (mean**2 + variance))


def _squared_error(activation: Any, params: Any, data: Any) -> Any:
    # With samples along the last axis, these thin products vectorise far better on a CPU.
    # The barriers stop the compiler from folding the transposes and the units back into them.
    x, y = jax.lax.optimization_barrier((data[0].T, data[1].T))
    units = jax.lax.optimization_barrier(
        activation(params["hidden"].T @ x + params["bias"][:, None])
    )
    return jnp.sum((params["output"].T @ units - y) ** 2) / x.shape[1]


@jax.custom_jvp
def softplus(x: Any) -> Any:
    """ln(1 + eˣ), to absolute rounding. `jax.nn.softplus` is slower, for relative accuracy."""
    return jnp.maximum(x, 0) + jnp.log(1 + jnp.exp(-jnp.abs(x)))


softplus.defjvps(lambda tangent, _, x: tangent * jax.nn.sigmoid(x))


def _softplus_loss(params: Any, data: Any) -> Any:
    # On one minibatch these products are too small to repay a call to a matrix routine.
    x, y = data[0].T, data[1].T
    units = softplus(jnp.sum(params["hidden"][..., None] * x[:, None], 0) + params["bias"][:, None])
    outputs = jnp.sum(params["output"][..., None] * units[:, None], 0)
    return jnp.sum((outputs - y) ** 2) / x.shape[1]


_LOSSES = {
    "tanh": lambda params, data: _squared_error(jnp.tanh, params, data),
    "linear": lambda params, data: _squared_error(lambda drive: drive, params, data),
}
