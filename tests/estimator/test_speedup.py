"""The speed-up of one group over another, on experiments whose answer is known."""

import warnings

import numpy as np
import pandas as pd
import pytest
from observed_learners import trials

import learning_effort as le

TABLE = trials(np.random.default_rng(0), size=12, leaving=0.3)
CSV = TABLE.to_csv(index=False)


def exact(speedup, first=1):
    rows = [
        (person, group, trial + first, 1 - np.exp(-pace * (trial + 0.5) / scale) / 2, True)
        for group, pace in [("slow", 1), ("fast", speedup)]
        for person, scale in enumerate([30, 50, 80])
        for trial in range(200)
    ]
    return pd.DataFrame(rows, columns=["participant", "group", "trial", "correct", "probe"])


@pytest.mark.parametrize("speedup", [0.3, 1.0, 2.0, 4.7])
@pytest.mark.parametrize("first", [0, 1])
def test_exact_curves_give_the_exact_speedup(speedup, first):
    found = le.fit_speedup(exact(speedup, first), level=0.5)
    assert found.speedup == pytest.approx(speedup, rel=1e-3) and found.from_probes
    assert found.interval[0] < speedup < found.interval[1]


def test_exchanging_the_groups_inverts_the_answer():
    one, other = le.fit_speedup(TABLE), le.fit_speedup(TABLE, fast="Slow", slow="Fast")
    np.testing.assert_allclose(
        [one.speedup, *one.interval], 1 / np.array([other.speedup, *other.interval[::-1]]), 1e-3
    )


def test_only_probes_tell_guessing_from_slow_learning():
    table = trials(np.random.default_rng(0), speedup=1, size=300, guessing=0.4)
    low, high = le.fit_speedup(table, level=0.99).interval
    assert low < 1 < high < 1.4
    for without in (table.drop(columns="probe"), table.assign(probe=False)):
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = le.fit_speedup(without)
        assert "no probe trials" in str(caught[-1].message)
        assert found.interval[0] > 1.2 and not found.from_probes


def test_leaving_at_random_is_harmless_but_leaving_for_doing_badly_draws_a_warning():
    table = trials(np.random.default_rng(0), size=1000, leaving=0.6)
    assert le.fit_speedup(table).speedup == pytest.approx(2, rel=0.1)
    table = trials(np.random.default_rng(0), size=100)
    early = table[table.trial <= 60].groupby(["group", "participant"]).correct.mean()["slow"]
    gone = (table.group == "slow") & table.participant.isin(early.nsmallest(30).index)
    with pytest.warns(le.PlanWarning, match="'slow', those who left early"):
        le.fit_speedup(table[~gone | (table.trial <= 60)])


def test_a_higher_ceiling_or_a_late_first_trial_draws_a_warning():
    rng, table = np.random.default_rng(0), pd.concat([exact(1)] * 30, ignore_index=True)
    ceiling = np.where(table.group == "fast", 0.45, 0.3)
    correct = rng.random(len(table)) < 0.5 + ceiling * (2 * table.correct - 1)
    with pytest.warns(le.PlanWarning, match="differ in shape"):
        le.fit_speedup(table.assign(participant=table.index // 200, correct=correct))
    with pytest.warns(le.PlanWarning, match="first trial is number 21"):
        le.fit_speedup(TABLE.assign(trial=TABLE.trial + 20))


FRAMES = {
    "lists": TABLE.to_dict("list"),
    "shuffled": TABLE.sample(frac=1, random_state=0),
    "nullable": TABLE.convert_dtypes(),
    "categories": TABLE.astype({"group": "category", "participant": "category", "correct": bool}),
    "indexed": TABLE.set_index(["participant", "trial"]),
    "a third group": pd.concat([TABLE, TABLE[TABLE.group == "slow"].assign(group="hurried")]),
    "unanswered trials": pd.concat(
        [TABLE, TABLE.assign(trial=TABLE.trial + 500, correct=pd.NA)]
    ).convert_dtypes(),
}
FILES = {
    "plain": CSV.encode(),
    "excel": CSV.replace("True", "TRUE").replace("\n", "\r\n").encode("utf-8-sig"),
    "german": TABLE.astype({"correct": float})
    .to_csv(index=False, sep=";", decimal=",")
    .replace("True", "WAHR")
    .replace("False", "FALSCH")
    .encode("cp1252"),
    "tabs": CSV.replace(",", "\t").encode("utf-16"),
    "typed": (
        "Study 2,,,,\n\n" + CSV.title().replace(",", " , ").replace("False", "") + ",,,,\n"
    ).encode(),
    "joined": (TABLE[:500].to_csv(index=False) + TABLE[500:].to_csv(index=False)).encode(),
}


@pytest.mark.parametrize("form", [*FRAMES, *FILES, "workbook"])
def test_one_table_however_held_gives_one_answer(tmp_path, form):
    if form in FILES:
        (tmp_path / "trials").write_bytes(FILES[form])
    elif form == "workbook":
        TABLE.to_excel(tmp_path / "trials", engine="openpyxl", index=False)
    found, plain = le.fit_speedup(FRAMES.get(form, tmp_path / "trials")), le.fit_speedup(TABLE)
    assert (found.speedup, *found.interval) == pytest.approx((plain.speedup, *plain.interval))


def changed(column, value):
    return TABLE.assign(**{column: TABLE[column].astype(object).mask(TABLE.index == 4, value)})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.drop(columns="correct"), "no column is called 'correct'.*'participant', 'trial'"),
        (TABLE.assign(Trial=1), "several columns are called 'trial'"),
        (TABLE[TABLE.group == "slow"], r"two groups.*\['slow'\]"),
        (TABLE.replace({"group": {"fast": "paid"}}), "'paid', 'slow'.*fast= and slow="),
        (TABLE[:0], "two groups"),
        (TABLE.assign(correct=1), "does not rise"),
        (TABLE.assign(correct=1 - TABLE.correct), "does not rise"),
        (TABLE.assign(correct=np.random.default_rng(1).random(len(TABLE)) < 0.7), "does not rise"),
        (TABLE[TABLE.participant < 2], "2 participants"),
        (TABLE.assign(probe=TABLE.group == "slow"), "'fast' has 0 participants.*probes"),
        (TABLE[TABLE.trial < 5], "too few trials"),
        (TABLE.assign(trial=TABLE.trial % 40), "line 41 repeats"),
        (changed("correct", -1), "line 5 must have 'correct' from 0 to 1"),
        (changed("correct", "timeout"), "line 5: 'timeout' in column 'correct'"),
        (changed("probe", 7), "line 5 must have 'probe'"),
        (changed("trial", None), "line 5 needs a trial"),
        (changed("participant", None), "line 5 has no participant"),
        (exact(1).assign(correct=lambda t: t.correct / 2 + (t.group == "fast") / 2), "stays ahead"),
    ],
)
def test_bad_input_names_its_cause(table, message):
    with pytest.raises(ValueError, match=message):
        le.fit_speedup(table)
