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

    def drawn(number):
        rng = np.random.default_rng(page.SEED + number)
        return page.params | {"in": rng.normal(size=(1, 16)), "bias": rng.normal(size=16)}

    def early_gain(params):
        brief = le.Objective(1.0, le.QuadraticCost(0.3))
        return le.trace(page.loss, params, brief)(1.0)

    networks = sorted(map(drawn, range(100, 130)), key=early_gain)
    for params, misled in [(networks[0], True), (networks[15], False)]:
        page.params, page.curve = params, le.trace(page.loss, params, page.objective)
        page.plan = le.solve(page.curve, page.objective)
        constant = page.tuned(np.ones_like(page.u), page.objective).reward / page.plan.reward
        assert (page.share_from_pilot(1, page.extended) < constant) == misled
        assert page.share_from_pilot(8, page.extended) > constant
