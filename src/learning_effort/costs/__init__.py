"""The cost of effort, C(μ). `values` evaluates a cost, and `response` inverts its slope."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..errors import _validate


@dataclass(frozen=True)
class PowerCost:
    """C(μ) = β μ^exponent, with an exponent above 1.

    >>> PowerCost(beta=0.5, exponent=3)(2.0)
    4.0
    """

    beta: float
    exponent: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "beta", _validate.positive("beta", self.beta))
        object.__setattr__(self, "exponent", _validate.finite("exponent", self.exponent))
        if self.exponent <= 1:
            raise ValueError(
                f"exponent must be above 1 for the cost to be strictly convex, got {self.exponent}"
            )

    def __call__(self, rate: Any) -> Any:
        return self.beta * rate**self.exponent


@dataclass(frozen=True)
class QuadraticCost(PowerCost):
    """The paper's cost, C(μ) = β μ².

    >>> QuadraticCost(beta=0.5)(3.0)
    4.5
    """

    exponent: float = field(default=2.0, init=False, repr=False)


@dataclass(frozen=True)
class ConvexCost:
    """Any rising, strictly convex cost, given as a function of an array of rates.

    No derivative is needed. The solvers tabulate the function over the rates that the problem
    can call for, and raise ``ValueError`` if it is not convex there. It may be written with NumPy,
    ``jax.numpy`` or ``math``. It may have a barrier, as −log(1 − rate) does: rates at which it is
    infinite or undefined are never chosen.

    >>> ConvexCost(lambda rate: rate + rate**2)(2.0)
    6.0
    """

    function: Callable[[Any], Any]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(
                "cost must be a function of the rate, such as QuadraticCost(beta=0.5), "
                f"got {self.function!r}"
            )

    def __call__(self, rate: Any) -> Any:
        return self.function(rate)
