"""Private: make any task into one whose loss is a checked, compiled function of real weights.

`jax.jit` knows a function by its identity, so it misses a change to a global, an attribute or an
array that the function reads. A `Program` is traced anew, and known by the operations recorded.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import FunctionType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

from ...errors import warn
from ..task import Task, evaluate
from .weights import ARRAYS, NUMBERS, Weights, is_key, partition, widened_array

_LIBRARY = __name__.partition(".")[0] + "."
_PLAIN = np.dtype(np.float32), np.dtype(np.float64)
_DRAWS = {"random_bits", "random_gamma", "rng_bit_generator", "threefry2x32"}
# Operations that can put a kink in a loss, though many that use them have none.
_CORNERS = re.compile(r"abs|clamp|cond|pow|select_n|sign|sort|sqrt|top_k|.*(max|min)")
_NO_DROPOUT = (
    "turn dropout off (model.eval() in Flax nnx, deterministic=True in Flax linen, "
    "eqx.nn.inference_mode in Equinox), or draw from a fixed jax.random key"
)
_ADVICE = {
    "dropout|needs PRNG|RngCount": f"needs a stream of random numbers; {_NO_DROPOUT}",
    "mutate BatchStat|batch_stats. is immutable": "updates running statistics that it does not "
    "own; set use_running_average=True, or pass the whole nnx model as params",
}


class FreshProgram:
    """`function` as it is now, for arguments like these, through JAX's stable interface alone.

    Attributes:
        operations: The names of its primitives.
        keeps_numpy_arrays: Whether a jitted function inside it holds JAX's copy of any.
    """

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        # Otherwise JAX could hand out its copy of a NumPy array that has since changed.
        jax.clear_caches()
        values, fill = partition(arguments)
        self._run = jax.jit(lambda *new: function(*fill(new)))
        self._traced = self._run.trace(*map(widened_array, values))
        if re.search(r":(bf16|f16|f[468]_\w+)\[", listing := str(self._traced.jaxpr)):
            raise ValueError(
                "the loss computes with floats narrower than 32 bits, which this library cannot "
                f"widen under JAX {jax.__version__}; build the model in float32"
            )
        self.operations, self.keeps_numpy_arrays = set(re.findall(r"= (\w+)", listing)), False

    def __call__(self, *arguments: Any) -> Any:
        return self._run(*map(widened_array, partition(arguments)[0]))

    def same_as(self, other: "FreshProgram") -> bool:
        return self._traced.lower().as_text() == other._traced.lower().as_text()


Program: Any = FreshProgram
with suppress(ImportError):
    from .jax_internals import SharedProgram

    Program = SharedProgram


def _is_own(function: Any) -> bool:
    """The library's module-level functions read only their arguments, so `jax.jit` suits them."""
    if isinstance(function, Partial):
        function = function.func
    return (
        isinstance(function, FunctionType)
        and function.__closure__ is None
        and function.__globals__.get("__name__", "").startswith(_LIBRARY)
    )


