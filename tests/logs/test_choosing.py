"""One run, laid out as trainers and people lay it out."""

import json

import numpy as np
import pandas as pd
import pytest

import learning_effort as le

N = np.arange(40)
STEP, LOSS, RATE = 50 * N + 50, np.round(0.3 + 2 * np.exp(-N / 8), 6), 0.002 - N / 40_000
SECONDS, OTHER = np.round(31.7 * N + np.sin(N) + 30, 2), np.round(1.4 + np.cos(N) / 9, 4)
CLOCK = 50 * (0.002 * N - N**2 / 80_000)


def table(**columns):
    return pd.DataFrame({name.replace("__", "/"): values for name, values in columns.items()})


def interleaved(*frames):
    return pd.concat(frames).sort_index(kind="stable")


def records(frame):
    return [row.dropna().to_dict() for _, row in frame.astype(object).iterrows()]


def json_lines(frame):
    return "\n".join(map(json.dumps, records(frame)))


def read(tmp_path, content, **options):
    text = content if isinstance(content, str) else content.to_csv(index=False)
    (tmp_path / "log").write_text(text, encoding="utf-8")
    return le.read_log(tmp_path / "log", **options)


PLAIN = table(step=STEP, lr=RATE, loss=LOSS)
BY_STEP = {
    "lightning": interleaved(
        pd.DataFrame({"step": STEP, "lr-AdamW/pg1": RATE, "lr-AdamW/pg2": RATE}),
        table(epoch=N // 8, step=STEP, train_loss_step=LOSS),
        table(epoch=N // 8, step=STEP, val_loss=OTHER, train_loss_epoch=OTHER)[7::8],
    ),
    "hugging face preferences": json.dumps(
        {
            "global_step": 2000,
            "log_history": [
                *records(table(step=STEP, learning_rate=RATE, loss=LOSS, rewards__chosen=OTHER)),
                {"step": 2000, "train_loss": 0.7, "train_runtime": 99.1},
            ],
            "stateful_callbacks": {"control": {"args": {}}},
        }
    ),
    "llama factory": table(
        current_steps=STEP,
        total_steps=2000,
        loss=LOSS,
        reward=None,
        learning_rate=RATE,
        epoch=N / 9,
    ).to_json(orient="records", lines=True),
    "mmengine": json_lines(
        interleaved(
            table(base_lr=RATE, lr=RATE, loss=LOSS, time=OTHER, epoch=N // 4, iter=STEP, step=STEP),
            table(accuracy__top1=N, time=OTHER, step=N // 4)[3::4],
        )
    ),
    "ppo": table(
        time__iterations=N,
        time__total_timesteps=STEP,
        time__time_elapsed=SECONDS,
        rollout__ep_len_mean=OTHER,
        rollout__ep_rew_mean=-LOSS,
        eval__mean_reward=OTHER,
        train__n_updates=N,
        train__loss=OTHER,
        train__learning_rate=RATE,
    ),
    "sac by tag": table(
        step=STEP, charts__episodic_return=-LOSS, losses__qf_loss=OTHER, charts__learning_rate=RATE
    ).melt("step", var_name="tag"),
    "a language model's reward": PLAIN.assign(loss=0.0, reward=-LOSS, reward_std=OTHER),
    "extreme rewards": table(
        timesteps=STEP, lr=RATE, MaxReturn=OTHER, AverageReturn=-LOSS, policy_loss=OTHER
    ),
    "an index of batches": table(iteration=STEP, batch_idx=STEP - 1, lr=RATE, loss=LOSS),
    "a constant step": table(steps=2000, iteration=STEP, lr=RATE, loss=LOSS),
    "an empty loss": table(step=STEP, lr=RATE, loss=None, val_loss=LOSS),
    "time alone": table(time=STEP, lr=RATE, loss=LOSS),
    "an index with gaps": PLAIN.set_index("step").rename_axis(None).to_csv(),
    "pandas' json": PLAIN.to_json(),
    "pandas' json with an index": PLAIN.set_index("step").to_json(),
    "pandas' json by rows": PLAIN.to_json(orient="split"),
    "json below a comment": "# run 3\n" + json_lines(PLAIN),
    "nested lists": json.dumps({"config": {"layers": [8, 8]}, "history": PLAIN.to_dict("list")}),
    "rows under any key": json.dumps({"name": "a", "metrics": records(PLAIN)}, indent=1),
    "a column of messages": PLAIN.assign(top1=N, note=[f"loss: {each}" for each in LOSS]),
}
BY_ROW = {
    "keras": table(epoch=N, accuracy=OTHER, learning_rate=RATE, loss=LOSS, val_loss="NA"),
    "keras history": json.dumps(
        {"loss": LOSS.tolist(), "val_loss": OTHER[::5].tolist(), "lr": RATE.tolist()}
    ),
    "ultralytics": table(
        epoch=N,
        time=SECONDS,
        train__box_loss=LOSS,
        val__box_loss=OTHER,
        lr__pg0=RATE,
        lr__pg1=RATE,
    ),
    "episodes": table(episode=N, t=SECONDS, episode_reward=-LOSS, actor_loss=OTHER, lr=RATE),
    "lengths of episodes": table(episode=N, steps=N * 37 % 61, reward=-LOSS, avg_reward=N, lr=RATE),
    "one epoch": table(epoch=1, loss=LOSS, lr=RATE),
    "durations": table(time=OTHER, loss=LOSS, lr=RATE),
    "dates": table(time=1.7e9 + SECONDS, loss=LOSS, lr=RATE),
    "times of day": table(time=[f"12:{n:02}:00" for n in N], loss=LOSS, lr=RATE),
}


@pytest.mark.parametrize("form", BY_STEP | BY_ROW)
def test_the_right_columns_are_chosen(tmp_path, form):
    log = read(tmp_path, (BY_STEP | BY_ROW)[form])
    step, clock = (STEP, CLOCK) if form in BY_STEP else (N, CLOCK / 50)
    np.testing.assert_allclose([log.step, log.clock, log.performance], [step, clock, -LOSS])


@pytest.mark.parametrize(
    ("frame", "warning", "options", "step"),
    [
        (PLAIN.assign(head_lr=9 * RATE), "differs from 'head_lr'", {"rate_column": "lr"}, STEP),
        (table(seen=STEP, lr=RATE, loss=LOSS), "by 'seen'", {"step_column": "seen"}, STEP),
        (table(epoch=N // 8, lr=RATE, loss=LOSS), "'epoch' is not taken", None, N),
    ],
)
def test_a_doubtful_choice_is_not_silent(tmp_path, frame, warning, options, step):
    with pytest.warns(le.PlanWarning, match=warning):
        log = read(tmp_path, frame)
    np.testing.assert_array_equal((read(tmp_path, frame, **options) if options else log).step, step)


@pytest.mark.parametrize("name", ["batch", "batch_idx", "step", "iter"])
@pytest.mark.parametrize("rows", [3, 7, 20, 33])
@pytest.mark.parametrize(("first", "stride"), [(0, 1), (1, 1), (0, 50), (50, 50)])
def test_a_count_that_restarts_with_each_epoch_is_read(tmp_path, name, rows, first, stride):
    frame = table(epoch=1 + N // rows, **{name: first + stride * (N % rows)}, lr=RATE, loss=LOSS)
    with_total = frame.assign(num_epochs=20).iloc[:, ::-1]
    for form in (frame, frame[::-1], with_total, frame.assign(iterations=first + stride * N)):
        np.testing.assert_array_equal(read(tmp_path, form).step, first + stride * N)
    np.testing.assert_array_equal(read(tmp_path, frame, step_column=name).step, first + stride * N)


def test_epochs_that_are_inferred_or_thinly_logged_draw_a_warning(tmp_path):
    with pytest.warns(le.PlanWarning, match="restart of 'batch'.*separate runs"):
        np.testing.assert_array_equal(
            read(tmp_path, table(batch=N % 7, lr=RATE, loss=LOSS)).step, N
        )
    with pytest.warns(le.PlanWarning, match="a guess: 200 steps"):
        read(tmp_path, table(epoch=N // 2, batch=100 * (N % 2), lr=RATE, loss=LOSS))


def test_epochs_that_were_not_logged_still_count(tmp_path):
    kept = np.isin(N // 4, [0, 1, 4, 9])
    frame = table(epoch=N // 4, batch=N % 4, lr=RATE, loss=LOSS)[kept]
    np.testing.assert_array_equal(read(tmp_path, frame).step, N[kept])


def test_epochs_may_differ_in_length_and_be_resumed_but_not_be_run_twice(tmp_path):
    epoch = np.searchsorted([9, 25, 31], N, side="right")
    frame = table(epoch=epoch, batch=N - np.array([0, 9, 25, 31])[epoch], lr=RATE, loss=LOSS)
    for form in (frame, pd.concat([frame[:29], frame[25:]])):
        np.testing.assert_allclose(read(tmp_path, form).clock, CLOCK / 50)
    with pytest.raises(le.LogError, match="several runs"):
        read(tmp_path, pd.concat([frame, frame]))
    resumed = pd.concat([PLAIN[:29], PLAIN[25:]]).rename(columns={"step": "batch"})
    np.testing.assert_allclose(read(tmp_path, resumed).clock, CLOCK)


@pytest.mark.parametrize(
    ("name", "times"), [("t", SECONDS), ("time", SECONDS.round()), ("Time (s)", STEP)]
)
def test_wall_clock_time_is_not_taken_for_the_step_in_silence(tmp_path, name, times):
    frame = table(**{name: times}, lr=RATE, loss=LOSS)
    with pytest.warns(le.PlanWarning, match="wall-clock.*--count-rows.*--step-column"):
        read(tmp_path, frame)
    np.testing.assert_array_equal(read(tmp_path, frame, count_rows=True).step, N)
    np.testing.assert_array_equal(read(tmp_path, frame, step_column=name).step, times)
    with pytest.raises(le.LogError, match="not both"):
        read(tmp_path, frame, step_column=name, count_rows=True)


@pytest.mark.parametrize("extra", ["run{} - loss", "lr_{}", "part{}_loss", "weights {} (norm)"])
def test_a_wider_table_is_not_read_more_often(tmp_path, monkeypatch, extra):
    passes, read_csv = [], pd.read_csv
    monkeypatch.setattr(pd, "read_csv", lambda *a, **k: passes.append(1) or read_csv(*a, **k))
    counts = []
    for width in (5, 50):
        frame = table(
            lr=RATE, loss=None, acc=-LOSS, **{extra.format(i): None for i in range(width)}
        )
        np.testing.assert_allclose(read(tmp_path, frame).performance, -LOSS)
        counts.append(len(passes))
    assert counts[1] == 2 * counts[0]


def test_a_run_is_read_with_its_own_rate(tmp_path):
    runs = pd.DataFrame({"Step": STEP, "a - loss": OTHER, "a - lr": 1.0})
    runs = runs.join(pd.DataFrame({"b - loss": LOSS, "b - lr": RATE})[:20])
    with pytest.raises(le.LogError, match=r"\('a - loss', 'b - loss'\).*--loss-column"):
        read(tmp_path, runs)
    np.testing.assert_allclose(read(tmp_path, runs, loss_column="b - loss").clock, CLOCK[:20])


@pytest.mark.parametrize("names", [("adam", "sgd"), ("a/loss", "b/loss"), ("val_loss", "loss")])
@pytest.mark.parametrize("rate", [None, 0.1])
def test_a_measure_may_end_before_its_neighbour(tmp_path, names, rate):
    frame = table(step=STEP, lr=RATE, **{names[0]: np.where(N < 20, LOSS, np.nan), names[1]: OTHER})
    assert len(read(tmp_path, frame, loss_column=names[0], rate=rate).step) == 20


@pytest.mark.parametrize("rate", [None, 0.1])
def test_empty_cells_beside_an_accuracy_are_a_divergence(tmp_path, rate):
    frame = PLAIN.assign(loss=np.where(N < 20, LOSS, np.nan), accuracy=OTHER)
    with pytest.raises(le.LogError, match="after step 1000.*diverged.*delete the later rows"):
        read(tmp_path, frame, rate=rate)
    assert len(read(tmp_path, frame[frame.step <= 1000], rate=rate).step) == 20


@pytest.mark.parametrize("first", [1, 3, 20, 39])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e4])
@pytest.mark.parametrize("noise", [0, 0.2])
def test_a_collapse_to_zero_is_a_divergence(tmp_path, first, scale, noise):
    loss = scale * LOSS * np.random.default_rng(first).lognormal(0, noise, 40) * (first > N)
    with pytest.raises(le.LogError, match=f"diverged at step {STEP[first]},"):
        read(tmp_path, PLAIN.assign(loss=loss))


@pytest.mark.parametrize(
    "loss",
    [np.round(np.exp(-N / 3), 4), np.round(np.exp(-N / 6), 2), np.maximum(1 - N / 25.5, 0)],
    ids=["rounded", "counted", "hinge"],
)
def test_a_loss_may_reach_zero_by_learning(tmp_path, loss):
    assert loss[-1] == 0
    np.testing.assert_allclose(read(tmp_path, PLAIN.assign(loss=loss)).performance, -loss)


@pytest.mark.parametrize("every", [1, 10, 50, 100])
def test_a_rate_set_each_epoch_holds_however_often_the_loss_is_logged(tmp_path, every):
    starts, steps = np.arange(0, 800, 100), np.arange(every - 1, 800, every)
    rows = [table(step=starts, lr=0.5 ** (starts / 100)), table(step=steps, loss=1 / (1 + steps))]
    summed = np.append(0, np.cumsum(0.5 ** (np.arange(800) // 100)))[steps]
    log = read(tmp_path, pd.concat(rows).sort_values("step", kind="stable"))
    np.testing.assert_allclose(log.clock, summed - summed[0])


def test_a_rate_counted_in_epochs_beside_a_loss_counted_in_steps(tmp_path):
    rows = interleaved(table(step=N, lr=RATE), table(step=STEP, loss=LOSS))
    with pytest.raises(le.LogError, match="steps 50–2000 and the rate's rows 0–39"):
        read(tmp_path, json_lines(rows))


def test_lists_that_do_not_line_up_are_named(tmp_path):
    lists = {"step": STEP.tolist(), "loss": LOSS.tolist(), "lr": [0.1] * 41}
    with pytest.raises(le.LogError, match="--rate.*left out for another length: 'lr'"):
        read(tmp_path, json.dumps(lists))
    np.testing.assert_allclose(read(tmp_path, json.dumps(lists), rate=0.1).clock, 5 * N)


def test_advice_to_keep_one_run_or_sort_works(tmp_path):
    with pytest.raises(le.LogError, match="keep one run"):
        read(tmp_path, pd.concat([PLAIN, PLAIN]).assign(time=np.arange(80)))
    restarting = table(step=N % 20, lr=RATE, loss=LOSS)
    with pytest.raises(le.LogError, match="counter was reset.*--count-rows"):
        read(tmp_path, restarting)
    np.testing.assert_array_equal(read(tmp_path, restarting, count_rows=True).step, N)
    shuffled = PLAIN.sample(frac=1, random_state=0).assign(time=SECONDS)
    with pytest.raises(le.LogError, match="sort the log by step"):
        read(tmp_path, shuffled)
    np.testing.assert_allclose(read(tmp_path, shuffled.sort_values("step")).clock, CLOCK)


@pytest.mark.parametrize(
    "line",
    [
        "iter {0}: loss {2}, time 31.2ms, lr {1}",
        "Epoch {0}/2000\n50/50 [======] - 1s 9ms/step - loss: {2} - lr: {1}",
        "{{'loss': {2}, 'learning_rate': {1}, 'epoch': {0}}}",
        "[2024-05-01 10:00:00] INFO step={0} lr={1} train_loss={2}",
        "------\n| rollout/ | |\n|    ep_rew_mean | {2} |\n|    total_timesteps | {0} |",
    ],
)
def test_console_output_is_named(tmp_path, line):
    rows = [line.format(*row) for row in zip(STEP, RATE, LOSS, strict=True)]
    with pytest.raises(le.LogError, match="console output"):
        read(tmp_path, "\n".join(rows))


@pytest.mark.parametrize(
    ("frame", "options", "note"),
    [
        (PLAIN[:3], {}, "read step = 'step', loss = 'loss', rate = 'lr'"),
        (PLAIN.assign(lr=0), {}, "read step = 'step', loss = 'loss', rate = 'lr'"),
        (table(acc=LOSS), {"rate": 1}, "read rows counted as steps, performance = 'acc'"),
        (PLAIN, {"step_column": "x"}, "the columns are 'step', 'lr', 'loss'"),
        (PLAIN.drop(columns="lr"), {}, "the columns are 'step', 'loss'"),
    ],
)
def test_an_error_says_which_columns_were_read(tmp_path, frame, options, note):
    frame.to_csv(tmp_path / "log.csv", index=False)
    with pytest.raises(le.LogError, match=rf"\({note}\)$"):
        le.plan_from_log(tmp_path / "log.csv", horizon=10, beta=1, **options)
