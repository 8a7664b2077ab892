"""Everything that evaluates the loss, as one compiled loop with one gradient in it.

The loop runs the stages of any explicit Runge–Kutta step. Lanczos's method uses it too, to find the
Hessian's extreme eigenvalues from gradients alone.
"""

from contextlib import suppress
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from ..._numerics import Floats
from ..models import Learner

# The workspace has seven rows of velocities, −∇L, and two of displacements from the step's start.
ROWS, NEWEST = 9, 6
MAX_STAGES = 400  # Rounding errors in a Chebyshev step grow with the square of its stages.
_EITHER_SIDE = np.outer([1, -1], np.eye(1, ROWS))
ITERATIONS = 8  # Lanczos's method finds the top eigenvalue first, and a warning needs no more.
LEAST_NUDGE = 2e-4  # Far enough for a loss that rounds 64-bit weights to 32 bits inside.
KINKED = 0.3  # A curvature that changes by this share with the distance is that of a kink.
VALUE_ROUNDING = 8  # A loss is taken to be good to this many times its last digit.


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
        self._run = learner.compiled(_run, fixed, self._data, np.zeros(self._length, self.dtype))
        self.first_loss, self.first_velocity = self.at(self.start)

    def at(self, weights: Floats) -> tuple[float, Floats]:
        """The loss and the velocity, −∇L."""
        loss, rows = self(weights, weights, np.zeros((1, ROWS)))
        return loss, rows[1]

    def step(
        self, weights: Floats, velocity: Floats, table: Floats, length: float
    ) -> tuple[float, Floats, Floats]:
        """The loss, the displacement and the velocity after a step whose table is for length 1."""
        loss, rows = self(weights, velocity, table * np.append(np.full(ROWS - 2, length), [1, 1]))
        return loss, rows[-1], rows[min(len(table), NEWEST)]

    def rounding(self, loss: float) -> float:
        return VALUE_ROUNDING * self.epsilon * abs(loss)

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


def dot(first: Floats, second: Floats) -> Floats:
    """BLAS would leave threads spinning, which take the cores from the next gradient."""
    return np.einsum("i,i...", first, second)


def norm(vector: Floats) -> Floats:
    return np.sqrt(dot(vector, vector))


def curvatures(stages: Stages, weights: Floats, iterations: int, reach: float = 1.0) -> Floats:
    """Estimates in rising order, by differences over `reach` times the usual distance."""
    nudge = reach * np.cbrt(stages.epsilon) * norm(weights)
    vector = np.random.default_rng(0).normal(size=len(weights))
    previous, diagonal, lengths = 0 * vector, [], [norm(vector)]
    for _ in range(min(len(vector), iterations)):
        vector = vector / lengths[-1]
        rows = stages(weights, vector, nudge * _EITHER_SIDE)[1]
        product = (rows[2] - rows[1]) / (2 * nudge)
        diagonal.append(dot(product, vector))
        previous, vector = vector, product - diagonal[-1] * vector - lengths[-1] * previous
        lengths.append(norm(vector))
        if not 0 < lengths[-1] < np.inf:
            break
    return eigvalsh_tridiagonal(np.nan_to_num(diagonal), lengths[1:-1])


def largest_curvature(stages: Stages, weights: Floats) -> float | None:
    """None at a kink, where the answer would depend on the distance over which it is measured."""
    reach = max(1.0, LEAST_NUDGE / np.cbrt(stages.epsilon))
    with np.errstate(all="ignore"):
        largest = curvatures(stages, weights, ITERATIONS, reach)[-1]
        if stages.may_have_kinks:
            closer = curvatures(stages, weights, ITERATIONS, reach / 4)[-1]
            if abs(closer - largest) > KINKED * abs(largest):
                return None
    return float(largest)
