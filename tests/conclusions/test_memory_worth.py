"""What "What is a forecast worth?" says of settings that it does not print."""

from functools import cache

import numpy as np
import pytest

import learning_effort as le


@pytest.fixture(scope="module")
def page(chapter):
    return chapter("memory-worth").run("def usual_task", "class Setting", "def two_kinds")


def advantage(page, setting, over="fixed schedule"):
    """Memory's mean lead in reward, in paired standard errors."""
    ahead = page.rewards(setting, "memory") - page.rewards(setting, over)
    return ahead.mean() / ahead.std(ddof=1) * len(ahead) ** 0.5


@pytest.mark.parametrize(
    "changed",
    [{"base_rate": 1.0}, {"beta": 0.1}, {"beta": 1.0}, {"episodes": 50}, {"episodes": 200}],
    ids=str,
)
def test_memory_has_no_clear_lead_on_the_papers_tasks(page, changed):
    assert advantage(page, page.Setting(page.usual_task, 3.0)._replace(**changed)) < 2


def test_at_a_base_rate_of_one_memory_has_no_clear_lead_over_a_flat_rate(page):
    assert advantage(page, page.Setting(page.usual_task, 1.0), "best flat rate") < 2


@pytest.mark.parametrize("power", [0.25, 1.0])
def test_no_other_power_lifts_extrapolation_to_the_fixed_schedule(page, power):
    page.learners[power] = lambda setting: page.extrapolation(setting, power)
    for base_rate in (3.0, 10.0):
        setting = page.Setting(page.usual_task, base_rate)
        assert page.rewards(setting, power).sum() < page.rewards(setting, "fixed schedule").sum()


def test_spreading_the_sizes_does_not_help_memory(page):
    def spread(number):
        usual = float(page.initial_loss(page.usual_task(number)))
        return page.resized(number, 2 * (usual / 2) ** 1.5)

    assert advantage(page, page.Setting(spread, 3.0)) < 2


@pytest.mark.parametrize(("small", "every"), [(0.05, 4), (0.2, 4), (0.1, 2), (0.1, 8)])
def test_memory_wins_on_other_mixtures_of_two_kinds(page, small, every):
    setting = page.Setting(lambda n: page.resized(n, small if n % every else 2.0), 3.0)
    assert advantage(page, setting) > 0
    assert page.wins(setting, "memory", "fixed schedule") > 0.5


@pytest.mark.parametrize(("base_rate", "leads"), [(0.0, False), (1.5, True), (6.0, True)])
def test_its_lead_on_two_kinds_needs_a_base_rate(page, base_rate, leads):
    found = advantage(page, page.Setting(page.two_kinds, base_rate))
    assert found > 0 if leads else found < 2


def test_a_floor_half_as_high_still_costs_mastery(page):
    page.learners["low floor"] = lambda setting: page.mastery(setting, floor=0.1)
    setting = page.Setting(page.two_kinds, 3.0)
    assert page.lead(setting, "mastery", "low floor")[0] > 0.1


def test_the_oracle_loses_nothing_by_using_a_measured_curve(page):
    setting, measured, traced, idle = page.Setting(page.usual_task, 3.0), 0, 0, 0
    for place, number in enumerate(page.NEW_TASKS[:10]):
        task = page.usual_task(number)
        sample = le.Task(task.loss, task.params, [each[:512] for each in task.data])
        plan = le.solve(le.trace(sample.full_loss, sample.params, setting.aim), setting.aim)
        goal = plan.performance[-1] + float(page.initial_loss(task) - page.initial_loss(sample))
        traced += le.train(task, le.closed_loop(goal, setting.aim), setting.aim, page.steps).reward
        measured += page.rewards(setting, "oracle")[place]
        idle += page.rewards(setting, "no effort")[place]
    assert measured - idle == pytest.approx(traced - idle, rel=0.02)


def test_free_learning_breaks_the_trap(page):
    page.run("def noise_free", changes={"lifetime(50,": "lifetime(1,"})
    freed, trapped = (
        page.lifetime(30, aim, cache(page.noise_free), page.poorest).trajectories[:, -1]
        for aim in (page.objective, page.unaided)
    )
    assert np.max(freed) > 1.5 * np.max(trapped)
