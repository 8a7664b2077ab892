"""The objective, costs, curves and plans."""

import subprocess
import sys

import numpy as np
import pytest

import learning_effort as le

COST = le.QuadraticCost(0.1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: le.QuadraticCost(0), "beta must be positive"),
        (lambda: le.QuadraticCost(-1), "beta must be positive"),
        (lambda: le.QuadraticCost(np.nan), "beta must be finite"),
        (lambda: le.QuadraticCost("1"), "beta must be a single number"),
        (lambda: le.PowerCost(1, 1), "strictly convex"),
        (lambda: le.Objective(0, COST), "horizon must be positive"),
        (lambda: le.Objective(np.inf, COST), "horizon must be finite"),
        (lambda: le.Objective(1, 0.5), "cost must be a function"),
        (lambda: le.Objective(1, COST, discount=0), "discount must lie"),
        (lambda: le.Objective(1, COST, discount=1.1), "discount must lie"),
        (lambda: le.Objective(1, COST, discount=np.nan), "discount must be finite"),
        (lambda: le.Objective(1, COST, base_rate=-1), "base_rate"),
        (lambda: le.Objective(1, COST, max_rate=0), "max_rate"),
        (lambda: le.LearningCurve([0, 1], [0, 1, 2]), "same length"),
        (lambda: le.LearningCurve([0, 2, 1], [0, 1, 2]), "sorted"),
        (lambda: le.LearningCurve([0, 1, 1], [0, 1, 2]), "strictly increasing"),
        (lambda: le.LearningCurve([1, 2], [0, 1]), "start at 0"),
        (lambda: le.LearningCurve([0, 1], [0, np.nan]), "NaN.*index 1"),
        (lambda: le.LearningCurve([0, 1, 2], [0, 2, 1]), "falls"),
        (lambda: le.LearningCurve([0], [0]), "at least 2"),
        (lambda: le.LearningCurve([[0, 1]], [[0, 1]]), "1-dimensional"),
        (lambda: le.LearningCurve(*[np.broadcast_to(0.0, 10**9)] * 2), "past the limit"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        make()


@pytest.mark.parametrize("seed", range(20))
def test_a_curve_passes_through_its_samples_and_never_falls(seed):
    rng = np.random.default_rng(seed)
    clock = np.append(0, np.cumsum(10 ** rng.uniform(-3, 1, 30)))
    values = np.cumsum(rng.exponential(size=31) * rng.integers(2, size=31))
    curve = le.LearningCurve(clock, values)
    np.testing.assert_allclose(curve(clock), values - values[0], atol=1e-12)
    assert np.diff(curve(np.linspace(0, curve.end, 20_000))).min() > -1e-12


def test_a_curve_does_not_extrapolate(saturating):
    with pytest.raises(le.CurveTooShortError):
        saturating(31.0)
    with pytest.raises(le.CurveTooShortError):
        le.replay(saturating, le.Objective(10, COST), 4.0)


def test_replay_matches_the_closed_form(saturating):
    plan = le.replay(saturating, le.Objective(10, COST), 0.5)
    assert plan.reward == pytest.approx(5 - (1 - np.exp(-10)) / 2 - 0.25, rel=1e-8)
    assert plan.residual > 0.5


@pytest.mark.parametrize("rate", [[1.0], [1.0, -1.0], [1.0, 3.0], [np.nan, 1.0]])
def test_replay_refuses_impossible_schedules(saturating, rate):
    with pytest.raises(ValueError, match="rate"):
        le.replay(saturating, le.Objective(1, COST, max_rate=2), rate)


def test_importing_changes_no_global_state():
    program = """
import importlib, pkgutil, jax, matplotlib, learning_effort as le
before = {k: matplotlib.rcParams[k] for k in matplotlib.rcParams if k != "backend"}
for module in pkgutil.walk_packages(le.__path__, "learning_effort."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
le.trace(lambda w: (w - 1) ** 2, 0.0, le.Objective(1, le.QuadraticCost(1)))
assert not jax.config.jax_enable_x64
assert before == {k: matplotlib.rcParams[k] for k in before}
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("discount", [1.0, 0.5, 0.1])
@pytest.mark.parametrize("sharpness", [5, 20])
def test_a_schedule_that_stays_on_a_plateau_earns_minus_its_cost(sharpness, discount):
    clock = np.linspace(0, 20, 2001)
    curve = le.LearningCurve(clock, 1 / (1 + np.exp(-sharpness * (clock - 8))))
    objective = le.Objective(10, le.QuadraticCost(1.0), discount)
    duration = 10 if discount == 1 else (discount**10 - 1) / np.log(discount)
    assert le.replay(curve, objective, 0.1).reward == pytest.approx(-0.01 * duration, rel=1e-8)
    assert le.best_flat(curve, objective).reward == pytest.approx(0, abs=1e-12)
