import dataclasses

import jax.numpy as jnp
import numpy as np
import pytest
from jax.tree_util import Partial

import learning_effort as le
from learning_effort.simulators import tasks

OBJECTIVE = le.Objective(2.0, le.QuadraticCost(0.1))


def test_euler_steps_are_exact_on_a_quadratic(x64):
    objective = dataclasses.replace(OBJECTIVE, base_rate=0.25, max_rate=0.5)
    run = le.train(tasks.perceptron(distance=2, sigma=1.5), le.open_loop(3.0), objective, 100)
    shrink = (1 - 0.02 * 0.75 * 1.5**2) ** np.arange(101)
    np.testing.assert_allclose(run.performance, 4.5 * (1 - shrink**2), atol=1e-12)
    assert run.effort == pytest.approx(2 * 0.1 * 0.5**2)


def test_the_discounted_reward_matches_its_integral(x64):
    run = le.train(
        tasks.perceptron(), le.open_loop(1.0), le.Objective(2, OBJECTIVE.cost, 0.5), 50_000
    )
    r = np.log(2)
    assert run.reward == pytest.approx(
        0.4 * 0.75 / r - (1 - np.exp(-2 * (r + 2))) / (2 * r + 4), rel=1e-4
    )


def test_minibatches_and_pytrees_match_a_plain_loop(x64):
    rng = np.random.default_rng(0)
    x, y, rows = rng.normal(size=(20, 3)), rng.normal(size=20), rng.integers(20, size=(11, 4))
    task = le.Task(
        lambda p, d: jnp.mean((d[0] @ p["w"] + p["b"][0] - d[1]) ** 2),
        {"w": np.zeros(3), "b": (np.zeros(()),)},
        (x, y),
        rows,
    )
    w, b = np.zeros(3), 0.0
    for batch in rows[:10]:
        error = x[batch] @ w + b - y[batch]
        w, b = w - 0.1 * 2 * error @ x[batch] / 4, b - 0.1 * 2 * error.mean()
    np.testing.assert_allclose(le.train(task, le.open_loop(0.5), OBJECTIVE, 10).params["w"], w)


def test_a_sweep_equals_separate_runs(x64):
    task = tasks.teacher_student(samples=32, scale=0.3)
    controllers = [le.closed_loop(goal, OBJECTIVE) for goal in (0.1, 0.5, 1.0)]
    for controller, run in zip(
        controllers, le.sweep(task, controllers, OBJECTIVE, 200), strict=True
    ):
        assert run.reward == pytest.approx(le.train(task, controller, OBJECTIVE, 200).reward)


@pytest.mark.parametrize("cost", [le.QuadraticCost(0.1), le.PowerCost(0.1, 3)])
def test_the_law_with_the_true_goal_earns_the_optimum(x64, saturating, cost):
    objective = le.Objective(10, cost, base_rate=0.1, max_rate=1.0)
    plan = le.solve(saturating, objective)
    run = le.train(
        tasks.perceptron(), le.closed_loop(plan.performance[-1], objective), objective, 8000
    )
    assert run.reward == pytest.approx(plan.reward, rel=2e-4)


def test_the_two_gaussians_loss_matches_sampling():
    rng = np.random.default_rng(0)
    y = rng.choice([-1, 1], 400_000)
    sampled = np.mean((0.4 * rng.normal(2 * y, 2) - y) ** 2) / 2
    assert tasks.two_gaussians().full_loss(0.4) == pytest.approx(sampled, rel=0.01)


@pytest.mark.parametrize("steps", [20, 2000])
def test_divergence_is_reported_before_or_after_overflow(steps):
    with pytest.raises(le.DivergenceError, match="diverged at step"):
        le.train(tasks.perceptron(), le.open_loop(2.0 * steps), OBJECTIVE, steps)


def test_bad_runs_name_their_cause():
    task, flat = tasks.perceptron(), le.open_loop(1.0)
    broken = le.Controller(Partial(lambda state, step, p: (jnp.nan * p, state, None)))
    with pytest.raises(le.DivergenceError, match="controller returned"):
        le.train(task, broken, OBJECTIVE, 10)
    with pytest.raises(ValueError, match="shape suits 4 or 5 steps"):
        le.train(task, le.open_loop(np.ones(5)), OBJECTIVE, 10)
    with pytest.raises(ValueError, match="params hold a NaN"):
        le.train(dataclasses.replace(task, params=np.full(4, np.nan)), flat, OBJECTIVE, 10)
    with pytest.raises(ValueError, match="batches must have shape"):
        le.train(tasks.softplus_pair(0, 5), flat, OBJECTIVE, 10)
    with pytest.raises(ValueError, match="outside the data"):
        le.train(
            dataclasses.replace(tasks.softplus_pair(0, 5), batches=np.full((6, 2), 10**6)),
            flat,
            OBJECTIVE,
            5,
        )
    with pytest.raises(ValueError, match="one kind"):
        le.sweep(task, [flat, le.closed_loop(1, OBJECTIVE)], OBJECTIVE, 10)
    with pytest.raises(ValueError, match="negative"):
        le.open_loop([1, -1])
