"""Synthetic logs that each stand for a fault met in real ones. Advice is tested by following it."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import learning_effort as le
from learning_effort.cli import main

CASES = Path(__file__).parent / "cases"


def plan(name, horizon, initial_rate, **options):
    return le.plan_from_log(CASES / name, horizon=horizon, initial_rate=initial_rate, **options)


def final(plan):
    return abs(plan.start + plan.performance[-1])


@pytest.mark.parametrize("name", ["steep.csv", "steep-control.csv"])
def test_a_steep_start(name):
    assert f"{final(plan(name, 40, 0.01)):.4g}" == "0.009988"


def test_a_noisy_steep_start():
    noisy, control = (plan(f"noisy-start{end}.csv", 200, 0.001) for end in ("", "-control"))
    assert (control.beta, control.reward) == pytest.approx((1.06e6, 186), rel=5e-3)
    # Noise puts the first row 0.116 below the control's, which is 11% of the planned gain.
    assert (noisy.beta, noisy.reward) == pytest.approx((1.06e6, 186), rel=0.15)


def test_a_reward_beats_a_reinforcement_learners_loss():
    found = plan("rl-loss-falls.csv", 10_000, 0.0003)
    assert found.log.columns["performance"] == "rollout/ep_rew_mean"
    assert found.log.columns["step"] == "time/total_timesteps"
    assert final(found) == pytest.approx(78.05, abs=0.005)


def test_a_loss_that_collapses_to_zero(tmp_path):
    with pytest.raises(le.LogError, match="diverged at step 250.*delete the rows from there on"):
        plan("diverged-to-zero.json", 400, 0.0002)
    state = json.loads((CASES / "diverged-to-zero.json").read_text(encoding="utf-8"))
    state["log_history"] = [row for row in state["log_history"] if row["step"] < 250]
    (tmp_path / "state.json").write_text(json.dumps(state), encoding="utf-8")
    assert final(plan(tmp_path / "state.json", 200, 0.0001)) == pytest.approx(1.315, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "step"),
    [
        ("seconds-and-epochs.csv", "step = 'epoch'"),
        ("pandas-index.csv", "rows counted as steps by their index"),
        ("no-index.csv", "rows counted as steps"),
        ("dict-of-lists.json", "step = 'epoch'"),
        ("equal-rates.csv", "step = 'epoch'"),
    ],
)
def test_one_run_in_five_forms(capsys, name, step):
    assert main(["plan", str(CASES / name), "--horizon", "10", "--initial-rate", "0.001"]) == 0
    output, errors = capsys.readouterr()
    assert f"({step}," in output and "(loss 0.6253)" in output and not errors
    assert re.search(r"reward: +2\.760", output)


def test_a_rate_logged_once_an_epoch_holds():
    exact = 91 * 0.1 + 100 * (0.03 + 0.009 + 0.0027 + 0.00081) + 99 * 0.000243
    assert le.read_log(CASES / "rate-once-an-epoch.csv").clock[-1] == pytest.approx(exact)


def test_unequal_rates_are_listed():
    with pytest.raises(le.LogError, match=r"\('x/lr0', 'x/lr1', 'x/lr2'\).*--rate-column"):
        plan("detector.csv", 10, 0.01, loss_column="train/box_loss")
    found = plan("detector.csv", 10, 0.01, loss_column="train/box_loss", rate_column="x/lr1")
    assert found.log.clock[-1] == pytest.approx(0.1765)


def test_a_constant_column_is_no_step_count():
    found = plan("current-steps.jsonl", 200, 0.0001)
    assert (f"{final(found):.4g}", f"{found.reward:.4g}") == ("1.315", "57.78")


def test_a_run_that_ends_before_its_neighbour():
    found = plan("two-runs.csv", 10, 0.01, rate=0.01, loss_column="short - loss")
    np.testing.assert_array_equal(found.log.step, np.arange(30))
    assert final(found) == pytest.approx(1 + np.exp(-found.clock[-1] / 0.06), rel=1e-3)


def test_swings_earn_a_warning():
    with pytest.warns(le.PlanWarning, match="noisy"):
        found = plan("swings.csv", 1500, 0.001)
    assert final(found) == pytest.approx(
        np.interp(found.clock[-1], found.log.clock, found.log.performance), rel=0.1
    )


def test_a_rate_that_is_jumped_over():
    with pytest.raises(ValueError, match=r"use an initial rate of 0\.0021 \(read step = 'step'"):
        plan("jump.csv", 75, 0.001)
    assert plan("jump.csv", 75, 0.0021).rate[0] == pytest.approx(0.0021, rel=1e-3)


@pytest.mark.parametrize(("name", "horizon"), [("no-index.csv", 100), ("noisy-start.csv", 3000)])
def test_a_log_that_is_too_short_names_a_rate_that_it_covers(name, horizon):
    with pytest.raises(le.CurveTooShortError, match="loss = 'loss', rate = 'lr'") as caught:
        plan(name, horizon, 0.1)
    rate = float(re.search(r"lower the initial rate to (\S+)", str(caught.value))[1])
    assert plan(name, horizon, rate).rate[0] == pytest.approx(rate, rel=1e-3)


def test_rows_that_count_different_things():
    options = {"performance_column": "accuracy/top1"}
    with pytest.raises(le.LogError, match="steps 1–20 and the rate's rows 50–1000.*--rate"):
        plan("val-by-epoch.jsonl", 300, 0.01, **options)
    assert le.read_log(CASES / "val-by-epoch.jsonl", rate=0.01, **options).step[-1] == 20
    assert le.read_log(CASES / "val-by-epoch.jsonl", loss_column="loss").step[-1] == 1000


@pytest.mark.parametrize("name", ["noise-planned.csv", "noise-called-divergence.csv"])
def test_white_noise(name):
    with pytest.raises(le.LogError, match="does not rise above its noise"):
        plan(name, 100, 0.001)


def test_wall_clock_time(capsys):
    options = ["--rate", "0.001", "--horizon", "200", "--initial-rate", "0.001"]
    assert main(["plan", str(CASES / "wall-clock.csv"), *options]) == 0
    assert "looks like wall-clock time" in capsys.readouterr().err
    assert main(["plan", str(CASES / "wall-clock.csv"), *options, "--count-rows"]) == 0
    output, errors = capsys.readouterr()
    assert re.search(r"reward: +4982\.73", output) and "wall-clock" not in errors


@pytest.mark.slow
def test_a_plot_ignores_the_users_matplotlib_settings(tmp_path):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nsavefig.dpi: 5\n", encoding="utf-8")
    command = ["plan", str(CASES / "steep.csv"), "--horizon", "40", "--initial-rate", "0.01"]
    program = "import sys, learning_effort.cli as cli; sys.exit(cli.main())"
    subprocess.run(
        [sys.executable, "-c", program, *command, "--plot", "theirs.png"],
        cwd=tmp_path,
        env=os.environ | {"MPLBACKEND": "not-installed"},
        check=True,
    )
    assert main([*command, "--plot", str(tmp_path / "plain.png")]) == 0
    assert (tmp_path / "theirs.png").read_bytes() == (tmp_path / "plain.png").read_bytes()


def test_console_output():
    with pytest.raises(le.LogError, match="console output and not a table"):
        plan("console.txt", 10, 0.001)
