"""Which leaves of a user's pytree are its weights, and in what precision they are simulated."""

import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from enum import IntEnum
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


class _Claim(IntEnum):
    """The leaves with the strongest claim are the weights, and all others stay as they are."""

    NONE = 0
    INTEGER = 1
    SETTING = 2  # A float that its own library would not train.
    WEIGHT = 3


class Weights:
    """`start` lists a model's weights as real arrays of 32 bits or more."""

    def __init__(self, model: Any) -> None:
        self._leaves, self._structure = jax.tree.flatten(model)
        claims = list(_claims(model, _Claim.WEIGHT, _Claim.WEIGHT))
        strongest = max((claim for claim, _ in claims), default=_Claim.NONE)
        # Layers that share a variable share one weight.
        places: dict[Hashable, list[int]] = {}
        for index, (claim, variable) in enumerate(claims):
            if claim and claim == strongest and np.size(self._leaves[index]):
                places.setdefault((variable, None if variable else index), []).append(index)
        if not places:
            raise ValueError(
                "params hold no weights; give a number, an array, a pytree of them, or a Flax or "
                f"Equinox model, not {type(model).__name__}"
            )
        self._places = list(places.values())
        self.start = [_real(self._leaves[first]) for first, *_ in self._places]
        # The loss may index what stays fixed by a traced value, which NumPy cannot do.
        for index, (claim, _) in enumerate(claims):
            if claim < strongest and isinstance(leaf := self._leaves[index], np.ndarray):
                self._leaves[index] = jax.device_put(leaf) if leaf.dtype.kind in "biuf" else leaf
        self.narrow = any(is_narrow(_dtype(self._leaves[first])) for first, *_ in self._places)
        self.has_random_stream = any(
            _is(node, "flax.nnx", "RngCount")
            for node in jax.tree.leaves(model, lambda node: _is(node, "flax.nnx", "Variable"))
        )

    def model(self, weights: list[Any], *, narrow: bool = True) -> Any:
        """The model with these weights in it. With `narrow`, 16-bit ones get their type back."""
        leaves = list(self._leaves)
        for value, places in zip(weights, self._places, strict=True):
            dtype = _dtype(leaves[places[0]])
            if jnp.issubdtype(dtype, jnp.complexfloating):
                value = value[0] + 1j * value[1]
            elif narrow and is_narrow(dtype):
                value = value.astype(dtype)
            for place in places:
                leaves[place] = value
        return jax.tree.unflatten(self._structure, leaves)


def _claims(node: Any, arrays: _Claim, floats: _Claim) -> Iterator[tuple[_Claim, Hashable]]:
    """Each leaf's claim, and its variable if it has one. Arrays and floats claim at most this."""
    if _is(node, "flax.nnx", "Variable"):
        limit = _Claim.WEIGHT if _is(node, "flax.nnx", "Param") else _Claim.SETTING
        limit = _Claim.NONE if _is(node, "flax.nnx", "BatchStat", "RngState") else limit
        for index, leaf in enumerate(jax.tree.leaves(node)):
            yield min(_claim(leaf), limit), (id(node), index)
        return
    if _is(node, "equinox.nn", "State", "StateIndex"):
        arrays = floats = _Claim.NONE
    elif _is(node, "flax.nnx", "Module"):
        arrays = floats = min(arrays, _Claim.SETTING)
    elif _is(node, "equinox", "Module"):
        floats = min(floats, _Claim.SETTING)
    for path, child in jax.tree.leaves_with_path(node, lambda other: other is not node):
        if not path:
            yield min(_claim(node), arrays if isinstance(node, ARRAYS) else floats), None
        elif _is_linen_state(node, getattr(path[0], "key", None)):
            yield from _claims(child, _Claim.NONE, _Claim.NONE)
        else:
            yield from _claims(child, arrays, floats)


def _is_linen_state(node: Any, key: Any) -> bool:
    """Flax linen keeps its variables in collections, of which it trains only "params"."""
    if not isinstance(node, Mapping) or key == "params":
        return False
    collections = "params" in node and all(isinstance(each, Mapping) for each in node.values())
    return collections or key == "batch_stats"


def _claim(leaf: Any) -> _Claim:
    if not isinstance(leaf, NUMBERS):
        return _Claim.NONE
    if jnp.issubdtype(_dtype(leaf), jnp.inexact):
        return _Claim.WEIGHT
    return _Claim.INTEGER if jnp.issubdtype(_dtype(leaf), jnp.integer) else _Claim.NONE


def _real(leaf: Any) -> Any:
    if jnp.issubdtype(_dtype(leaf), jnp.complexfloating):
        return np.stack([np.real(leaf), np.imag(leaf)])
    if jnp.issubdtype(_dtype(leaf), jnp.integer):
        return np.asarray(leaf, np.float64 if _dtype(leaf).itemsize > 4 else np.float32)
    return widened_array(leaf)


def _dtype(leaf: Any) -> Any:
    return leaf.dtype if isinstance(leaf, ARRAYS) else np.dtype(type(leaf))


def _is(node: Any, library: str, *kinds: str) -> bool:
    """No model can come from a library that has not been imported, so none is imported here."""
    module = sys.modules.get(library)
    return module is not None and isinstance(node, tuple(getattr(module, kind) for kind in kinds))
