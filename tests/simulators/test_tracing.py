import jax
import jax.numpy as jnp
import numpy as np
import pytest

import learning_effort as le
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
