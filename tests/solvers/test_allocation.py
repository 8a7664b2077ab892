"""Sharing effort, against closed forms, reference rewards, brute force and real training."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq, minimize
from task_sets import (
    CLOCK,
    added,
    best_in_turn,
    brute_force,
    cliff,
    earned,
    ex,
    packing_problem,
    random_problem,
    sg,
)

import learning_effort as le
from learning_effort.simulators import tasks
from learning_effort.solvers.allocation.bounding import best_splits, most_gain
from learning_effort.solvers.allocation.routes import Samples, sampled

CONCAVE = [ex(1, 2), ex(1, 0.5)]
UNEQUAL = [ex(0.5, 0.4), sg(2, 4, 2)]
MIXED = [ex(0.5, 1), sg(1, 2, 3), sg(2, 6, 2)]
FLAT = le.LearningCurve([0, 1], [0, 0])
OBJECTIVES = {
    "capped": le.Objective(10.0, le.QuadraticCost(0.2), max_rate=1.0),
    "linear part": le.Objective(10.0, lambda rate: 0.3 * rate + 0.1 * rate**2, 0.9),
    "gentle": le.Objective(10.0, le.PowerCost(0.3, 1.3)),
    "steep": le.Objective(10.0, le.PowerCost(0.3, 6), 0.8),
    "impatient": le.Objective(10.0, le.QuadraticCost(0.2), 0.1),
}


def aim(horizon=10.0, discount=1.0, beta=0.2):
    return le.Objective(horizon, le.QuadraticCost(beta), discount)


def clocks(shared):
    return cumulative_trapezoid(shared.rates, shared.time, initial=0)


# The rewards are the best of many local climbs on a 200-step grid.
@pytest.mark.parametrize(
    ("curves", "horizon", "discount", "reward"),
    [
        (CONCAVE, 10, 1, 15.2819),
        (CONCAVE, 10, 0.8, 4.8597),
        ([sg(1, 3, 2)] * 2, 10, 1, 11.352),
        (UNEQUAL, 3, 1, 0.3339),
        (UNEQUAL, 10, 1, 15.6493),
        (UNEQUAL, 10, 0.7, 1.3205),
        (MIXED, 10, 1, 19.0282),
    ],
)
def test_it_meets_the_reference_rewards(curves, horizon, discount, reward):
    shared = le.allocate(curves, aim(horizon, discount))
    assert shared.reward == pytest.approx(reward, rel=2e-4)
    assert shared.bound >= max(reward, shared.reward)


@pytest.mark.parametrize("curve", [ex(1, 2), sg(1, 3, 2)])
def test_one_curve_gives_what_solve_gives(curve):
    objective = le.Objective(10.0, le.QuadraticCost(0.2), 0.9, base_rate=0.1)
    shared, plan = le.allocate([curve], objective), le.solve(curve, objective)
    assert shared.reward == plan.reward
    np.testing.assert_array_equal(shared.rates, [plan.rate])
    np.testing.assert_array_equal(shared.performances, [plan.performance])


@pytest.mark.parametrize("objective", OBJECTIVES.values(), ids=OBJECTIVES)
def test_a_hundred_concave_tasks_act_as_their_closed_form_sum(objective):
    gains, speeds = np.exp(np.random.default_rng(0).uniform(-1.5, 1, (2, 100, 1)))
    slopes = (gains * speeds).max() * np.geomspace(1, 1e-6, 20_000)
    each = np.maximum(np.log(gains * speeds / slopes), 0) / speeds
    pooled = le.LearningCurve(each.sum(axis=0), (-gains * np.expm1(-speeds * each)).sum(axis=0))
    shared = le.allocate(map(ex, gains, speeds), objective)
    assert shared.reward == pytest.approx(le.solve(pooled, objective).reward, rel=2e-5)
    assert shared.bound <= shared.reward * (1 + 3e-4)


@pytest.mark.parametrize("objective", OBJECTIVES.values(), ids=OBJECTIVES)
@pytest.mark.parametrize("curves", [CONCAVE, MIXED], ids=["concave", "mixed"])
def test_the_result_is_what_its_rates_earn(curves, objective):
    shared = le.allocate(curves, objective)
    assert shared.rates.shape == shared.performances.shape == (len(curves), len(shared.time))
    assert shared.rates.min() >= 0
    assert shared.rates.sum(axis=0).max() <= objective.ceiling * (1 + 1e-12)
    reached = [curve(clock) for curve, clock in zip(curves, clocks(shared), strict=True)]
    np.testing.assert_allclose(shared.performances, reached, atol=1e-9)
    assert earned(curves, objective, shared.rates) == pytest.approx(shared.reward, rel=1e-5)
    assert shared.reward >= max(le.solve(curve, objective).reward for curve in curves) * (1 - 1e-5)


def test_the_total_rate_obeys_the_law():
    shared = le.allocate(MIXED, aim())
    total = shared.performances.sum(axis=0)
    np.testing.assert_allclose(0.2 * shared.rates.sum(axis=0) ** 2, total[-1] - total, atol=2e-3)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_brute_force_does_no_better(seed):
    curves, objective = random_problem(seed)
    shared, found = le.allocate(curves, objective), brute_force(curves, objective, 30, steps=50)
    assert found <= min(shared.reward * (1 + 1e-4), shared.bound)
    # A brute force that found nothing would prove nothing.
    assert found >= 0.9 * shared.reward


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_among_many_tasks_neither_reordering_nor_dropping_one_helps(seed):
    curves, objective = random_problem(seed, count=5)
    reward = le.allocate(curves, objective).reward
    assert le.allocate(curves[::-1], objective).reward == pytest.approx(reward, rel=1e-3)
    for index in range(len(curves)):
        assert le.allocate(curves[:index] + curves[index + 1 :], objective).reward < reward * 1.001


@pytest.mark.parametrize("horizon", [9.9, 10.0, 10.5])
def test_three_short_tasks_beat_a_long_one(horizon):
    gains = np.array([6.57, 2.92, 5.79, 5.81, 2.98, 3.55])
    lengths = np.array([5.9, 2.6, 4.9, 5.3, 3.0, 3.2])
    objective = le.Objective(horizon, le.QuadraticCost(0.3), max_rate=1.0)
    reward = le.allocate(map(cliff, gains, lengths), objective).reward
    assert 1 <= reward / best_in_turn(gains, lengths, objective) < 1.002


@pytest.mark.parametrize("max_rate", [1.0, None])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_offering_another_task_never_lowers_the_reward(seed, max_rate):
    gains, lengths, objective = packing_problem(seed, max_rate)
    offered = [cliff(gains[i], lengths[i]) for i in np.argsort(lengths)]
    shared = [le.allocate(offered[:count], objective) for count in range(2, 7)]
    rewards = np.array([each.reward for each in shared])
    assert np.all(rewards >= np.maximum.accumulate(rewards) * (1 - 1e-4))
    assert rewards[-1] >= best_in_turn(gains, lengths, objective)
    assert np.all([each.bound for each in shared] >= rewards)


@pytest.mark.parametrize(
    "far", [sg(1, 30, 3), sg(1, 14, 3), added(ex(0.01, 0.1), sg(1, 40, 3)), cliff(1, 25)]
)
def test_plateaus_that_can_never_be_crossed_do_not_count_towards_the_limit(far):
    near, objective = sg(1, 2, 3), aim(3.0)
    shared = le.allocate([far] * 20 + [near], objective)
    assert shared.reward == pytest.approx(le.solve(near, objective).reward, rel=1e-3)
    assert shared.reward <= shared.bound


@pytest.mark.parametrize("cost", [lambda rate: 0 * rate, lambda rate: 0])
def test_a_fixed_timetable_needs_no_cost(cost):
    shared = le.allocate([ex(1, 1), ex(1, 2)], le.Objective(3.0, cost, max_rate=1))
    # The second task alone until its slope has fallen to 1, and then both at equal slopes.
    alone = np.log(2) / 2
    assert shared.reward == pytest.approx(
        alone - 0.25 + 2 * (3 - alone) + 2.25 * np.expm1(-(3 - alone) / 1.5), rel=1e-5
    )
    np.testing.assert_allclose(shared.rates.sum(axis=0)[:-2], 1)


def test_a_linear_cost_under_a_cap_works_flat_out_and_then_stops():
    plan = le.solve(ex(1, 1), le.Objective(10.0, lambda rate: 0.3 * rate, max_rate=1))
    stop = brentq(lambda time: (10 - time) * np.exp(-time) - 0.3, 0, 10)
    assert plan.clock[-1] == pytest.approx(stop, rel=1e-3)
    assert plan.reward == pytest.approx(0.7 * stop - (9 - stop) * np.expm1(-stop), rel=1e-5)


def best_of_exponentials(gains, speeds):
    """Clocks, and the most that each buys: every task in use has the same slope."""
    slopes = (gains * speeds).max() * np.geomspace(1, 1e-3, 5000)
    each = np.maximum(np.log(gains * speeds / slopes), 0) / speeds
    return each.sum(axis=0), (-gains * np.expm1(-speeds * each)).sum(axis=0)


@pytest.mark.parametrize("seed", range(5))
def test_the_ceiling_clears_the_best_split_of_concave_tasks(seed):
    gains, speeds = np.exp(np.random.default_rng(seed).uniform(-1, 1, (2, 3, 1)))
    clock, best = best_of_exponentials(gains, speeds)
    curves = [*map(ex, gains, speeds)]
    ceiling = np.interp(clock, *best_splits([sampled(curve, 80) for curve in curves], 80))
    # The first chord starts at zero, and so cannot be raised over the first trace of a gain.
    later = best > 0.01 * best[-1]
    assert np.all(best[later] <= ceiling[later]) and np.all(ceiling < best + 0.005 * best[-1])
    for index in (500, 2000, 4000):
        assert best[index] <= most_gain(curves, clock[index]) < 1.3 * best[index]


def test_the_ceiling_clears_a_curve_between_coarse_samples():
    coarse, fine = np.linspace(0, 6, 41), np.linspace(0.3, 6, 1000)
    ceiling = best_splits([Samples(coarse, -np.expm1(-coarse))], 6)
    assert np.all(np.interp(fine, *ceiling) >= -np.expm1(-fine))


@pytest.mark.parametrize("objective", OBJECTIVES.values(), ids=OBJECTIVES)
def test_the_bound_is_just_above_a_known_optimum(objective):
    """A task behind a plateau that gains next to nothing makes the search and its bound run."""
    pooled = le.LearningCurve(CLOCK, -2 * np.expm1(-CLOCK / 2))
    optimum = le.solve(pooled, objective).reward
    shared = le.allocate([ex(1, 1), ex(1, 1), sg(1e-7, 3, 2)], objective)
    assert max(optimum, shared.reward) <= shared.bound < optimum * 1.003


def test_it_leaves_a_task_and_comes_back():
    two_stages = added(sg(1, 1, 8), sg(1, 6, 8))
    shared = le.allocate([two_stages, sg(1, 2, 8)], aim())
    first, second = shared.performances
    assert np.argmax(first > 0.5) < np.argmax(second > 0.5) < np.argmax(first > 1.5)


def test_units_do_not_matter():
    scaled = [le.LearningCurve(c.clock * 1e4, c.performance * 1e-5) for c in MIXED]
    reward = le.allocate(scaled, aim(beta=0.2e-13)).reward
    assert reward == pytest.approx(1e-5 * le.allocate(MIXED, aim()).reward, rel=1e-5)


def test_a_task_that_cannot_be_learned_gets_nothing():
    shared = le.allocate([FLAT, *MIXED], aim())
    assert not shared.rates[0].any()
    assert shared.reward == pytest.approx(le.allocate(MIXED, aim()).reward, rel=1e-5)
    assert le.allocate([FLAT, FLAT], aim()).bound == 0


@pytest.mark.parametrize(
    ("curves", "objective", "error", "message"),
    [
        ([], aim(), ValueError, "empty"),
        (ex(1, 2), aim(), TypeError, "list of LearningCurves"),
        ([ex(1, 2), CLOCK], aim(), TypeError, "task 1"),
        ([sg(1, 3, 2)] * 17, aim(), ValueError, "17 tasks.*limit of 16"),
        (CONCAVE, le.Objective(1.0, le.QuadraticCost(1), base_rate=0.1), ValueError, "base_rate"),
        ([le.LearningCurve([0, 0.5], [0, 1])], aim(), le.CurveTooShortError, "task 0"),
        ([*CONCAVE, le.LearningCurve([0, 0.5], [0, 1])], aim(), le.CurveTooShortError, "task 2"),
        ([le.LearningCurve([0, 0.5], [0, 1]), *MIXED], aim(), le.CurveTooShortError, "task 0"),
    ],
)
def test_bad_input_names_its_cause(curves, objective, error, message):
    with pytest.raises(error, match=message):
        le.allocate(curves, objective)


def test_a_task_cut_off_as_it_starts_to_rise_draws_a_warning():
    cut_off = le.LearningCurve(CLOCK[:501], sg(1, 6, 2).performance[:501])
    with pytest.warns(le.PlanWarning, match="task 1 is still rising"):
        le.allocate([ex(1, 2), cut_off], aim(beta=0.1))


@pytest.mark.slow
@pytest.mark.parametrize("discount", [1.0, 0.8])
def test_differentiating_through_two_networks_agrees(discount, x64):
    objective, steps = aim(6.0, discount, beta=0.3), 1200
    networks = [
        tasks.teacher_student(samples=32, hidden=4, scale=scale, seed=seed)
        for seed, scale in [(1, 0.3), (0, 0.003)]
    ]
    dt = objective.horizon / steps
    fading = discount ** (dt * np.arange(steps))

    def gains(network, rates):
        def step(weights, rate):
            loss, slope = jax.value_and_grad(network.full_loss)(weights)
            return jax.tree.map(lambda w, g: w - dt * rate * g, weights, slope), loss

        losses = jax.lax.scan(step, network.params, rates)[1]
        return losses[0] - losses

    @jax.jit
    @jax.value_and_grad
    def shortfall(held):
        rates = jnp.repeat(held.reshape(2, -1), 20, axis=1)
        gained = sum(map(gains, networks, rates))
        return dt * fading @ (objective.cost(rates.sum(axis=0)) - gained)

    def climb(start):
        options = dict(jac=True, method="L-BFGS-B", bounds=[(0, 10)] * start.size)
        return minimize(shortfall, start.ravel(), **options, options={"ftol": 1e-6})

    turns = np.repeat(np.eye(2), [15, 45], axis=1)
    best = min(map(climb, [2 * turns, 2 * turns[::-1]]), key=lambda r: r.fun)
    curves = [le.trace(each.full_loss, each.params, objective) for each in networks]
    shared = le.allocate(curves, objective)
    assert -best.fun == pytest.approx(shared.reward, rel=0.01)
    trained = 20 * dt * best.x.reshape(2, -1).cumsum(axis=1)
    np.testing.assert_allclose(
        trained[:, 9::10],
        [np.interp(np.arange(1, 7), shared.time, c) for c in clocks(shared)],
        atol=0.05 * trained.max(),
    )
