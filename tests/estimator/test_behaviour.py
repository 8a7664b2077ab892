"""β and γ from behaviour, on learners whose values are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from observed_learners import (
    EXPONENTIAL,
    RIVALS,
    TIME,
    TWO_STAGES,
    fit_and_warning,
    noisy,
    optimal,
    people,
    rival,
)
from recovery import told_apart
from scipy.stats import gmean, ttest_1samp

import learning_effort as le
from learning_effort.estimator.behaviour.noise import Noise, whitened
from learning_effort.estimator.behaviour.observations import Series
from learning_effort.estimator.behaviour.smoothing import Smooth

COURSE = optimal(TWO_STAGES, 0.1, 0.9)
RATE, PERFORMANCE = COURSE


def recovers(fit, beta=0.1, discount=0.9):
    return abs(fit.beta / beta - 1) < 0.01 and abs(fit.discount - discount) < 0.005


@pytest.mark.parametrize("curve", [TWO_STAGES, EXPONENTIAL], ids=["stages", "exponential"])
@pytest.mark.parametrize(
    ("beta", "discount"), [(0.1, 1), (0.02, 0.5), (1, 0.7), (0.3, 0.2), (5, 1)]
)
def test_a_learner_without_noise_is_recovered(curve, beta, discount):
    fit = le.fit_effort(TIME, *optimal(curve, beta, discount))
    assert recovers(fit, beta, discount) and fit.p_value > 0.5 and fit.misfit < 1e-3


def test_a_schedule_optimised_through_training_is_recovered(x64):
    curvatures = np.array([1.7, 0.3])
    task = le.Task(lambda w, _: curvatures @ w**2 / 2, np.array([0.8, -1.3]))
    objective = le.Objective(2.0, le.QuadraticCost(0.3), discount=0.55)
    run = le.optimise_schedule(task, objective, 10_000, initial_rate=0.5, tolerance=1e-6).run
    assert recovers(le.fit_effort(run.time, run.rate, run.performance), 0.3, 0.55)


@pytest.mark.parametrize("seed", range(5))
def test_uneven_times_gaps_and_offsets_change_nothing(seed):
    rng = np.random.default_rng(seed)
    time = np.sort(np.c_[np.tile([0, 10], (3, 1)), rng.uniform(0, 10, (3, 120))])
    rate, performance = np.stack([optimal(TWO_STAGES, 0.1, 0.9, each) for each in time], axis=1)
    for series in (rate, performance):
        series[rng.random(series.shape) < 0.3] = np.nan
    assert recovers(le.fit_effort(time + 7, rate, performance + rng.normal(0, 100, (3, 1))))


def test_runs_may_differ_in_task_and_horizon():
    times = [TIME, TIME, 0.6 * TIME]
    curves = [TWO_STAGES, EXPONENTIAL, TWO_STAGES]
    runs = [optimal(curve, 0.1, 0.9, time) for curve, time in zip(curves, times, strict=True)]
    assert recovers(le.fit_effort(times, *np.stack(runs, axis=1)))
    seen = np.concatenate([noisy(np.random.default_rng(0), *run, runs=1) for run in runs], axis=1)
    fit = le.fit_effort(times, *seen, level=0.999)
    assert fit.beta_interval[0] < 0.1 < fit.beta_interval[1] and fit.p_value > 0.001


def test_units_and_containers_do_not_matter():
    rate, performance = noisy(np.random.default_rng(0), *COURSE)
    plain = le.fit_effort(TIME, rate, performance)
    scaled = le.fit_effort(list(60 * TIME), pd.DataFrame(1e-4 * rate), 100 * performance)
    np.testing.assert_allclose(np.divide(scaled.beta_interval, 1e10), plain.beta_interval, 1e-3)
    np.testing.assert_allclose(
        np.power(scaled.discount_interval, 60), plain.discount_interval, 1e-3
    )
    masked = np.ma.masked_array(np.where(TIME == 1, 99, RATE), TIME == 1)
    assert recovers(le.fit_effort(TIME, masked, PERFORMANCE))


def test_holding_the_discount_narrows_beta_and_a_wrong_one_is_rejected():
    data = TIME, *noisy(np.random.default_rng(0), *optimal(EXPONENTIAL, 0.1, 0.8))
    (free, warning), held = fit_and_warning(*data), le.fit_effort(*data, discount=0.8)
    assert "trade off" in warning and held.discount_interval == (0.8, 0.8)
    assert np.ptp(held.beta_interval) < np.ptp(free.beta_interval) / 1.5
    assert held.beta == pytest.approx(0.1, rel=0.05)
    with pytest.warns(le.PlanWarning, match="does not follow"):
        le.fit_effort(TIME, *COURSE, discount=0.5)


def test_a_higher_level_gives_a_wider_interval():
    data = TIME, *noisy(np.random.default_rng(0), *COURSE)
    half, most = (le.fit_effort(*data, level=level) for level in (0.5, 0.99))
    # The two normal quantiles are 0.674 and 2.576.
    assert np.ptp(most.beta_interval) / np.ptp(half.beta_interval) == pytest.approx(3.82, rel=0.05)


def test_each_person_has_a_beta_and_all_share_the_discount():
    betas = {"Ana": 0.04, 7: 0.1, ("lab", 2): 0.16}
    labels = [*betas, "Ana"]
    runs = np.stack([optimal(TWO_STAGES, betas[label], 0.9) for label in labels], axis=1)
    fit, _ = fit_and_warning(TIME, *runs, person=labels)
    assert fit.betas == pytest.approx(betas, rel=0.01) and recovers(fit, np.cbrt(6.4e-4))
    textbook = ttest_1samp(np.log([*betas.values()]), 0).confidence_interval(0.9)
    assert fit.beta_interval == pytest.approx(np.exp(textbook), rel=0.01)
    held, _ = fit_and_warning(
        TIME, *runs, person=pd.Series(labels, index=[9, 8, 7, 6]), discount=0.9
    )
    assert held.betas == pytest.approx(betas, rel=0.01)


def test_a_person_who_does_not_learn_is_named():
    rng = np.random.default_rng(0)
    rate, performance, _ = people(rng, 5)
    performance[2] = rng.normal(0, 0.02, len(TIME))
    assert "clear for ['c']" in fit_and_warning(TIME, rate, performance, person=[*"abcde"])[1]


@pytest.mark.parametrize("missing", [2, 4, 6])
def test_a_person_whose_first_values_are_missing_is_still_measured(missing):
    rate, performance = noisy(np.random.default_rng(missing), *COURSE, 6)
    rate[0, :missing] = rate[1, 1 : 3 * missing] = np.nan
    fit = le.fit_effort(TIME, rate, performance, person=range(6))
    assert [*fit.betas.values()] == pytest.approx([0.1] * 6, rel=0.15)
    assert le.fit_effort(TIME, rate, performance).beta == pytest.approx(0.1, rel=0.1)


def test_one_label_is_one_learner():
    data = TIME, *noisy(np.random.default_rng(0), *COURSE)
    plain, labelled = le.fit_effort(*data), le.fit_effort(*data, person=["a"] * 8)
    assert labelled == replace(plain, betas={"a": plain.beta}) and plain.betas == {}


@pytest.mark.slow
def test_thirty_people_who_answer_right_or_wrong():
    *data, betas = people(np.random.default_rng(0), 30, answers=True)
    fit, _ = fit_and_warning(TIME, *data, person=range(30), level=0.99)
    assert fit.beta == pytest.approx(gmean([*fit.betas.values()])) and fit.p_value > 0.01
    assert 0 < fit.beta_interval[0] < gmean(betas) < fit.beta_interval[1] < 0.3
    assert 0 < fit.discount_interval[0] < 0.9 < fit.discount_interval[1]
    assert np.corrcoef(np.log(betas), np.log([*fit.betas.values()]))[0, 1] > 0.6
    with pytest.warns(le.PlanWarning, match="different learners.*person="):
        le.fit_effort(TIME, *data)


@pytest.mark.parametrize("count", [2, 8])
def test_runs_of_different_learners_draw_a_warning(count):
    runs = np.stack([optimal(TWO_STAGES, b, 0.9) for b in np.geomspace(0.05, 0.15, count)], axis=1)
    with pytest.warns(le.PlanWarning, match="different learners.*person="):
        le.fit_effort(TIME, *noisy(np.random.default_rng(0), *runs, count))


@pytest.mark.parametrize("name", RIVALS)
def test_people_who_follow_another_rule_are_told_apart(name):
    runs = np.stack([rival(name, TWO_STAGES, pace) for pace in np.linspace(0.7, 1.5, 6)], axis=1)
    fit, _ = fit_and_warning(TIME, *noisy(np.random.default_rng(0), *runs, 6), person=range(6))
    assert fit.p_value < 0.01


def test_drift_widens_the_intervals_and_is_not_blamed_on_the_law():
    steady, drifty = (
        le.fit_effort(TIME, *noisy(np.random.default_rng(0), *COURSE, share=s)) for s in (0, 0.3)
    )
    assert np.ptp(drifty.beta_interval) > 1.5 * np.ptp(steady.beta_interval)
    assert drifty.p_value > 0.01


def test_whitening_agrees_with_the_whole_covariance_matrix():
    rng, noise = np.random.default_rng(0), Noise(0.6, 0.9, 0.2)
    run, time = np.repeat([0, 1], 30), -np.sort(-rng.uniform(-1, 0, (2, 30)))[:, ::-1].ravel()
    smooth = Smooth(Series(run, time, rng.normal(size=60)), np.array([-1, -0.4, 0]), False)
    covariance = 0.9 * np.exp(-abs(time - time[:, None]) / 0.2) * (run == run[:, None])
    covariance += 0.6 * np.eye(60)
    columns, (mixed, volume) = np.c_[smooth.axes, smooth.residuals], whitened(smooth, noise)
    np.testing.assert_allclose(
        mixed.T @ mixed, columns.T @ np.linalg.solve(covariance, columns), atol=1e-3
    )
    assert volume == pytest.approx(np.linalg.slogdet(covariance)[1], abs=1e-3)


@pytest.mark.parametrize("kind", ["Int64", "boolean", "Float64", "object", "category"])
def test_pandas_columns_are_taken_as_they_come(kind):
    rate, correct, _ = people(np.random.default_rng(0), 2, answers=True)
    correct = np.where(TIME == 1, np.nan, correct > 0)
    table = pd.DataFrame(correct).astype("Int64").astype(kind)
    time = pd.Series(TIME, dtype="Float64", index=TIME[::-1])
    assert fit_and_warning(time, pd.DataFrame(rate), table) == fit_and_warning(TIME, rate, correct)
    assert fit_and_warning(time, rate[0], table.T[0]) == fit_and_warning(TIME, rate[0], correct[0])


@pytest.mark.parametrize("name", RIVALS)
def test_other_rules_are_told_apart(name):
    assert told_apart(name, TWO_STAGES, runs=1, count=10) >= 0.9
    with pytest.warns(le.PlanWarning, match="does not follow"):
        le.fit_effort(TIME, *rival(name, TWO_STAGES))


@pytest.mark.parametrize("seed", range(20))
def test_poor_data_give_a_warning_and_no_nan(seed):
    rng = np.random.default_rng(seed)
    time = np.linspace(0, 10, rng.integers(8, 30))
    fit, warning = fit_and_warning(time, *noisy(rng, *optimal(TWO_STAGES, 0.1, 0.9, time), 1, 6))
    assert warning and not np.isnan([fit.p_value, fit.misfit]).any()
    assert fit.beta_interval[0] <= fit.beta <= fit.beta_interval[1]
    assert 0 <= fit.discount_interval[0] <= fit.discount <= fit.discount_interval[1] <= 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(rate=RATE[1:]), "same shape"),
        (dict(rate=np.tile(RATE, (2, 1))), "same shape"),
        (dict(rate=RATE[None, None]), "rate must have shape"),
        (dict(rate=["fast"] * 201), "rate must hold numbers"),
        (dict(rate=RATE * np.nan), "every value of rate is missing"),
        (dict(rate=np.where(TIME < 0.2, RATE, np.nan)), "rate is known at 4 times"),
        (dict(rate=0 * RATE), "no effort"),
        (dict(rate=-RATE), "no effort"),
        (dict(performance=-PERFORMANCE), "negate"),
        (dict(performance=0 * PERFORMANCE + 0.3), "never changes"),
        (dict(performance=np.where(TIME == 1, np.inf, PERFORMANCE)), "infinite"),
        (dict(time=TIME[::-1]), "time must increase"),
        (dict(time=TIME[:5], rate=RATE[:5], performance=PERFORMANCE[:5]), "at least 8"),
        (dict(person=["a", "b"]), "one label for each of 1 runs, got 2"),
        (dict(person={0: "a"}), "flat list of labels"),
        (dict(person=[pd.NA]), "run 0 has no label"),
        (dict(level=90), "level"),
        (dict(discount=0), "discount"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(ValueError, match=message):
        le.fit_effort(**dict(time=TIME, rate=RATE, performance=PERFORMANCE) | change)
