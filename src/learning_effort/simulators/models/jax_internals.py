"""Everything that needs the parts of JAX with no promise of stability.

Only `models` and `optimizer` import this module. Each has a slower way to do without it, in
case a later JAX has dropped one of these names.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal, Primitive, jaxpr_as_fun
from jax.interpreters.batching import defvectorized
from jax.interpreters.mlir import lower_fun, register_lowering

from .weights import WIDE, is_key, is_narrow, partition, widened_array

KEPT_COMPILATIONS = 256  # Far more than one study needs, but a bound on memory.


class SharedProgram:
    """Like `FreshProgram`, but all that record the same operations share one compilation."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        values, fill = partition(arguments)
        traced, shapes = jax.make_jaxpr(lambda new: function(*fill(new)), return_shape=True)(values)
        # Arrays that it reads become arguments, so new values in them need no new compilation.
        self._constants, jaxpr = jax.device_put(_copied_constants(traced)), traced.jaxpr
        jaxpr = jaxpr.replace(constvars=[], invars=[*jaxpr.constvars, *jaxpr.invars])
        reader = _Reader()
        description = reader.describe(jaxpr)
        self.operations, self.keeps_numpy_arrays = reader.operations, reader.numpy_inside
        rewrite = reader.narrow or reader.numpy_inside
        self._code = _Code(description, _widened_jaxpr(jaxpr) if rewrite else jaxpr)
        self._run, self._results = _compiled(self._code), jax.tree.structure(shapes)

    def __call__(self, *arguments: Any) -> Any:
        return jax.tree.unflatten(
            self._results, self._run(self._constants, partition(arguments)[0])
        )

    def same_as(self, other: "SharedProgram") -> bool:
        return self._code == other._code and all(
            first is second or _contents(first) == _contents(second)
            for first, second in zip(self._constants, other._constants, strict=True)
        )


@dataclass(frozen=True)
class _Code:
    description: Hashable
    jaxpr: Jaxpr = field(compare=False)


@lru_cache(maxsize=KEPT_COMPILATIONS)
def _compiled(code: _Code) -> Callable[..., Any]:
    @jax.jit
    def program(constants: list[Any], values: list[Any]) -> Any:
        return jaxpr_as_fun(ClosedJaxpr(code.jaxpr, []))(*constants, *map(widened_array, values))

    return program


class _Reader:
    """Describes a jaxpr by a value that is equal only for jaxprs that compute the same thing."""

    def __init__(self) -> None:
        self.operations: set[str] = set()
        self.narrow = self.numpy_inside = False

    def describe(self, item: Any) -> Hashable:
        if isinstance(item, ClosedJaxpr):
            self.numpy_inside |= not all(isinstance(each, jax.Array) for each in item.consts)
            return self._equations(item.jaxpr), tuple(map(_contents, item.consts))
        if isinstance(item, Jaxpr):
            return self._equations(item)
        if isinstance(item, tuple | list):
            return tuple(map(self.describe, item))
        try:
            hash(item)
        except TypeError:
            return object()  # What cannot be compared counts as changed.
        return item

    def _equations(self, jaxpr: Jaxpr) -> Hashable:
        numbers: dict[Any, int] = {}

        def name(atom: Any) -> Hashable:
            self.narrow |= is_narrow(getattr(atom.aval, "dtype", None))
            if isinstance(atom, Literal):
                return atom.aval, _contents(atom.val)
            return atom.aval, numbers.setdefault(atom, len(numbers))

        lines: list[Hashable] = [tuple(map(name, [*jaxpr.constvars, *jaxpr.invars]))]
        for equation in jaxpr.eqns:
            operation, settings = equation.primitive.name, equation.params
            self.operations.add(operation)
            # Custom derivatives are new objects each time, and are already written out if used.
            if operation.startswith(("custom_jvp_call", "custom_vjp_call")):
                settings = {"call_jaxpr": settings["call_jaxpr"]}
            atoms = tuple(map(name, [*equation.invars, *equation.outvars]))
            lines.append((operation, atoms, self.describe(list(settings.items()))))
        return *lines, tuple(map(name, jaxpr.outvars))


def _contents(array: Any) -> bytes:
    return np.asarray(jax.random.key_data(array) if is_key(array) else array).tobytes()


def _copied_constants(closed: ClosedJaxpr) -> list[Any]:
    """Widened copies of the arrays that a jaxpr reads.

    While anything holds JAX's own conversion of a NumPy array, JAX hands that out again, even if
    the array or the 64-bit mode has changed. So none is kept, and its type is not trusted.
    """
    return [
        widened_array(value if isinstance(value, jax.Array) else np.array(value, name.aval.dtype))
        for name, value in zip(closed.jaxpr.constvars, closed.consts, strict=True)
    ]


def _widened(item: Any) -> Any:
    """A jaxpr, or a setting of one of its equations, with each narrow float type replaced."""
    if isinstance(item, ClosedJaxpr):
        return ClosedJaxpr(_widened_jaxpr(item.jaxpr), _copied_constants(item))
    if isinstance(item, Jaxpr):
        return _widened_jaxpr(item)
    if type(item) is tuple:
        return tuple(map(_widened, item))
    return WIDE if isinstance(item, np.dtype) and is_narrow(item) else item


def _widened_jaxpr(jaxpr: Jaxpr) -> Jaxpr:
    renamed: dict[Any, Any] = {}

    def atom(old: Any) -> Any:
        if not is_narrow(getattr(old.aval, "dtype", None)):
            return old
        wide = old.aval.update(dtype=WIDE)
        if isinstance(old, Literal):
            return Literal(np.asarray(old.val, WIDE), wide)
        return renamed.setdefault(old, type(old)(wide))

    def atoms(owner: Any, *names: str) -> dict[str, list[Any]]:
        return {name: list(map(atom, getattr(owner, name))) for name in names}

    def equation(old: Any) -> Any:
        if old.primitive.name == "bitcast_convert_type" and any(
            is_narrow(each.aval.dtype) for each in (*old.invars, *old.outvars)
        ):
            raise ValueError(
                "the loss draws or reinterprets the bits of floats narrower than 32 bits, in which "
                "learning cannot be followed; do that in float32, and cast the result"
            )
        settings = {key: _widened(value) for key, value in old.params.items()}
        return old.replace(params=settings, **atoms(old, "invars", "outvars"))

    ends = atoms(jaxpr, "constvars", "invars", "outvars")
    return jaxpr.replace(eqns=list(map(equation, jaxpr.eqns)), **ends)


def exportable(check: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Wrap a Python function of boolean flags, which returns them, for use in compiled code.

    It is called only if a flag is false, and once for a whole batch. `jax.export` leaves it out.
    A plain callback would run for each member of a batch, and would block export.
    """

    def check_if_any_false(flags: Any) -> Any:
        shape = jax.ShapeDtypeStruct(flags.shape, flags.dtype)
        # Under shard_map, the `&` gives both branches one type.
        return jax.lax.cond(
            flags.all(), lambda: flags, lambda: flags & jax.pure_callback(check, shape, flags)
        )

    def lower(context: Any, flags: Any) -> Any:
        settings = getattr(context.module_context, "lowering_parameters", None)
        if getattr(settings, "for_export", False):
            return [flags]
        return lower_fun(check_if_any_false, multiple_results=False)(context, flags)

    primitive = Primitive(check.__name__)
    primitive.def_impl(check)
    primitive.def_abstract_eval(lambda flags: flags)
    register_lowering(primitive, lower)
    defvectorized(primitive)
    return primitive.bind
