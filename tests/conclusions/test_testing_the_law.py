"""The sentences of "Testing the law", at other settings than it prints."""

import warnings

import numpy as np
import pandas as pd
import pytest

import learning_effort as le

NEEDED = "participant", "group", "trial", "correct"
EXPERIMENT = "class Group", "def filled_in", "def chances", "def rejects_rivals"


@pytest.fixture(scope="module")
def page(chapter):
    cells = "def optimal", "def regression", "def by_rule", *EXPERIMENT
    return chapter("testing-the-law").run(*cells, "def resample", "def true_speedup")


@pytest.fixture(autouse=True)
def fresh_draws(page):
    page.rng = np.random.default_rng(page.SEED + 100)


def fits(page, course, count, noise=0.05):
    with warnings.catch_warnings(action="ignore", category=le.PlanWarning):
        return [
            le.fit_effort(page.time, *page.observe(page.rng, *course, 1, noise))
            for _ in range(count)
        ]


def test_no_deadline_or_pay_up_to_the_first_reveals_beta(page):
    whole_range = {"(3, 7, 9)": "(3, 10, 15)", "(0.1, 0.6, 12)": "(0.1, 1, 15)"}
    page.run("def task_that_explains", "retold =", "underpaid = [", changes=whole_range)
    for cheap, costly, _ in (page.hurried, page.underpaid):
        assert costly == pytest.approx(cheap, abs=0.01)


@pytest.mark.parametrize("steepness", [0.75, 3.0])
def test_stages_pin_down_the_discount_better_than_other_exponentials(page, steepness):
    exponential = le.LearningCurve(page.clock, 1 - np.exp(-steepness * page.clock))
    smooth, staged = (
        np.std([fit.discount for fit in fits(page, page.optimal(curve, 0.1, 0.8), 25)])
        for curve in (exponential, page.two_stages)
    )
    assert staged < smooth


@pytest.mark.parametrize("pace", [0.5, 2.0])
def test_the_proportional_learner_is_hardest_to_reject_at_other_paces(page, pace):
    rules = {
        "flat": lambda now, reached: pace,
        "ramp": lambda now, reached: 2 * pace * (1 - now / 10),
        "error": lambda now, reached: 3 * pace * (1 - reached),
    }
    typical = {
        name: np.median([fit.p_value for fit in fits(page, page.by_rule(rule), 9, noise=0.2)])
        for name, rule in rules.items()
    }
    assert max(typical, key=typical.get) == "error"


def guesser(page, lapse, probes):
    """A thousand studies of a learner whose learning ignores the pay."""
    skill = page.lawful["slow"]
    careless = (1 - lapse) * skill + lapse / 2
    chances = careless, (careless if probes else skill)[:, :80], careless[:, :80]
    return [page.simulate(each, 1000, 80, every=2 if probes else 1) for each in chances]


def passes(page, slow, fast, hurried):
    return np.mean(page.rejects_rivals(slow, fast, hurried) & ~page.rejects(slow, fast, 2))


@pytest.mark.parametrize("lapse", [0.075, 0.3])
def test_only_probes_expose_other_amounts_of_guessing(page, lapse):
    slow, fast, hurried = guesser(page, lapse, probes=False)
    assert passes(page, slow, fast, hurried) < 0.6
    assert page.rejects(slow, fast, 1).mean() > 0.4

    slow, fast, hurried = guesser(page, lapse, probes=True)
    assert passes(page, slow, fast, hurried) < 0.02
    assert page.rejects(slow, fast, 1).mean() < 0.08
    assert page.rejects(slow, fast, 2).mean() > 0.8


@pytest.mark.parametrize(("share", "size"), [(0.15, 80), (0.6, 80), (0.3, 20), (0.3, 160)])
def test_filling_in_keeps_false_alarms_near_five_per_cent(page, share, size):
    groups = []
    for name in ("slow", "fast"):
        times, answers = page.simulate(page.lawful[name], 1500, size)
        leaving = page.rng.random((1500, size, 1)) < share
        gone = leaving & (times > page.rng.uniform(20, times[-1], leaving.shape))
        groups.append(page.Group(times, page.filled_in(np.where(gone, np.nan, answers))))
    assert 0.025 < page.rejects(*groups, 2).mean() < 0.08


