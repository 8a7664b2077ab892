"""The stages of any explicit Runge–Kutta step, as one compiled loop with one gradient in it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..errors._validate import Floats

# The workspace has seven rows of velocities, −∇L, and two of displacements from the step's start.
ROWS, NEWEST = 9, 6
MAX_STAGES = 400


class Stages:
    """Runs a table on a loss. Each line mixes the workspace's rows into the next displacement."""

    def __init__(self, loss: Callable[[Any], Any], params: Any) -> None:
        leaves, structure = jax.tree.flatten(params)
        layout = tuple((leaf.shape, jnp.result_type(leaf)) for leaf in leaves)
        self.start = np.concatenate([np.ravel(leaf) for leaf in leaves], dtype=np.float64)
        self.dtype = np.result_type(*(dtype for _, dtype in layout))
        self.epsilon = max(float(np.finfo(dtype).eps) for _, dtype in layout)
        # A loss that is a pytree passes its arrays in, so that other data shares the compilation.
        parts, form = jax.tree.flatten(loss)
        is_array = [isinstance(part, np.ndarray | jax.Array) for part in parts]
        self._arrays = [jnp.asarray(x) if a else None for x, a in zip(parts, is_array, strict=True)]
        others = tuple(None if a else x for x, a in zip(parts, is_array, strict=True))
        self._fixed = form, _Same(others), structure, layout

    def __call__(self, weights: Floats, first: Floats, table: Floats) -> tuple[float, Floats]:
        """With `first` in row 0, return the last loss and the workspace.

        Stage i leaves its velocity in row min(i + 1, NEWEST). The last two rows hold the last two
        displacements.
        """
        # One array goes in and one comes out, since a transfer costs as much as a small gradient.
        padding = np.zeros((MAX_STAGES - len(table)) * ROWS)
        packed = np.concatenate(
            [[len(table)], table.ravel(), padding, weights, first], dtype=self.dtype
        )
        found = np.asarray(_run(self._fixed, self._arrays, packed), np.float64)
        return found[0], found[1:].reshape(ROWS, -1)


class _Same(tuple[Any, ...]):
    """A callable that cannot be hashed, such as a dataclass, is known by its identity."""

    def __hash__(self) -> int:
        return len(self)

    def __eq__(self, other: Any) -> bool:
        return len(self) == len(other) and all(a is b for a, b in zip(self, other, strict=True))


@partial(jax.jit, static_argnums=0)
def _run(fixed: Any, arrays: list[Any], packed: Any) -> Any:
    count, table, given = jnp.split(packed, [1, 1 + MAX_STAGES * ROWS])
    table, given = table.reshape(-1, ROWS), given.reshape(2, -1)
    form, others, structure, layout = fixed
    loss = form.unflatten(x if a is None else a for x, a in zip(others, arrays, strict=True))
    cuts = np.cumsum([np.prod(shape, dtype=int) for shape, _ in layout])[:-1]

    def flat_loss(weights: Any) -> Any:
        pieces = zip(jnp.split(weights, cuts), layout, strict=True)
        return loss(
            structure.unflatten(x.reshape(shape).astype(kind) for x, (shape, kind) in pieces)
        )

    def stage(index: Any, carry: Any) -> Any:
        rows = carry[1]
        moved = jnp.sum(table[index][:, None] * rows, axis=0)
        value, gradient = jax.value_and_grad(flat_loss)(given[0] + moved)
        rows = rows.at[jnp.minimum(index + 1, NEWEST)].set(-gradient)
        return value.astype(given.dtype), rows.at[-2:].set(jnp.stack([rows[-1], moved]))

    rows = jnp.zeros((ROWS, given.shape[1]), given.dtype).at[0].set(given[1])
    value, rows = jax.lax.fori_loop(0, count[0].astype(int), stage, (count[0], rows))
    return jnp.append(value, rows)
