import re
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import learning_effort as le
from learning_effort import simulators
from learning_effort.simulators import tasks

OBJECTIVE = le.Objective(10.0, le.QuadraticCost(0.1))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_curve_matches_the_closed_form(dtype):
    params = {"a": np.zeros(2, dtype), "b": [np.zeros((), dtype)]}
    curve = le.trace(
        lambda p: (jnp.sum((p["a"] - 0.5) ** 2) + (p["b"][0] - 0.5**0.5) ** 2) / 2,
        params,
        OBJECTIVE,
    )
    np.testing.assert_allclose(curve.performance, 0.5 * (1 - np.exp(-2 * curve.clock)), atol=3e-5)
    assert le.solve(curve, OBJECTIVE).reward == pytest.approx(4.576404, rel=1e-4)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_any_scale_of_loss(scale):
    objective = le.Objective(10.0, le.QuadraticCost(0.1 * scale**3))
    curve = le.trace(lambda w: scale * (w - 1) ** 2 / 2, 0.0, objective)
    assert le.solve(curve, objective).reward / scale == pytest.approx(4.576404, rel=1e-4)


@pytest.mark.parametrize("offset", [0.0, -0.2499, -0.25, -7.0, 3.0])
@pytest.mark.parametrize("start", [1e-3, 1e-12])
def test_it_goes_past_a_plateau(start, offset):
    objective = le.Objective(40.0, le.QuadraticCost(0.02))
    curve = le.trace(lambda w: (w**2 - 1) ** 2 / 4 + offset, start, objective)
    # w² follows a logistic curve.
    clock = np.linspace(0, 200, 20_001)
    exact = le.LearningCurve(clock, -((1 / (1 + start**-2 * np.exp(-2 * clock)) - 1) ** 2) / 4)
    assert le.solve(curve, objective).reward == pytest.approx(
        le.solve(exact, objective).reward, rel=1e-4
    )


def test_one_trace_serves_the_flat_rate_and_less_ambitious_objectives(x64):
    task = tasks.teacher_student(samples=64)
    curve = le.trace(task.full_loss, task.params, OBJECTIVE)
    for objective in (OBJECTIVE, le.Objective(5, le.QuadraticCost(0.2), 0.7)):
        for plan in (le.solve(curve, objective, 20_000), le.best_flat(curve, objective, 20_000)):
            run = le.train(task, le.open_loop(plan), objective, 20_000)
            assert run.reward == pytest.approx(plan.reward, rel=2e-3)


