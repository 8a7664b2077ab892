"""Compile a function that may have changed since it was last called.

`jax.jit` knows a function by its identity, so it misses a change to a global, an attribute or an
array that the function reads. A `Program` is traced anew, and known by the operations recorded.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import jax

from ._leaves import partition, widened_array


class FreshCode:
    """A traced function that is compiled for itself, through JAX's stable interface alone."""

    def __init__(self, function: Callable[..., Any], values: list[Any]) -> None:
        # Otherwise JAX could hand out its copy of a NumPy array that has since changed.
        jax.clear_caches()
        self._run = jax.jit(function)
        self._traced = self._run.trace(*map(widened_array, values))
        listing = str(self._traced.jaxpr)
        if re.search(r":(bf16|f16|f[468]_\w+)\[", listing):
            raise ValueError(
                "the loss computes with floats narrower than 32 bits, which this library cannot "
                f"widen under JAX {jax.__version__}; build the model in float32"
            )
        self.operations = set(re.findall(r"= (\w+)", listing))
        self.keeps_numpy_arrays = False

    def __call__(self, values: list[Any]) -> Any:
        return self._run(*map(widened_array, values))

    def same_as(self, other: "FreshCode") -> bool:
        return self._traced.lower().as_text() == other._traced.lower().as_text()


Code: Callable[..., Any] = FreshCode
with suppress(ImportError):
    from ._jax_internals import SharedCode

    Code = SharedCode


class Program:
    """`function` as it is now, for arguments like these.

    Attributes:
        operations: The names of its primitives.
        keeps_numpy_arrays: Whether a jitted function inside it holds JAX's copy of any.
    """

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        values, fill = partition(arguments)
        self._code = Code(lambda *new: function(*fill(new)), values)
        self.operations: set[str] = self._code.operations
        self.keeps_numpy_arrays: bool = self._code.keeps_numpy_arrays

    def __call__(self, *arguments: Any) -> Any:
        return self._code(partition(arguments)[0])

    def same_as(self, other: "Program") -> bool:
        return bool(self._code.same_as(other._code))
