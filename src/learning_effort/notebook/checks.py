"""Checks guard our own mathematics: one that fails stops the build."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def check(statement: str, holds: Any) -> None:
    """Print the statement if ``holds`` is true throughout; raise otherwise."""
    if np.size(holds) == 0 or not np.all(holds):
        raise AssertionError(f"check failed: {statement}")
    print(f"✓ {statement}")


def check_close(statement: str, actual: ArrayLike, expected: ArrayLike, *, within: float) -> None:
    """Check that no difference exceeds ``within`` times the largest expected magnitude.

    The bound is printed, not the difference, whose last digits vary between processors.
    """
    actual, expected = np.asarray(actual, dtype=float), np.asarray(expected, dtype=float)
    error = np.abs(actual - expected).max() / np.abs(expected).max()
    if not error <= within:
        raise AssertionError(f"check failed: {statement}: off by {error:.3g}, allowed {within:g}")
    bound = f"{100 * within:g}%" if within >= 1e-4 else f"{within:.0e}"
    print(f"✓ {statement} (to {bound})")


def check_zero(statement: str, expression: Any) -> None:
    """Check that SymPy simplifies the expression, or every entry of a matrix, to zero."""
    import sympy

    left = sympy.simplify(expression)
    if not (left.is_zero_matrix if isinstance(left, sympy.MatrixBase) else left == 0):
        raise AssertionError(f"check failed: {statement}: SymPy is left with {left}")
    print(f"✓ {statement}")