def test_the_library_agrees_with_the_page_when_people_leave(page):
    groups, rows = {}, []
    for name in ("slow", "fast"):
        times, answers = page.simulate(page.lawful[name], 200)
        gone = (np.arange(200)[:, None] % 3 == 0) & (times > 40)
        groups[name] = page.Group(times, page.filled_in(np.where(gone, np.nan, answers)))
        rows += [(i, name, times[j] + 0.5, answers[i, j], True) for i, j in np.argwhere(~gone)]
    found = le.fit_speedup(pd.DataFrame(rows, columns=[*NEEDED, "probe"]), level=0.95)
    for end in found.interval:
        assert page.compare(*groups.values(), end).pvalue == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize(("count", "span"), [(6, 4), (24, 4), (12, 2), (12, 8)])
def test_other_people_draw_the_warning_and_are_fitted_apart(page, count, span):
    betas = np.geomspace(0.2 / span, 0.2, count)
    runs = [page.observe(page.rng, *page.optimal(page.two_stages, b, 0.9), 1) for b in betas]
    data = page.time, *np.concatenate(runs, axis=1)
    with pytest.warns(le.PlanWarning, match="person="):
        le.fit_effort(*data)
    assert [*le.fit_effort(*data, person=betas).betas.values()] == pytest.approx(betas, rel=0.2)


def test_the_more_people_differ_the_lower_the_power(chapter):
    powers = []
    for costs in ("(2, 8, 9)", "(1, 16, 9)", "(0.5, 32, 9)"):
        page = chapter("testing-the-law").run(
            "def optimal", *EXPERIMENT, changes={"(1, 16, 9)": costs}
        )
        groups = [page.simulate(each, 1000, 40) for each in page.lawful.values()]
        powers.append(page.rejects_rivals(*groups).mean())
    assert np.all(np.diff(powers) < -0.1)


@pytest.mark.parametrize("size", [15, 60])
def test_a_large_pilot_gives_the_true_power_at_other_sizes(page, size):
    groups = [page.simulate(each, 2000, size) for each in page.lawful.values()]
    pilot = [page.simulate(page.lawful[name], 20_000) for name in ("slow", "hurried")]
    predicted = page.power_from_pilot(*pilot, size, studies=2000)
    assert predicted == pytest.approx(page.rejects_rivals(*groups).mean(), abs=0.06)


def test_the_best_flat_rate_passes_too(page):
    def flat(pay, horizon, trials):
        objectives = [le.Objective(horizon, le.QuadraticCost(beta / pay)) for beta in page.costs]
        plans = [le.best_flat(page.exponential, objective) for objective in objectives]
        times = (np.arange(trials) + 0.5) * horizon / trials
        return 0.5 + 0.45 * np.array([np.interp(times, p.time, p.performance) for p in plans])

    groups = [page.simulate(flat(*terms), 500, 80) for terms in page.design.values()]
    assert passes(page, *groups) > 0.85


@pytest.mark.parametrize("beta", [1.0, 2.0, 8.0, 16.0])
def test_each_departure_moves_the_speedup_the_same_way_for_other_people(page, beta):
    def speedups(name, values):
        return np.array([page.true_speedup(beta=beta, **{name: value}) for value in values])

    impatient = speedups("discount", [1, 0.9, 0.7, 0.3, 0.01])
    assert np.all(np.diff(impatient) > 0) and 3.6 < impatient[-1] < 4
    for name, values in [("base_rate", [0, 0.1, 0.4, 2]), ("enjoyment", [0, 0.5, 2, 8])]:
        found = speedups(name, values)
        assert np.all(np.diff(found) < 0) and found[-1] == pytest.approx(1, abs=0.2)
    assert page.true_speedup(0.7, 0.3, beta=beta) < 2 < impatient[2]


def test_giving_up_on_a_stage_takes_the_speedup_outside_one_to_four(page):
    assert page.true_speedup(discount=0.5, beta=0.1, curve=page.two_stages) > 4
    assert page.true_speedup(enjoyment=2.0, beta=1.0, curve=page.two_stages) < 1
