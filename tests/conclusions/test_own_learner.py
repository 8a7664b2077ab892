"""What "Your own learner" says of settings and networks that it does not print."""

import numpy as np
import pytest

import learning_effort as le


@pytest.fixture(scope="module")
def page(chapter):
    return chapter("own-learner").run("def loss", "def tuned", "def gap_closed")


def gaps_closed(page, horizon, beta):
    objective = le.Objective(horizon, le.QuadraticCost(beta))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "curve", le.trace(page.loss, page.params, objective))
        return page.gap_closed(page.best_of_each(objective), le.solve(page.curve, objective))


@pytest.mark.parametrize(("horizon", "beta"), [(50, 0.3), (200, 0.3), (100, 0.15), (100, 0.6)])
def test_a_tuned_decay_stays_nearly_optimal(page, horizon, beta):
    closed = gaps_closed(page, horizon, beta)
    assert max(closed["exponential"], closed["inverse time"]) > max(0.9, closed["linear"])


def test_linear_decay_is_nearly_optimal_when_effort_is_costly(page):
    assert gaps_closed(page, 100, 30)["linear"] > 0.9


def test_the_shortest_pilot_misleads_networks_that_start_slowly(chapter):
    page = chapter("own-learner").run("def loss", "def tuned")
    page.run("def extended", changes={"check_extension(extended)": ""})
    page.run("def share_from_pilot")

    first, rows = page.params, []
    for number in range(100, 130):
        rng = np.random.default_rng(page.SEED + number)
        page.params = first | {"in": rng.normal(size=(1, 16)), "bias": rng.normal(size=16)}
        page.curve = le.trace(page.loss, page.params, page.objective)
        page.plan = le.solve(page.curve, page.objective)
        constant = page.tuned(np.ones_like(page.u), page.objective).reward / page.plan.reward
        pilots = [page.share_from_pilot(length, page.extended) for length in (1, 8)]
        rows.append([float(page.curve(1.0)), constant, *pilots])
    _, constant, short, long = np.transpose(sorted(rows))  # from the slowest start to the fastest
    assert short[:10].max() < short[-10:].min()
    assert 0 < np.mean(short < constant) <= 0.1
    assert np.all(long > constant)
