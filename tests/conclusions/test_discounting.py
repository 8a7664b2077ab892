"""Delay over more networks, scales and thresholds than the chapter shows."""

import numpy as np
import pytest
from scipy.stats import binomtest

from learning_effort.simulators import tasks


@pytest.fixture(scope="module")
def page(chapter):
    opened = chapter("discounting")
    opened.tasks = tasks
    return opened.run("def deep_curve", "def first_delayed")


def start_shares(page, activation, scale, draws, discount=0.1):
    plans = (page.deep_plan((activation, scale, draw), discount) for draw in range(draws))
    return np.array([page.start_share(plan) for plan in plans])


@pytest.mark.parametrize("near_zero", [0.05, 0.1, 0.2])
def test_delay_is_common_for_tanh_and_most_linear_learners_are_not_delayed(page, near_zero):
    tanh, linear = (
        binomtest(int(np.sum(start_shares(page, *kind, 50) < near_zero)), 50).proportion_ci()
        for kind in [("tanh", 0.01), ("linear", 0.001)]
    )
    assert tanh.low > 0.35 and linear.high < 0.5


@pytest.mark.parametrize(
    ("activation", "scale", "least", "most"),
    [
        ("tanh", 0.015, 0.3, 1),
        ("tanh", 0.06, 0, 0.15),
        ("linear", 5e-4, 0, 0.25),
        ("linear", 2e-3, 0, 0.25),
    ],
)
def test_delay_at_half_and_twice_the_scale(page, activation, scale, least, most):
    assert least <= np.mean(start_shares(page, activation, scale, 30) < 0.1) <= most


def test_linear_networks_with_larger_weights_need_stronger_discounting_to_be_delayed(page):
    at_the_papers, stronger = (
        np.mean(start_shares(page, "linear", 0.03, 30, discount) < 0.1) for discount in (0.1, 0.001)
    )
    assert at_the_papers < 0.1 and stronger > 0.25


def test_tanh_is_delayed_over_a_wider_range_of_discounts(page):
    discounts = np.geomspace(0.005, 0.5, 12)
    tanh, linear = (
        np.mean([start_shares(page, *kind, 8, discount) < 0.1 for discount in discounts])
        for kind in [("tanh", 0.01), ("linear", 0.001)]
    )
    assert tanh > 3 * linear


def test_the_optimisers_lag_comes_from_its_finite_steps(page):
    objective = page.le.Objective(12.0, page.le.QuadraticCost(0.1), discount=0.1)
    network = page.examples["tanh"]
    lags = []
    for steps in (600, 1200):
        plan = page.le.solve(page.deep_curve(network), objective, 12_000)
        found = page.le.optimise_schedule(
            page.deep_task(*network), objective, steps, initial_rate=0.1
        )
        lags.append(found.run.time[found.run.rate.argmax()] - plan.time[plan.rate.argmax()])
    assert 0.3 < lags[1] / lags[0] < 0.7
