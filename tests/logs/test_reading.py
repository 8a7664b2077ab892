"""Every way of saving a log gives the same measurements, or an error that names the cause."""

import json

import numpy as np
import pandas as pd
import pytest

import learning_effort as le
from learning_effort.logs import tables

STEP = np.arange(0, 3000, 100)
RATE = np.round(0.002 - STEP / 3e6, 10)
LOSS = np.round(1.5 + np.exp(-STEP / 900), 6)
ROWS = list(zip(STEP.tolist(), RATE.tolist(), LOSS.tolist(), strict=True))


def lines(header="step,lr,loss", row="{},{},{}", rows=ROWS):
    return header + "\n" + "".join(row.format(*values) + "\n" for values in rows)


CLEAN = lines()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
ABANDONED = [(s, r, loss + 0.01) for s, r, loss in ROWS[10:15]]
SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": ("Résumé – essai n°2\n" + EUROPEAN).encode("cp1252"),
    "cyrillic page": ("Опыт\n" + CLEAN).encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": EUROPEAN,
    "excel hint": "sep=;\n" + EUROPEAN,
    "grouped steps": lines(row='"{:,}",{},{}'),
    "european grouped": lines("step;lr;loss", "{:,};{};{}").translate(str.maketrans(",.", ".,")),
    "quoted commas": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "case": lines(" Step , Learning Rate , LOSS (nats) "),
    "title": "Loss by step, lr sweep\n\n" + CLEAN,
    "padded title": "loss,,\n,,\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "comments": "# run 3\n# " + CLEAN + "# done, at last, really, yes\n",
    "trailing delimiter": lines(row="{},{},{},"),
    "index column": lines(",step,lr,loss", "0,{},{},{}"),
    "lightning": lines(
        "epoch,lr-SGD,lr-SGD-momentum,step,train_loss,val_loss", "0,{1},0.9,{0},,\n0,,,{0},{2},"
    ),
    "wandb": lines(
        '"Step","a-1 - _step","a-1 - train/loss","a-1 - train/loss__MIN","a-1 - lr"',
        '"{0}","{0}","{2}","0","{1}"',
    ),
    "wandb history": lines("_step,_runtime,trainer/global_step,lr,loss", "1,2,{},{},{}"),
    "tags": lines("step,tag,value", "{0},train/lr,{1}\n{0},train/loss,{2}"),
    "resumed": lines(rows=ROWS[:10] + ABANDONED + ROWS[10:]),
    "resumed with header": lines(rows=ROWS[:10] + ABANDONED) + lines(rows=ROWS[10:]),
    "wandb beside a trainer's step": lines("_step,time,iter_num,lr,loss", "1,2,{},{},{}"),
    "split in brackets": lines("step,lr,train_loss,loss (val)", "{},{},{},9"),
    "hugging face": json.dumps(
        {"log_history": [dict(step=s, learning_rate=r, loss=v) for s, r, v in ROWS]}, indent=1
    ),
    "newest first": lines(rows=ROWS[::-1]),
    "json lines": lines("", '{{"step": {}, "lr": {}, "loss": {}, "note": null}}'),
    "sparse json": lines(
        "", '{{"step": {0}, "lr": {1}}}\n{{"step": {0}, "train": {{"loss": {2}}}}}'
    ),
    "json array": json.dumps([dict(step=s, lr=r, loss=v) for s, r, v in ROWS], indent=1),
}


def read(tmp_path, content, name="log.csv", **options):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return le.read_log(path, **options)


def assert_clean(log):
    np.testing.assert_array_equal(log.step, STEP)
    np.testing.assert_allclose(log.clock, 0.002 * STEP - STEP**2 / 6e6, rtol=1e-6)
    np.testing.assert_allclose(log.performance, -LOSS)


@pytest.mark.parametrize("form", SAME)
def test_forms_that_mean_the_same(tmp_path, form):
    assert_clean(read(tmp_path, SAME[form]))


