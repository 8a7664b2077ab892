"""The stages of any explicit Runge–Kutta step, as one compiled loop with one gradient in it."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..errors._validate import Floats
from ._learner import Learner
from ._program import Program

# The workspace has seven rows of velocities, −∇L, and two of displacements from the step's start.
ROWS, NEWEST = 9, 6
MAX_STAGES = 400


class Stages:
    """Runs a table on a loss. Each line mixes the workspace's rows into the next displacement."""

    def __init__(self, learner: Learner) -> None:
        task = learner.task
        leaves, structure = jax.tree.flatten(jax.tree.map(np.asarray, task.params))
        layout = tuple((leaf.shape, jnp.result_type(leaf)) for leaf in leaves)
        self.start = np.concatenate([np.ravel(leaf) for leaf in leaves], dtype=np.float64)
        self.dtype = np.result_type(*(dtype for _, dtype in layout))
        self.epsilon = max(float(np.finfo(dtype).eps) for _, dtype in layout)
        self.may_have_kinks = learner.may_have_kinks
        self._x64 = jnp.result_type(float) == np.float64
        self._length = 1 + MAX_STAGES * ROWS + 2 * len(self.start)
        self._data, fixed = jax.device_put(task.data), (task.loss, structure, layout)
        self._run: Callable[[Any, Any], Any] = partial(_jitted, fixed)
        if not learner.own:
            packed = np.zeros(self._length, self.dtype)
            self._run = Program(partial(_run, fixed), self._data, packed)
        self.first_loss, rows = self(self.start, self.start, np.zeros((1, ROWS)))
        self.first_velocity = rows[1]

    def __call__(self, weights: Floats, first: Floats, table: Floats) -> tuple[float, Floats]:
        """With `first` in row 0, return the last loss and the workspace.

        Stage i leaves its velocity in row min(i + 1, NEWEST). The last two rows hold the last two
        displacements.
        """
        # One array goes in and one comes out, since a transfer costs as much as a small gradient.
        packed, size = np.zeros(self._length, self.dtype), len(weights)
        packed[0], packed[1 : 1 + table.size] = len(table), table.ravel()
        packed[-2 * size : -size], packed[-size:] = weights, first
        with jax.enable_x64(self._x64):
            found = np.asarray(self._run(self._data, packed), np.float64)
        return found[0], found[1:].reshape(ROWS, -1)


def most_precise_stages(learner: Learner) -> Stages:
    """In JAX's 64-bit mode, unless the loss works only in the caller's, or differs there."""
    try:
        learner.inspect()
    except OverflowError:  # It holds an integer of over 32 bits.
        with jax.enable_x64(True):
            learner.inspect()
    if not learner.bound_to_mode:
        # A scan, a convolution or an array that JAX has kept can fix a narrower type inside.
        with suppress(TypeError, ValueError), jax.enable_x64(True):
            return Stages(learner)
    return Stages(learner)


def _run(fixed: Any, data: Any, packed: Any) -> Any:
    count, table, given = jnp.split(packed, [1, 1 + MAX_STAGES * ROWS])
    table, given = table.reshape(-1, ROWS), given.reshape(2, -1)
    loss, structure, layout = fixed
    cuts = np.cumsum([np.prod(shape, dtype=int) for shape, _ in layout])[:-1]

    def flat_loss(weights: Any) -> Any:
        pieces = zip(jnp.split(weights, cuts), layout, strict=True)
        params = structure.unflatten(x.reshape(shape).astype(kind) for x, (shape, kind) in pieces)
        return loss(params, data)

    def stage(index: Any, carry: Any) -> Any:
        rows = carry[1]
        moved = jnp.sum(table[index][:, None] * rows, axis=0)
        value, gradient = jax.value_and_grad(flat_loss)(given[0] + moved)
        rows = rows.at[jnp.minimum(index + 1, NEWEST)].set(-gradient)
        return value.astype(given.dtype), rows.at[-2:].set(jnp.stack([rows[-1], moved]))

    rows = jnp.zeros((ROWS, given.shape[1]), given.dtype).at[0].set(given[1])
    value, rows = jax.lax.fori_loop(0, count[0].astype(int), stage, (count[0], rows))
    return jnp.append(value, rows)


_jitted = jax.jit(_run, static_argnums=0)


def dot(first: Floats, second: Floats) -> Floats:
    """BLAS would leave threads spinning, which take the cores from the next gradient."""
    return np.einsum("i,i...", first, second)


def norm(vector: Floats) -> Floats:
    return np.sqrt(dot(vector, vector))
