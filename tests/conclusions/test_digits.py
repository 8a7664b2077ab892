"""The digits' conclusions with the runs that the chapter shortens or leaves out."""

import numpy as np
import pytest

import learning_effort as le
from learning_effort.simulators import mnist


@pytest.fixture(scope="module")
def page(chapter):
    unrun = {"digits_law, digits_flat = two_learners(digits_task, brief, target, digits_rate)": ""}
    return chapter("digits").run("def planned(", "def search(", changes=unrun)


def test_a_search_with_all_the_steps_ends_near_the_curves_settings(page):
    law, flat = page.search(steps=3000)
    assert law.reward > flat.reward


@pytest.mark.parametrize("network", [1, 2, 3, 4])
def test_the_trained_flat_rate_earns_what_the_curve_says(page, network):
    task = mnist.mnist(page.training, 3000, seed=page.SEED + network)
    _, plan = page.planned(task, page.brief)
    trained = le.train(task, le.open_loop(plan.rate[0]), page.brief, 3000)
    assert trained.reward == pytest.approx(plan.reward, rel=0.005)


def test_a_summed_loss_gains_a_thousand_times_as_much_at_a_thousandth_of_the_rate(page):
    task = page.digits_task
    summed = le.Task(lambda *both: 1000 * task.loss(*both), task.params, task.data, task.batches)
    ours = le.train(task, le.open_loop(page.digits_rate), page.brief, 200)
    theirs = le.train(summed, le.open_loop(page.digits_rate / 1000), page.brief, 200)
    np.testing.assert_allclose(theirs.performance / 1000, ours.performance, atol=1e-4)


@pytest.mark.parametrize(
    ("network", "settings"),
    [(1, [(150, 0.1), (25, 0.1)]), (2, [(50, 0.05), (50, 0.2)])],
    ids=["other horizons", "other costs"],
)
def test_the_law_wins_long_episodes_for_other_networks(page, network, settings):
    task = mnist.mnist(page.training, 3000, seed=page.SEED + network)
    objectives = [le.Objective(horizon, le.QuadraticCost(beta)) for horizon, beta in settings]
    # The first objective is the more ambitious, so its curve serves both.
    curve = le.trace(task.full_loss, task.params, objectives[0], loss_floor=0.0)
    for objective in objectives:
        goal = le.solve(curve, objective).performance[-1]
        rate = le.best_flat(curve, objective).rate[0]
        law, flat = page.two_learners(task, objective, goal, rate, int(20 * objective.horizon))
        assert law.reward > flat.reward
        assert mnist.accuracy(law.params, page.held_out) > 0.8