class Learner:
    """`task` is the one to simulate. It is `own` if the library made it, and knows what it does."""

    def __init__(self, task: Task) -> None:
        if not isinstance(task, Task) or not callable(task.loss):
            raise TypeError(f"expected a Task whose loss is a function, got {task!r:.80}")
        self.own = _is_own(task.loss) and all(
            getattr(leaf, "dtype", type(leaf)) in _PLAIN for leaf in jax.tree.leaves(task.params)
        )
        self.task, self._given = task, _unjitted(task.loss)
        self.bound_to_mode = self.may_have_kinks = self._varies = False
        if not self.own:
            self._weights = Weights(task.params)
            self.task = Task(self._loss, self._weights.start, task.data, task.batches)

    def model(self, weights: Any) -> Any:
        """Trained weights, in the form in which they were given."""
        return weights if self.own else self._weights.model(weights)

    def compiled(
        self, function: Callable[..., Any], fixed: Any, *arguments: Any, rule: Any = evaluate
    ) -> Callable[..., Any]:
        """`function(fixed, …)` for arguments like these. It may call the loss, and `rule` too."""
        if self.own and _is_own(rule):
            return partial(jax.jit(function, static_argnums=0), fixed)
        return Program(partial(function, fixed), *arguments)

    def check_arrays(self, steps: int) -> None:
        """The weights and data must be finite, and any batches must last this many steps."""
        task = self.task
        for name in ("params", "data"):
            for leaf in jax.tree.leaves(getattr(task, name)):
                if isinstance(leaf, NUMBERS) and not is_key(leaf) and not np.isfinite(leaf).all():
                    raise ValueError(f"the task's {name} hold a NaN or infinite value")
        if task.batches is not None:
            if np.ndim(task.batches) != 2 or len(task.batches) <= steps:
                raise ValueError(
                    f"batches must have shape ({steps + 1}, batch size) for {steps} steps, "
                    f"got {np.shape(task.batches)}"
                )
            lengths = {len(x) if np.ndim(x) else 0 for x in jax.tree.leaves(task.data)}
            if len(lengths) != 1:
                raise ValueError(f"the data's arrays must have one length, got {sorted(lengths)}")
            if np.min(task.batches) < 0 or np.max(task.batches) >= min(lengths):
                raise ValueError(f"batches name rows outside the data's {min(lengths)}")

    def inspect(self) -> None:
        """Trace the loss twice, in JAX's present mode, to see what it does."""
        if self.own:
            return
        first, second = (Program(self._loss, self.task.params, self.task.data) for _ in range(2))
        draws = bool(first.operations & _DRAWS)
        # Random draws differ in 64-bit mode, and JAX fails on an array that it has kept in another.
        self.bound_to_mode = draws or first.keeps_numpy_arrays
        self.may_have_kinks = any(map(_CORNERS.fullmatch, first.operations))
        self._varies = not first.same_as(second) or (draws and self._weights.has_random_stream)

    def warn_if_random(self) -> None:
        if self._varies:
            warn(
                "the loss draws new random numbers at each call, as dropout does, but one draw is "
                f"used for the whole run; {_NO_DROPOUT}"
            )

    def _loss(self, weights: list[Any], data: Any) -> Any:
        with explained("loss"):
            try:
                value = self._given(self._weights.model(weights, narrow=False), data)
            except TypeError:
                if not self._weights.narrow:
                    raise
                # It insists on 16 bits, as a convolution can. `Program` widens it all the same.
                value = self._given(self._weights.model(weights), data)
        return real_number("the loss", value)


def _unjitted(function: Any) -> Any:
    """`jax.jit` would answer from an earlier trace."""
    jitted = isinstance(function, jax.stages.Wrapped)
    return getattr(function, "__wrapped__", function) if jitted else function


def real_number(name: str, value: Any) -> Any:
    if not jnp.isscalar(value) or isinstance(value, str) or jnp.iscomplexobj(value):
        found = jax.tree.map(lambda x: jax.typeof(x) if isinstance(x, jax.Array) else x, value)
        raise TypeError(f"{name} must be one real number, got {found!r:.200}")
    return value


@contextmanager
def explained(name: str) -> Iterator[None]:
    """Say what to do when a user's function cannot be traced. Its own errors pass unchanged."""
    try:
        yield
    except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
        raise TypeError(
            f"the {name} cannot be compiled, because it needs the value of an array: write it with "
            "jax.numpy, not NumPy or math, and use jnp.where in place of `if` or a boolean index "
            f"({_headline(error)})"
        ) from None
    except Exception as error:
        for symptom, advice in _ADVICE.items():
            if re.search(symptom, str(error), re.IGNORECASE):
                raise ValueError(f"the {name} {advice} ({_headline(error)})") from None
        raise


def _headline(error: Exception) -> str:
    return f"{type(error).__name__}: {str(error).partition(chr(10))[0]:.160}"


def task_of(loss: Callable[[Any], Any], params: Any) -> Task:
    """The task behind a loss of the weights alone."""
    if not callable(loss):
        raise TypeError(f"loss must be a function of the weights, got {loss!r:.80}")
    if isinstance(loss, Partial) and loss.func is evaluate and _is_own(loss.args[0].loss):
        return Task(loss.args[0].loss, params, loss.args[0].data)
    # A loss that is a pytree passes its arrays in, and keeps its Python numbers as they are.
    arrays, fill = partition(_unjitted(loss), ARRAYS)
    return Task(lambda weights, data: fill(data)(weights), params, arrays)
