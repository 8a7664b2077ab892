"""What users made with each release still works. Never remake these files.

A folder holds what was made at the commit that names it. Its notebook is a download's code cells.
Its plans are of run.csv, with OPTIONS. Its checkpoints hold the weights and the state after three
steps of the optimizer below.
"""

import gzip
import inspect
import io
import json
import pickle
import pkgutil
import subprocess
import sys
from pathlib import Path

import jax.numpy as jnp
import nbformat
import numpy as np
import pandas as pd
import pytest
from flax import serialization
from run.kernels import execute

import learning_effort as le
from learning_effort.cli import main

HERE = Path(__file__).parent
RELEASES = "9c0490f", "d4d0210"
INTERFACES = {
    release: json.loads((HERE / release / "interface.json").read_text(encoding="utf-8"))
    for release in RELEASES
}
OPTIONS = ["--beta", "1000", "--horizon", "40", "--discount", "0.99"]


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in RELEASES for name in INTERFACES[release]]
)
def test_a_name_keeps_its_path_and_arguments(release, name):
    found = pkgutil.resolve_name(name)
    if not INTERFACES[release][name]:
        return
    # A leading * marks a keyword-only argument.
    now = [
        "*" * (each.kind == each.KEYWORD_ONLY) + str(each.replace(annotation=each.empty))
        for each in inspect.signature(found).parameters.values()
    ]
    then = INTERFACES[release][name].split(", ")
    positional = [each for each in then if not each.startswith("*")]
    assert now[: len(positional)] == positional and set(then) <= set(now)
    assert all("=" in each for each in set(now) - set(then))


def test_a_name_is_still_defined_where_it_was():
    """Editors import from there, and pickles name that module."""
    modules = json.loads((HERE / "d4d0210" / "definitions.json").read_text(encoding="utf-8"))
    assert {name: getattr(le, name).__module__ for name in modules} == modules


@pytest.mark.slow
@pytest.mark.parametrize(
    ("download", "result"),
    [
        ("9c0490f/own-learner", "first rate 1.17, reward 36.5"),
        ("d4d0210/perceptron", "fig4a: reproduced\n"),
    ],
)
def test_a_downloaded_notebook_runs(download, result):
    notebook = nbformat.read(HERE / f"{download}.ipynb.json", 4)
    execute(notebook)
    outputs = [output for cell in notebook.cells for output in cell.outputs]
    shown = "".join(out.get("text") or out.get("data", {}).get("text/plain", "") for out in outputs)
    assert result in shown and "✓ Correct." in shown


def test_a_claim_in_the_old_form_gets_its_old_verdict(monkeypatch):
    from learning_effort.notebook import claim, claims

    shown = []
    monkeypatch.setattr(claims, "publish", lambda data, _: shown.append(data["text/plain"]))
    claim("x", paper="p", ours="o", criteria={"a": np.True_, "b": False}, spread="s")
    assert shown == ["x: partly\nPaper: p\nOurs: o\nSpread: s\nMet: a\nNot met: b"]


@pytest.mark.parametrize("kind", ["json", "csv"])
@pytest.mark.parametrize("release", RELEASES)
def test_a_saved_plan_means_what_it_did(release, kind, tmp_path):
    def read(content):
        return json.loads(content) if kind == "json" else pd.read_csv(io.BytesIO(content))

    saved = read(gzip.decompress((HERE / release / f"plan.{kind}.gz").read_bytes()))
    main(["plan", str(HERE / "run.csv"), *OPTIONS, "--output", str(tmp_path / f"plan.{kind}")])
    fresh = read((tmp_path / f"plan.{kind}").read_bytes())
    for key in saved:
        if key == "columns":
            assert fresh[key] == saved[key]
        else:
            np.testing.assert_allclose(fresh[key], saved[key], rtol=1e-4, atol=1e-7)
    today = le.plan_from_log(HERE / "run.csv", horizon=40, beta=1000, discount=0.99)
    replayed = le.replay(today.curve, today.objective, saved["rate"])
    assert replayed.reward == pytest.approx(today.reward, rel=1e-6)


@pytest.mark.parametrize("kind", ["pickle", "msgpack"])
@pytest.mark.parametrize("release", RELEASES)
def test_training_resumes_from_a_checkpoint(release, kind):
    optimizer = le.effort_sgd(0.1, beta=0.5, dt=0.1, smoothing=0.5)
    content, blank = (HERE / release / f"checkpoint.{kind}").read_bytes(), jnp.zeros(2)
    weights, state = (
        pickle.loads(content)
        if kind == "pickle"
        else serialization.from_bytes((blank, optimizer.init(blank)), content)
    )
    updates, state = optimizer.update(weights, state, weights, value=weights @ weights / 2)
    np.testing.assert_allclose(weights + updates, [0.89885217, -0.44942608], rtol=1e-6)
    np.testing.assert_allclose(state[0], [1.408367, 1.091749, 4, 0], rtol=1e-6)


@pytest.mark.parametrize(
    ("module", "folder", "key"),
    [("rats", "masis2023", "groups"), ("logs.departure", "loss-curves", "runs")],
)
def test_a_command_that_remakes_a_summary(outside_data, module, folder, key):
    command = [sys.executable, "-m", f"learning_effort.{module}", outside_data / folder]
    assert json.loads(subprocess.check_output(command))[key]
