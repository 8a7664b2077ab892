"""What a learner maximises."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .costs import ConvexCost, PowerCost
from .errors import _validate


@dataclass(frozen=True)
class Objective:
    """The reward ∫₀ᵀ γᵗ [P(t) − C(μ(t))] dt, for weights that learn at the rate μ + α.

    Args:
        horizon: T, the length of the episode.
        cost: The cost of effort, C(μ). A plain function is taken as a :class:`ConvexCost`.
        discount: γ in (0, 1], per unit of time. 1 means no discounting.
        base_rate: α, learning that happens anyway and costs nothing.
        max_rate: A ceiling on μ, the part of the rate that is paid for.

    >>> from learning_effort import QuadraticCost
    >>> Objective(horizon=80.0, cost=QuadraticCost(beta=0.5), discount=0.9).discount
    0.9
    """

    horizon: float
    cost: Callable[[Any], Any]
    discount: float = 1.0
    base_rate: float = 0.0
    max_rate: float | None = None

    def __post_init__(self) -> None:
        checks: dict[str, Callable[[str, Any], float]] = {
            "horizon": _validate.positive,
            "discount": _validate.fraction,
            "base_rate": _validate.non_negative,
        }
        if self.max_rate is not None:
            checks["max_rate"] = _validate.positive
        for name, check in checks.items():
            object.__setattr__(self, name, check(name, getattr(self, name)))
        if not isinstance(self.cost, PowerCost | ConvexCost):
            object.__setattr__(self, "cost", ConvexCost(self.cost))

    @property
    def impatience(self) -> float:
        """r = −ln γ, the rate at which the future fades."""
        return abs(math.log(self.discount))

    @property
    def ceiling(self) -> float:
        """``max_rate``, or infinity if there is none."""
        return math.inf if self.max_rate is None else self.max_rate
