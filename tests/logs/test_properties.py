"""What holds for any log, tried on seeded random ones."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import learning_effort as le
from learning_effort.logs.fitting import _chance_of_rise, fit_with_start

NAMES = {
    "step": ["step", "Epoch", "trainer/global_step", "current_steps", "time/total_timesteps", None],
    "lr": ["lr", "Learning Rate", "lr-SGD", "train/learning_rate", "x/lr0"],
    "loss": ["loss", "train/loss", "Loss (nats)", "val_loss", "accuracy", "rollout/ep_rew_mean"],
}
CONTAINERS = {
    "csv": lambda frame: frame.to_csv(index=False),
    "indexed": lambda frame: frame.to_csv(sep="\t"),
    "european": lambda frame: frame.to_csv(index=False, sep=";", decimal=","),
    "lines": lambda frame: "\n".join(map(json.dumps, frame.to_dict("records"))),
    "rows": lambda frame: json.dumps({"log_history": frame.to_dict("records")}),
    "lists": lambda frame: json.dumps(frame.to_dict("list")),
}


def steep(rng, rows):
    """Most of the gain comes within the first two rows."""
    row, share = np.arange(rows), rng.uniform(0.6, 0.95)
    return 1 - share * np.exp(-row * rng.uniform(1.5, 4)) - (1 - share) * np.exp(-5 * row / rows)


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_one_log_however_written_gives_one_plan(tmp_path, container, seed):
    rng = np.random.default_rng([seed, list(CONTAINERS).index(container)])
    row = np.arange(rng.integers(20, 200))
    loss = 1 + np.exp(-5 * row / len(row)) + rng.normal(0, 0.01, len(row))
    rate = 0.01 * (1 - row / len(row) / 2)
    pd.DataFrame({"step": row, "lr": rate, "loss": loss}).to_csv(tmp_path / "a", index=False)
    expected = le.plan_from_log(tmp_path / "a", horizon=len(row) / 3, initial_rate=0.01)

    step_name, rate_name, loss_name = (rng.choice(names) for names in NAMES.values())
    height, speed = 10 ** rng.uniform(-4, 4, 2)
    stride = rng.choice([1, 7, 2048]) if step_name else 1
    sign = 1 if "loss" in loss_name.lower() else -1
    columns = {rate_name: speed * rate, loss_name: sign * height * (loss + rng.uniform(0, 9))}
    columns |= {"total_steps": 9000, "grad_norm": rng.uniform(size=len(row))}
    if step_name:
        columns |= {step_name: stride * (row + 3), "time": np.cumsum(rng.uniform(1, 2, len(row)))}
    frame = pd.DataFrame(columns)[rng.permutation(list(columns))]
    (tmp_path / "b").write_text(CONTAINERS[container](frame), encoding="utf-8")
    plan = le.plan_from_log(
        tmp_path / "b", horizon=stride * len(row) / 3, initial_rate=speed * 0.01
    )
    np.testing.assert_allclose(plan.rate / speed, expected.rate, atol=1e-6)
    assert plan.reward / height / stride == pytest.approx(expected.reward, rel=1e-4)


@pytest.mark.parametrize("seed", range(30))
def test_the_fit_stays_in_range_and_keeps_a_steep_start(seed):
    rng = np.random.default_rng(seed)
    rows, noise = int(10 ** rng.uniform(1.2, 3.3)), 10 ** rng.uniform(-5, -1.2)
    truth, clock = steep(rng, rows), np.arange(rows)
    values = truth + rng.normal(0, noise, rows)
    curve, start = fit_with_start(clock, values)
    fitted = start + curve(clock)
    assert values.min() - 1e-12 <= fitted.min() and fitted.max() <= values.max() + 1e-12
    assert abs(start - truth[0]) < 4 * noise
    assert np.abs(fitted - truth).max() < 4 * noise + 0.005


@pytest.mark.parametrize("rows", [20, 60, 600])
@pytest.mark.parametrize("size", [-100, -0.1, 0.1, 100])
def test_a_spike_of_any_size_or_sign_is_left_out(rows, size):
    clock = np.linspace(0, 5, rows)
    truth = 1 - np.exp(-2 * clock)
    values = truth + size * (np.arange(rows) == 2 * rows // 3)
    np.testing.assert_allclose(le.fit_curve(clock, values)(clock), truth, atol=2e-3)


@pytest.mark.parametrize("seed", range(10))
def test_swings_are_noise_wherever_they_end_but_one_long_fall_is_not(seed):
    rng = np.random.default_rng(seed)
    clock = np.linspace(0, 1, rng.integers(50, 2000))
    trend = 1 - np.exp(-5 * clock) + rng.normal(0, 0.003, len(clock))
    swings = 0.2 * clock * np.sin(2 * np.pi * (rng.uniform(3, 5) * clock + rng.uniform()))
    with pytest.warns(le.PlanWarning, match="noisy"):
        assert le.fit_curve(clock, trend + swings)(0.7) == pytest.approx(0.97, abs=0.15)
    overfitted = trend - 0.8 * np.maximum(clock - 0.5, 0)
    with pytest.raises(le.LogError, match="delete the rows after its best"):
        le.fit_curve(clock, overfitted)
    rows = overfitted.argmax() + 1
    assert le.fit_curve(clock[:rows], overfitted[:rows])(0.2) == pytest.approx(0.632, abs=0.02)


def outcomes(draw, rows, count):
    """The shares of logs that are fitted, and that are blamed on divergence."""
    rng, found = np.random.default_rng(rows), []
    for _ in range(count):
        try:
            with warnings.catch_warnings(action="ignore", category=le.PlanWarning):
                le.fit_curve(np.arange(rows), draw(rng, rows))
            found.append((True, False))
        except le.LogError as error:
            found.append((False, "diverged" in str(error)))
    return np.mean(found, axis=0)


@pytest.mark.parametrize("rows", [5, 8, 12, 20, 29, 30, 40, 100, 1000])
@pytest.mark.parametrize("kind", ["standard_normal", "random"])
def test_white_noise_is_seldom_planned_or_blamed_on_divergence(rows, kind):
    assert outcomes(lambda rng, rows: getattr(rng, kind)(rows), rows, 400).sum() <= 0.05


@pytest.mark.parametrize(("rows", "noise"), [(6, 0.05), (10, 0.1), (20, 0.2), (40, 0.3)])
def test_short_noisy_logs_that_learn_are_still_planned(rows, noise):
    def learning(rng, rows):
        return rng.normal(1 - np.exp(-np.linspace(0, 4, rows)), noise)

    assert outcomes(learning, rows, 100)[0] >= 0.95


@pytest.mark.parametrize("rows", [4, 12, 300])
def test_the_chance_of_a_rise_is_uniform_in_white_noise(rows):
    chances = np.array([*map(_chance_of_rise, np.random.default_rng(0).normal(size=(2000, rows)))])
    for level in (0.1, 0.3, 0.6):
        assert np.mean(chances < level) == pytest.approx(level, abs=0.03)
