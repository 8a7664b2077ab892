"""Argument checks whose errors quote the bad value."""

import math
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._numerics import Floats


def finite(name: str, value: Any) -> float:
    try:
        if isinstance(value, str | bytes):
            raise TypeError
        number = float(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a single number, got {value!r}") from None
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite (not NaN or infinite), got {number}")
    return number


def positive(name: str, value: Any) -> float:
    if (number := finite(name, value)) <= 0:
        raise ValueError(f"{name} must be positive, got {value}")
    return number


def non_negative(name: str, value: Any) -> float:
    if (number := finite(name, value)) < 0:
        raise ValueError(f"{name} must not be negative, got {value}")
    return number


def fraction(name: str, value: Any) -> float:
    if not 0 < (number := finite(name, value)) <= 1:
        raise ValueError(f"{name} must lie in (0, 1], got {value}")
    return number


def chance(name: str, value: Any) -> float:
    if not 0 < (number := finite(name, value)) < 1:
        raise ValueError(f"{name} must lie between 0 and 1, got {value}")
    return number


def count(name: str, value: Any, *, least: int = 1, most: int | None = None) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, got {value!r}") from None
    if number < least:
        raise ValueError(f"{name} must be at least {least}, got {number}")
    if most is not None and number > most:
        raise ValueError(f"{name} is {number:,}, past the limit of {most:,}")
    return number


def finite_array(name: str, values: ArrayLike, *, ndim: int | None = 1) -> Floats:
    """Return a float64 copy, so that later changes to the caller's array do no harm."""
    array = np.array(values, dtype=np.float64)
    if ndim is not None and array.ndim != ndim:
        raise ValueError(f"{name} must be {ndim}-dimensional, got shape {array.shape}")
    if not np.isfinite(array).all():
        index = ", ".join(str(i) for i in np.argwhere(~np.isfinite(array))[0])
        where = f" at index {index}" if index else ""
        raise ValueError(f"{name} holds a NaN or infinite value{where}")
    return array
