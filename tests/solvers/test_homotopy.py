import mpmath
import numpy as np
import pytest
import sympy as sp

import learning_effort as le
from learning_effort.solvers.homotopy import BETA, IMPATIENCE, TIME_LEFT, Homotopy, resum

w, v = sp.symbols("w v")


def test_a_linear_performance_gives_the_series_of_the_exact_rate():
    exact = (1 - sp.exp(-IMPATIENCE * TIME_LEFT)) / (2 * BETA * IMPATIENCE)
    series = sp.series(exact, TIME_LEFT, 0, 7).removeO()
    assert sp.expand(Homotopy(w, [w], 6).rate(6, pade=False) - series) == 0


@pytest.mark.parametrize("order", range(2, 8))
def test_resummation_matches_mpmath(order):
    terms = np.random.default_rng(order).normal(size=order)
    above, below = mpmath.pade([0, *terms], order - order // 2, order // 2)
    assert float(resum(list(map(sp.Float, terms)))) == pytest.approx(float(sum(above) / sum(below)))


def test_modes_converge_to_the_clock_solution_for_a_layer():
    clock = np.linspace(0, 10, 2001)
    curve = le.LearningCurve(clock, -np.exp(-2 * clock) / 2 - np.exp(-clock) / 4)
    exact = le.solve(curve, le.Objective(0.5, le.QuadraticCost(1.0), 0.2), 500).rate
    series = Homotopy(-(w**2) / 2 - v**2 / 4, [w, v], 6)
    settings = dict(pade=True, start=[1, 1], horizon=0.5, discount=0.2, beta=1.0)
    errors = [np.abs(series.schedule(n, **settings) - exact).max() / exact[0] for n in (2, 4, 6)]
    assert errors[0] > 5 * errors[1] > 25 * errors[2]


def test_an_approximation_that_blows_up_is_infinite_not_nan():
    settings = dict(pade=False, start=[1], horizon=50, discount=1, beta=1e-3, steps=20)
    assert np.isposinf(Homotopy(-(w**2) / 2, [w], 1).schedule(1, **settings)).all()
