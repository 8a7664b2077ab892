"""The kinds of leaf that a user's pytree can hold."""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

ARRAYS = (np.ndarray, np.generic, jax.Array)
NUMBERS = (*ARRAYS, int, float, complex)
# Narrower floats are simulated in this type, because their rounding would swallow a small step.
WIDE = np.dtype(np.float32)


def partition(tree: Any, kinds: tuple[type, ...] = NUMBERS) -> tuple[list[Any], Callable[..., Any]]:
    """The leaves of these kinds, and a function that rebuilds the tree around new ones."""
    leaves, structure = jax.tree.flatten(tree)

    def fill(values: list[Any]) -> Any:
        new = iter(values)
        return jax.tree.unflatten(
            structure, [next(new) if isinstance(x, kinds) else x for x in leaves]
        )

    return [leaf for leaf in leaves if isinstance(leaf, kinds)], fill


def is_key(leaf: Any) -> bool:
    return isinstance(leaf, jax.Array) and jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


@cache
def is_narrow(dtype: Any) -> bool:
    return (
        isinstance(dtype, np.dtype)
        and dtype.itemsize < WIDE.itemsize
        and jnp.issubdtype(dtype, jnp.floating)
    )


def widened_array(array: Any) -> Any:
    return array.astype(WIDE) if is_narrow(getattr(array, "dtype", None)) else array