def test_a_loss_that_insists_on_32_bits():
    def loss(w):
        total, _ = jax.lax.scan(lambda c, _: (c + w / 2, None), jnp.float32(0), length=2)
        return (total - 1) ** 2 / 2

    curve = le.trace(loss, jnp.float32(0), OBJECTIVE)
    assert le.solve(curve, OBJECTIVE).reward == pytest.approx(4.576404, rel=1e-4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_large_weight_does_not_hide_a_tiny_one(dtype):
    objective = le.Objective(40.0, le.QuadraticCost(0.1))
    starts = np.array([[1e-10, 0], [1e-10, 1]], dtype)
    curves = [le.trace(lambda w: (w[0] ** 2 - 1) ** 2 / 4, start, objective) for start in starts]
    alone, beside = (le.solve(curve, objective).reward for curve in curves)
    assert beside == pytest.approx(alone, rel=1e-4)


@pytest.mark.parametrize("kinked", [jax.nn.relu, jnp.abs])
def test_a_loss_with_a_kink(kinked):
    curve = le.trace(lambda w: kinked(1 - w), 0.0, OBJECTIVE)
    assert le.solve(curve, OBJECTIVE).reward == pytest.approx(10 - 4 / 3 * np.sqrt(0.1), rel=1e-4)


def test_bad_starts_and_bad_losses():
    with pytest.raises(ValueError, match="stationary"):
        le.trace(lambda w: (w**2 - 1) ** 2, 0.0, OBJECTIVE)
    with pytest.raises(ValueError, match="NaN"):
        le.trace(jnp.log, -1.0, OBJECTIVE)
    with pytest.raises(ValueError, match="below loss_floor"):
        le.trace(lambda w: (w - 1) ** 2, 0.0, OBJECTIVE, loss_floor=0.5)
    with pytest.raises(le.DivergenceError):
        le.trace(lambda w: -(w**4), 1.0, OBJECTIVE)
    with pytest.warns(le.PlanWarning, match="max_steps"):
        le.trace(lambda w: (w - 1) ** 2 + 1e6, 0.0, OBJECTIVE, max_steps=32)


def exact_curve(curvatures, losses):
    """Each eigenvector's share of a quadratic loss decays at twice its curvature."""
    return lambda clock: -np.expm1(-2 * np.outer(clock, curvatures)) @ losses


@pytest.mark.parametrize("stiffness", [1e2, 1e4, 1e6, pytest.param(1e8, marks=pytest.mark.slow)])
def test_a_stiff_loss(stiffness):
    curvatures = np.array([1.0, stiffness])
    curve = le.trace(lambda w: curvatures @ w**2 / 2, curvatures**-0.5, OBJECTIVE)
    assert curve.end > 3
    exact = exact_curve(curvatures, [0.5, 0.5])(curve.clock)
    np.testing.assert_allclose(curve.performance, exact, atol=1e-4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("seed", range(3))
def test_regression_on_unscaled_inputs(seed, dtype):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(50, 4)) * [0.3, 1, 10, 200] + [0, 0, 40, 0]
    teacher = rng.normal(size=4) / x.std(axis=0) / 2
    task = le.Task(squared_error, np.zeros(4, dtype), (x, x @ teacher))
    curve = le.trace(task.full_loss, task.params, OBJECTIVE)
    curvatures, directions = np.linalg.eigh(2 * x.T @ x / len(x))
    exact = exact_curve(curvatures, curvatures * (teacher @ directions) ** 2 / 2)(curve.clock)
    np.testing.assert_allclose(curve.performance, exact, atol=1e-4 * exact[-1])


def squared_error(weights, data):
    return jnp.mean((data[0] @ weights - data[1]) ** 2)


@pytest.mark.parametrize("start", [1e-3, 1e-6, 1e-10])
def test_long_stiff_steps_do_not_stride_over_the_end_of_a_plateau(start):
    def loss(w):
        return (w[0] ** 2 - 1) ** 2 / 4 + 500 * (w[1] - 0.03) ** 2 + (w[2] - 1) ** 2 / 20

    curve = le.trace(loss, np.array([start, 0, 0]), le.Objective(40.0, le.QuadraticCost(0.02)))
    escape = (1 - start**2) ** 2 - (1 / (1 + (start**-2 - 1) * np.exp(-2 * curve.clock)) - 1) ** 2
    exact = escape / 4 + exact_curve([1000, 0.1], [0.45, 0.05])(curve.clock)
    assert curve.end > 5 - np.log(start)
    np.testing.assert_allclose(curve.performance, exact, atol=1e-3)


def test_a_plateau_is_measured_below_the_rounding_of_the_loss():
    objective = le.Objective(40.0, le.QuadraticCost(0.02))
    curve = le.trace(lambda w: (w**2 - 1) ** 2 / 4, np.float32(1e-8), objective)
    assert curve(2.0) == pytest.approx(1e-16 * np.expm1(4) / 2, rel=1e-3, abs=0)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_in_a_terminal_and_not_in_a_file(terminal, monkeypatch, capsys):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    monkeypatch.setattr(simulators, "DELAY_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    le.trace(lambda w: (w - 1) ** 2 / 2, 0.0, OBJECTIVE)
    task = le.Task(lambda w, _: (w - 1) ** 2 / 2, 0.0)
    le.optimise_schedule(task, OBJECTIVE, 100, initial_rate=0.5, tolerance=0.1)
    le.best_run(lambda x: le.train(task, le.open_loop(x), OBJECTIVE, 100), 0.1, 5)
    out, err = capsys.readouterr()
    assert not out
    assert [name in err for name in ("trace", "optimise_schedule", "best_run")] == [terminal] * 3


def test_one_array_in_losses_of_both_precisions():
    target = np.ones(1)
    for start in (np.zeros(1), jnp.zeros(1), np.zeros(1)):
        curve = le.trace(lambda w: jnp.sum((w - target) ** 2) / 2, start, OBJECTIVE)
        assert le.solve(curve, OBJECTIVE).reward == pytest.approx(4.576404, rel=1e-4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("size", "top"), [(1, 1.0), (3, 3.0), (40, 2.0), (40, 1e4)])
def test_the_curvature_of_a_quadratic(size, top, dtype):
    curvatures = np.geomspace(top, 1, size, dtype=dtype)
    curve = le.trace(lambda w: curvatures @ w**2 / 2, 1 / curvatures, OBJECTIVE)
    assert curve.curvature == pytest.approx(top, rel=0.05)


@pytest.mark.parametrize(("start", "largest"), [(1e-3, 2.0), (2.0, 11.0)])
def test_the_curvature_is_the_largest_along_the_path(start, largest):
    objective = le.Objective(40.0, le.QuadraticCost(0.02))
    curve = le.trace(lambda w: (w**2 - 1) ** 2 / 4, start, objective)
    assert curve.curvature == pytest.approx(largest, rel=0.05)


def test_an_unstable_optax_step_warns_and_names_one_that_works():
    curvatures, start = np.array([1.0, 1e4]), np.array([1.0, 1e-4])
    plan = le.solve(le.trace(lambda w: curvatures @ w**2 / 2, start, OBJECTIVE), OBJECTIVE)
    with pytest.warns(le.PlanWarning, match="stable step") as caught:
        plan.to_optax()
    dt = float(re.search(r"use dt=([^,]+),", str(caught[0].message))[1])
    sizes = np.asarray(plan.to_optax(dt)(np.arange(round(10 / dt))), np.float64)
    losses = (start * np.cumprod(1 - np.outer(sizes, curvatures), axis=0)) ** 2 @ curvatures / 2
    assert np.diff(losses).max() <= 0
    assert curvatures @ start**2 / 2 - losses[-1] == pytest.approx(plan.performance[-1], rel=1e-4)
