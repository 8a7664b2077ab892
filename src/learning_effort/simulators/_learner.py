"""Make any task into one whose loss is a checked function of real weights alone."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FunctionType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

from ..errors import PlanWarning
from ._leaves import ARRAYS, partition
from ._program import Program
from ._weights import Weights
from .task import Task, evaluate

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


def is_own(function: Any) -> bool:
    """The library's module-level functions read only their arguments, so `jax.jit` suits them."""
    if isinstance(function, Partial):
        function = function.func
    return (
        isinstance(function, FunctionType)
        and function.__closure__ is None
        and function.__globals__.get("__name__", "").startswith(_LIBRARY)
    )


class Learner:
    """`task` is the one to simulate. Unless it is `own`, it has to go through a `Program`."""

    def __init__(self, task: Task) -> None:
        if not isinstance(task, Task) or not callable(task.loss):
            raise TypeError(f"expected a Task whose loss is a function, got {task!r:.80}")
        self.own = is_own(task.loss) and all(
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

    def warn_if_random(self, stacklevel: int) -> None:
        if self._varies:
            warnings.warn(
                "the loss draws new random numbers at each call, as dropout does, but one draw is "
                f"used for the whole run; {_NO_DROPOUT}",
                PlanWarning,
                stacklevel=stacklevel + 1,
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
    if isinstance(loss, Partial) and loss.func is evaluate and is_own(loss.args[0].loss):
        return Task(loss.args[0].loss, params, loss.args[0].data)
    # A loss that is a pytree passes its arrays in, and keeps its Python numbers as they are.
    arrays, fill = partition(_unjitted(loss), ARRAYS)
    return Task(lambda weights, data: fill(data)(weights), params, arrays)
