"""The homotopy series for the discounted HJB equation, and its Padé resummation. Needs SymPy."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from .._numerics import Floats
from ..errors import _validate

MAX_ORDER = 10  # The expressions grow too fast to go further.
#: The time left, T − t.
TIME_LEFT = sp.Symbol("tau", positive=True)
#: r = −ln γ.
IMPATIENCE = sp.Symbol("r", nonnegative=True)
#: The cost coefficient.
BETA = sp.Symbol("beta", positive=True)


class Homotopy:
    """Solves V_τ = ε [P − rV + (∇V·∇P)²/(4β)] as V = Σ εⁿ Vₙ, starting from the guess V₀ = 0.

    Args:
        performance: P, as a SymPy expression in the weights.
        weights: The symbols of the weights.
        order: The last power of ε to keep, at most 10. The k-th Padé mode needs order 2k.

    Attributes:
        values: V₀ to V_order.
        rates: The matching terms of μ = ∇V·∇P / (2β).

    >>> w = sp.Symbol("w")
    >>> sp.factor(Homotopy(-w**2 / 2, [w], order=2).rate(2, pade=True))
    tau*w**2/(beta*(r*tau + 2))
    """

    def __init__(self, performance: sp.Expr, weights: Sequence[sp.Symbol], order: int) -> None:
        self.weights = list(weights)
        self._gradient = [sp.diff(performance, weight) for weight in weights]
        self.values, prices = [sp.S.Zero], [sp.S.Zero]
        for n in range(_validate.count("order", order, most=MAX_ORDER)):
            square = sum(prices[i] * prices[n - i] for i in range(n + 1))
            source = performance * int(n == 0) - IMPATIENCE * self.values[n] + square / (4 * BETA)
            # Integrating from τ = 0 meets the terminal condition term by term.
            value = sp.expand(sp.Poly(sp.expand(source), TIME_LEFT).integrate().as_expr())
            self.values.append(value)
            slopes = zip(weights, self._gradient, strict=True)
            prices.append(sp.expand(sum(sp.diff(value, w) * slope for w, slope in slopes)))
        self.rates = [price / (2 * BETA) for price in prices]

    def rate(self, order: int, *, pade: bool) -> sp.Expr:
        """μ at ε = 1, from the terms up to ``order``: summed, or resummed by Padé."""
        _validate.count("order", order, most=len(self.rates) - 1)
        terms = self.rates[1 : order + 1]
        return resum(terms) if pade else sp.Add(*terms)

    def schedule(
        self,
        order: int,
        *,
        pade: bool,
        start: Sequence[float],
        horizon: float,
        discount: ArrayLike,
        beta: ArrayLike,
        steps: int = 500,
    ) -> Floats:
        """Train under the approximate rule, and return its rate at ``steps + 1`` times.

        ``discount`` and ``beta`` broadcast, and time is the last axis. Negative rates count as
        zero. Where the approximation blows up, the whole schedule is infinite.
        """
        gammas, betas = np.broadcast_arrays(np.asarray(discount, float), np.asarray(beta, float))
        if not (np.all((gammas > 0) & (gammas <= 1)) and np.all(betas > 0)):
            raise ValueError("discount must lie in (0, 1] and beta must be positive")
        if len(start) != len(self.weights):
            raise ValueError(f"start needs {len(self.weights)} weights, got {len(start)}")
        arguments = [TIME_LEFT, IMPATIENCE, BETA, *self.weights]
        rule = sp.lambdify(
            arguments, [self.rate(order, pade=pade), *self._gradient], cse=True, docstring_limit=0
        )

        def flow(left: float, weights: Floats) -> tuple[Floats, Floats]:
            rate, *gradient = np.broadcast_arrays(*rule(left, -np.log(gammas), betas, *weights))
            return np.maximum(rate, 0), np.maximum(rate, 0) * np.array(gradient)

        dt = _validate.positive("horizon", horizon) / _validate.count("steps", steps)
        weights = np.multiply.outer(np.asarray(start, float), np.ones_like(betas))
        rates = np.zeros((*betas.shape, steps + 1))
        with np.errstate(all="ignore"):
            for step in range(steps):
                left = horizon - step * dt
                rates[..., step], velocity = flow(left, weights)
                weights = weights + dt * flow(left - dt / 2, weights + dt / 2 * velocity)[1]
        return np.where(np.isfinite(rates).all(axis=-1, keepdims=True), rates, np.inf)


def resum(terms: Sequence[sp.Expr]) -> sp.Expr:
    """The most nearly diagonal Padé approximant of ε·terms[0] + ε²·terms[1] + …, at ε = 1.

    >>> x = sp.Symbol("x")
    >>> sp.simplify(resum([x, -x**2]))
    x/(x + 1)
    """
    symbols, approximant = _generic_pade(len(terms))
    return approximant.xreplace(dict(zip(symbols, terms, strict=True)))


@cache
def _generic_pade(order: int) -> tuple[Any, sp.Expr]:
    symbols = [sp.Dummy() for _ in range(order)]
    series, below = [0, *symbols], order // 2
    above = order - below
    # The denominator's coefficients are the cofactors of the matching conditions (Jacobi's form).
    conditions = [[series[n - j] for j in range(below + 1)] for n in range(above + 1, order + 1)]
    matrix = sp.Matrix([[1] * (below + 1), *conditions])
    denominator = [matrix.cofactor(0, j) for j in range(below + 1)] if below else [sp.S.One]
    numerator = sum(q * sum(series[: above - j + 1]) for j, q in enumerate(denominator))
    return symbols, numerator / sum(denominator)
