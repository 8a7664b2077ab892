"""Check an equation in the very form in which a page displays it."""

import warnings
from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

DRAWS, DRAWN_FROM = 5, (0.3, 1.7)  # Values for each free symbol, clear of any pole at zero.
FLIPPED = {"+": "-", "-": "+"}
_serial = count()


def check_equation(
    statement: str,
    latex: str,
    meanings: Mapping[str, Any],
    *,
    at: Mapping[Any, ArrayLike] | None = None,
    within: float = 1e-9,
) -> None:
    """Check that ``latex`` is true, and that it would be false with any one part of it wrong.

    The build requires every displayed equation to appear in such a call, word for word.

    Args:
        statement: What the equation is being compared with.
        latex: The equation, as displayed.
        meanings: What its names stand for, found by another route than the equation itself. A
            SymPy symbol that occurs in them or in ``at`` goes by its own name.
        at: Values, or arrays of them, for some symbols. The others, and unknown functions, are
            given several random values.
        within: How far the sides may differ, as a share of their largest size.
    """
    from .latex import Reader, split, statements

    names = _names(meanings, at or {})
    for sides in statements(latex):
        readers = [Reader(side, names) for side in sides]
        values = [reader.read() for reader in readers]
        if not (error := _disagreement(values, at or {})) <= within:
            raise AssertionError(f"check failed: {statement}: {latex} is off by {error:.3g}")
        for index, (side, reader) in enumerate(zip(sides, readers, strict=True)):
            # In a statement such as V(T, w) = 0, doubling V or w changes nothing, and rightly.
            if ("0",) in sides and len(split(side[1:], "+", "-")) == 1:
                continue
            wrong = {position: Reader(side, names, position) for position in reader.operands}
            for position in (i for i, token in enumerate(side) if token in FLIPPED):
                flipped = (*side[:position], FLIPPED[side[position]], *side[position + 1 :])
                wrong[position] = Reader(flipped, names)
            for position, misreader in sorted(wrong.items()):
                try:
                    spoiled = [values[index - 1], misreader.read()]
                    unnoticed = _disagreement(spoiled, at or {}) <= within
                except (ValueError, TypeError, IndexError):
                    continue  # The spoiled equation has no meaning at all.
                if unnoticed:
                    raise AssertionError(
                        f"check failed: {statement}: it would also pass with a wrong "
                        f"'{side[position]}' after '{' '.join(side[:position])}'; try the "
                        "equation where every part of it matters"
                    )
    print(f"✓ the equation as displayed: {statement}")


def sampled(variable: Any, points: ArrayLike, values: ArrayLike) -> Any:
    """A function of ``variable`` through the samples, to give as a meaning in an equation."""
    import sympy as sp

    def through(spline: CubicSpline) -> Any:
        def slope(self: Any, argindex: int = 1) -> Any:
            return through(spline.derivative())(*self.args)

        members = {"_imp_": staticmethod(spline), "fdiff": slope}
        return type(f"sampled_{next(_serial)}", (sp.Function,), members)

    return sp.Lambda(variable, through(CubicSpline(points, values))(variable))


def _names(meanings: Mapping[str, Any], at: Mapping[Any, Any]) -> dict[Any, Any]:
    import sympy as sp

    from .latex import tokens

    given = {
        name: list(map(sp.sympify, value)) if isinstance(value, list) else sp.sympify(value)
        for name, value in meanings.items()
    }
    symbols = set(at).union(*(value.atoms(sp.Symbol) for value in _flat(given.values())))
    known = {"e": sp.E} | {sp.latex(symbol): symbol for symbol in symbols} | given
    return {tokens(name): value for name, value in known.items()}


def _flat(values: Any) -> Iterator[Any]:
    for value in values:
        yield from value if isinstance(value, list) else [value]


def _disagreement(sides: list[Any], at: Mapping[Any, ArrayLike]) -> float:
    import sympy as sp
    from sympy.core.function import AppliedUndef

    rows = [list(side) if isinstance(side, sp.MatrixBase) else [side] for side in sides]
    table = sp.Matrix(rows).doit(integrals=False)
    unknown = table.atoms(AppliedUndef, sp.Derivative, sp.Subs)
    table = table.xreplace({part: sp.Dummy() for part in sorted(unknown, key=str)})
    free = sorted(table.free_symbols - set(at), key=str)
    draws = np.random.default_rng(0).uniform(*DRAWN_FROM, (len(free), DRAWS if free else 1))
    given = np.broadcast_arrays(0.0, *map(np.atleast_1d, at.values()))[1:]
    evaluate = sp.lambdify([*at, *free], table.tolist(), "scipy", docstring_limit=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A wrong equation may leave its domain, and give NaN.
        found = np.array(
            [
                evaluate(*point, *draw)
                for point in (zip(*given, strict=True) if at else [()])
                for draw in draws.T
            ],
            dtype=complex,
        )
    scale = 1.0 if 0 in sides else np.abs(found).max() or 1.0
    return float(np.abs(np.diff(found, axis=1)).max() / scale)
