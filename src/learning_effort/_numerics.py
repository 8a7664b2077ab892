"""The tolerances, and the small operations on arrays, that the whole library shares."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

TINY, HUGE = 1e-300, 1e300  # Stand-ins for zero and infinity, with which arithmetic stays finite.
LAST_DIGITS = 1e-14  # The relative error of a single 64-bit number, after a few operations.
ROUNDING = 1e-12  # The relative error of a short calculation.
NEGLIGIBLE = 1e-9  # That of a long one. Values that differ by a smaller share count as equal.
ROUNDING_32 = 1e-6  # That of a short calculation in 32 bits, or of a value found by a search.
MARGIN = 1.1  # A bound that was computed roughly is widened by this factor, to be safe.
FINER = 4  # A grid that is too coarse gets this many times the points, so few tries are needed.


def subdivided(nodes: Floats, parts: int) -> Floats:
    """The nodes, with each interval between them cut into equal parts."""
    return np.interp(np.arange((len(nodes) - 1) * parts + 1) / parts, np.arange(len(nodes)), nodes)


def evenly(measure: Floats, nodes: Floats, count: int) -> Floats:
    """`count` points, spaced evenly in a rising measure that is given at the nodes."""
    return np.interp(np.linspace(0, measure[-1], count), measure, nodes)


def midpoints(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


def running_total(values: Floats) -> Floats:
    """The sums of the first 0, 1, 2, … values."""
    return np.append(0.0, np.cumsum(values))


def ratio(top: ArrayLike, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """top / bottom wherever bottom is positive."""
    return np.divide(
        top, bottom, out=np.full(np.broadcast(top, bottom).shape, otherwise), where=bottom > 0
    )
