"""The perceptron's project, against a stronger rival than the flat rate."""

import numpy as np
import pytest
from scipy.integrate import simpson
from scipy.optimize import brentq, minimize


def best_exponential_reward(horizon):
    """For σ = d = 1 and β = ½, so that κ is the horizon."""
    time = horizon * np.linspace(0, 1, 4001) ** 2

    def shortfall(logarithms):
        first, lifetime = np.exp(logarithms)
        clock = -first * lifetime * np.expm1(-time / lifetime)
        rate = first * np.exp(-time / lifetime)
        return simpson(np.exp(-2 * clock) + rate**2, x=time) / 2

    start = np.log([min(horizon, 1.0)] * 2)
    best = minimize(shortfall, start, method="Nelder-Mead", options={"fatol": 1e-12})
    return horizon / 2 - best.fun


@pytest.mark.parametrize("horizon", [0.01, 0.1, 1.0, 10.0, 100.0])
def test_a_tuned_exponential_decay_wins_most_of_the_advantage(chapter, horizon):
    page = chapter("perceptron")
    page.brentq = brentq
    page.check_optimum = lambda answer: None
    page.run("def optimal_reward", "def flat_reward")
    optimal, flat = (f(1, 1, 0.5, horizon) for f in (page.optimal_reward, page.flat_reward))
    assert 0.75 < (best_exponential_reward(horizon) - flat) / (optimal - flat) < 1
