"""The code with which a student's function is compared with stored answers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

# It has its own scope and imports, and calls no built-in function, so that a student's variable
# called `np`, `max` or `len` cannot break it. Its messages hold no expected value.
CHECK = """\
def _check():
    import numpy as np

    def compare(answer, expected):
        assert answer is not None, "The function returned nothing."
        answer, expected = np.asarray(answer), np.asarray(expected)
        assert answer.dtype.kind in "fiu", "The answer does not consist of real numbers."
        assert answer.shape == expected.shape, "The answer has the wrong shape."
        assert np.isfinite(answer).all(), "The answer is not finite."
        close = np.abs(answer - expected) <= {tolerance} * np.abs(expected)
        assert close.all(), "The answer is not within {percent} of the right one."

{comparisons}


_check()
"""


@dataclass(frozen=True)
class Cases:
    """Calls that must all be right to earn some points.

    Attributes:
        points: As for `Check`, and likewise `requirement`.
        calls: Expressions that call the student's function.
        exact: Expressions for the right answers, if the model solution only approximates them.
    """

    points: int
    requirement: str
    calls: Sequence[str]
    exact: Sequence[str] = ()


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def rounded(value: ArrayLike, digits: int) -> object:
    """A number, or a list of them, to so many significant digits."""
    array = np.asarray(value, dtype=float)
    if not np.isfinite(array).all():
        raise RuntimeError(f"a model solution gave {array}")
    if array.ndim:
        return [rounded(entry, digits) for entry in array]
    return float(f"{float(array):.{digits}g}")


def check_code(calls: Sequence[str], answers: Sequence[ArrayLike], tolerance: float) -> str:
    comparisons = "\n".join(
        f"    compare({call}, {rounded(answer, 7)})"
        for call, answer in zip(calls, answers, strict=True)
    )
    return CHECK.format(tolerance=tolerance, percent=percent(tolerance), comparisons=comparisons)