def test_a_workbook_with_a_title_and_a_cover_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
        pd.DataFrame([["notes"]]).to_excel(book, sheet_name="cover")
        cells = [["My run", "", ""], ["Step", "LR", "Loss"], *ROWS[:5], [None] * 3, *ROWS[5:]]
        pd.DataFrame(cells).to_excel(book, sheet_name="run", header=False, index=False, startcol=1)
    assert_clean(le.read_log(tmp_path / "log.xlsx"))


def test_options_name_other_columns(tmp_path):
    content = lines("шаг,k,errors,loss", "{},{},{},0").encode("cp1251")
    names = dict(step_column="шаг", rate_column="K", loss_column="errors", encoding="cp1251")
    assert_clean(read(tmp_path, content, **names))


def test_tensorboard_with_a_constant_rate(tmp_path):
    export = lines("Wall time,Step,Value", "1.7e9,{0},{2}")
    for log in (
        read(tmp_path, export, "run-a-tag-train_loss.csv", rate=0.5),
        read(tmp_path, export, rate=0.5, loss_column="Value"),
        read(tmp_path, json.dumps([[1.7e9, s, v] for s, _, v in ROWS]), "loss.json", rate=0.5),
    ):
        np.testing.assert_allclose([log.clock, log.performance], [STEP / 2, -LOSS])
    with pytest.raises(le.LogError, match="--loss-column"):
        read(tmp_path, export, rate=0.5)


def test_accuracy_in_percent(tmp_path):
    log = read(tmp_path, lines("step,lr,val_acc", "{0},{1},{0}%"))
    np.testing.assert_allclose(log.performance, STEP / 100)


def test_a_lone_nan_is_skipped_with_a_warning(tmp_path):
    with pytest.warns(le.PlanWarning, match="skipped 1"):
        assert len(read(tmp_path, CLEAN.replace(str(LOSS[5]), "nan")).step) == 29


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (b"\x89PNG\0\1\2" + b"x" * 50, "not text"),
        (b"PK\x03\x04broken", "xlsx"),
        (lines(rows=ROWS[:3]), "too few rows"),
        (lines("1,2,3"), "no step column"),
        (lines("step,x,loss"), "--rate"),
        (lines("step,lr,a - loss,b - loss", "{0},{1},{2},{2}"), "several columns"),
        (CLEAN + "3000,0.001,nan\n", "diverged"),
        (CLEAN + "3000,0.001,inf\n3100,0.001,inf\n", "diverged.*3000"),
        (CLEAN + "".join(f"{s},0.001,\n" for s in range(3000, 4000, 100)), "diverged"),
        (SAME["json lines"] + '{"step": 3000, "lr": 0.001, "loss": NaN}', "diverged"),
        (SAME["json lines"] + '{"step": 30', "line 32"),
        (CLEAN + "3000,0.001,oops\n", "line 32: 'oops'"),
        (CLEAN + ",0.001,1.5\n", "line 32 has a loss but no step"),
        (CLEAN + "3000,-1,1.5\n", "negative"),
        (CLEAN.replace(".", ","), "more values than the header"),
        (EUROPEAN + "3000;0.001;1.5\n", "decimal mark"),
        (lines("step;lr;loss", "{0};1;1,234"), "decimal mark"),
        (lines(rows=ROWS + ROWS[:9]), "several runs"),
        (lines(rows=ROWS * 2), "several runs"),
        (lines(rows=ROWS[:4] + ROWS), "counter was reset"),
        (lines(row="{0},{1},{2}\n{0},{1},9"), "several different values"),
        (lines(rows=np.random.default_rng(0).permutation(ROWS)), "not in order"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 32 else "",
)
def test_errors_name_the_cause(tmp_path, content, cause):
    with pytest.raises(le.LogError, match=cause):
        read(tmp_path, content)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(tables.MAX_BYTES + 1)
    with pytest.raises(le.LogError, match="past the limit"):
        le.read_log(tmp_path / "huge.csv")
