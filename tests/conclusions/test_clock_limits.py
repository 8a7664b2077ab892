"""How far the clock reaches: its conclusions on other networks and at other settings."""

import numpy as np
import pytest
from scipy.stats import binomtest

import learning_effort as le


@pytest.fixture(scope="module")
def page(chapter):
    return chapter("clock-limits").run("def recurrent_loss", "def oja", "def best_schedule")


def test_every_flat_start_ends_on_one_of_the_solvers_optima_in_other_draws(page):
    without_recurrent = {'"recurrent": solved_and_optimised(recurrent, [1.0], 16_000),': ""}
    for draw in range(3, 6):
        page.attention = page.draw_networks(np.random.default_rng(page.SEED + draw))[1]
        # The chapter's own checks raise if a run ends anywhere else.
        page.run("def solved_and_optimised", "def nearest", changes=without_recurrent)


def test_most_attention_networks_have_a_single_optimum(page):
    longer, counts = le.Objective(horizon=20.0, cost=le.QuadraticCost(beta=0.2)), []
    for draw in range(3, 43):
        task = page.draw_networks(np.random.default_rng(page.SEED + draw))[1]
        counts.append(len(le.local_optima(le.trace(task.full_loss, task.params, longer), longer)))
    assert binomtest(counts.count(1), len(counts)).proportion_ci().low > 0.5, counts


@pytest.mark.parametrize("settings", [{"beta": 0.1}, {"beta": 0.4}, {"horizon": 4.0}])
@pytest.mark.parametrize("name", ["Oja's rule", "feedback alignment"])
def test_both_rules_obey_the_law_at_other_settings(page, name, settings):
    effort, gap = page.best_schedule(*page.rules[name], steps=16_000, **settings)
    assert effort == pytest.approx(gap, abs=0.03 * gap.max())


@pytest.mark.parametrize("forgetting", [0.15, 0.6])
def test_slower_and_faster_forgetting_break_the_law_too(page, forgetting):
    effort, gap = page.best_schedule(page.oja, page.weak, forgetting, steps=4000)
    assert gap[2000] < 0 < 0.02 < effort[2000]


@pytest.mark.parametrize(("horizon", "beta"), [(5.0, 0.25), (20.0, 0.5), (10.0, 0.25), (10.0, 1.0)])
def test_the_lag_decides_what_momentum_loses_at_other_settings(page, horizon, beta):
    shown = "horizon=10.0, cost=le.QuadraticCost(beta=0.5)"
    page.run("def losses_along", changes={shown: f"{horizon}, le.QuadraticCost({beta})"})
    many_steps, few_steps = (page.error_with(steps, momentum=0.9) for steps in (4000, 400))
    assert few_steps > 4 * many_steps
    assert few_steps == pytest.approx(page.error_with(4000, momentum=0.99), rel=0.15)


def test_a_flat_rate_usually_overtakes_the_plan_under_a_long_lag(page):
    leads = []
    for draw in range(3, 8):
        page.run("def losses_along", changes={"seed=SEED,": f"seed=SEED + {draw},"})
        planned, steady = (
            np.ravel([page.replay_with(400, momentum=m, schedule=each) for m in (0.9, 0.99)])
            for each in (page.plan, page.flat)
        )
        assert max(planned[1], steady[1]) < page.plan.reward / 2
        leads.append(planned - steady)
    short_lag, long_lag = np.transpose(leads)
    assert (short_lag > 0).all() and np.median(long_lag) < 0
