"""The law against the optimiser, from starts and at settings that the chapter does not print."""

import jax
import numpy as np
import pytest

import learning_effort as le
from learning_effort import notebook as nb
from learning_effort.simulators import tasks


@pytest.fixture(scope="module")
def page(chapter):
    unrun = {"flat, numerical, law = three_learners(task, curve)": ""}
    return chapter("law-at-work").run("def three_learners(", "def with_units(", changes=unrun)


@pytest.mark.parametrize("network", [1, 2, 3, 4])
def test_the_optimiser_finds_the_laws_schedule_from_a_flat_start(page, network):
    _, numerical, law = page.three_learners(*page.network(page.SEED + network))
    assert nb.matches(law.rate, numerical.rate, exact=True)
    assert law.reward == pytest.approx(numerical.reward, rel=1e-4)


def test_the_laws_small_miss_comes_from_finite_steps(page, monkeypatch):
    misses = []
    for steps in (4000, 8000):
        monkeypatch.setattr(page, "steps", steps)
        _, numerical, law = page.three_learners(page.task, page.curve, head_start=True)
        misses.append(np.abs(law.rate - numerical.rate).max())
    assert 0.35 < misses[1] / misses[0] < 0.65


@pytest.mark.parametrize("scale", [0.005, 0.02])
def test_the_law_beats_the_flat_rate_from_other_initial_scales(page, scale):
    for k in range(5):
        task, curve = page.network(page.SEED + k, scale)
        goal = le.solve(curve, page.objective).performance[-1]
        law = le.train(task, le.closed_loop(goal, page.objective), page.objective, page.steps)
        assert law.reward > le.best_flat(curve, page.objective).reward


def compared(page, unit, horizon):
    """The mean distance between the schedules, and the law's mean lead, over five networks."""
    page.short, page.short_steps = le.Objective(horizon, page.short.cost), int(100 * horizon)
    apart, lead = [], []
    for found, law in page.with_units(unit, range(page.SEED, page.SEED + 5)):
        assert found.gradients < page.most_gradients
        apart.append(np.abs(law.rate - found.run.rate).max() / found.run.rate.max())
        lead.append(law.reward / found.run.reward - 1)
    return np.mean(apart), np.mean(lead)


@pytest.mark.parametrize("horizon", [2.5, 10.0])
def test_with_relu_units_the_optimiser_falls_short_at_other_horizons(page, horizon):
    apart, lead = compared(page, jax.nn.relu, horizon)
    assert apart > 0.05 and 0 < lead < 0.01


def test_rounding_the_kink_restores_the_agreement(page):
    apart, _ = compared(page, lambda drive: tasks.softplus(20 * drive) / 20, 5.0)
    assert apart < 0.05
