import json
import subprocess
import sys

import numpy as np
import pytest

from learning_effort.cli import main

PLAN = ["plan", "run.csv", "--horizon", "10"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    rows = [f"{step},0.01,{np.exp(-0.02 * step) / 2}" for step in range(600)]
    (tmp_path / "run.csv").write_text("\n".join(["step,lr,loss", *rows]), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_summary(capsys):
    assert main([*PLAN, "--beta", "0.1"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    for part in (
        "initial rate: 2.231",
        "final performance: 0.4977",
        "reward: 4.576",
        "flat rate: 0.326",
        "not a recipe",
    ):
        assert part in text


def test_json_output_and_plot(capsys, folder):
    options = ["--initial-rate", "1.776477", "--discount", "0.5", "--json"]
    assert main([*PLAN, *options, "--output", "plan.csv", "--plot", "plan.png"]) == 0
    plan = json.loads(capsys.readouterr().out)
    assert (plan["beta"], plan["reward"]) == pytest.approx((0.1, 0.454599), rel=1e-3)
    saved = np.loadtxt("plan.csv", delimiter=",", skiprows=1).T
    np.testing.assert_allclose(saved, [plan["time"], plan["rate"], plan["performance"]])
    assert (folder / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_a_flat_rate_beyond_the_log_makes_the_gain_a_bound(capsys):
    assert main(["plan", "run.csv", "--horizon", "40", "--beta", "0.1"]) == 0
    assert "at most" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--beta", "-1"], "beta must be positive"),
        (["--beta", "nan"], "beta must be finite"),
        (["--beta", "1", "--discount", "2"], "discount"),
        (["--beta", "1e-6"], "too short"),
        (["--initial-rate", "1000"], "too short"),
        (["--beta", "1", "--loss-column", "nope"], "nope"),
        (["--beta", "1", "--plot", "missing/plan.png"], "cannot write"),
        (["--beta", "1", "--plot", "plan.xyz"], "xyz"),
        (["--beta", "1", "--plot", "run.csv"], "different files"),
    ],
)
def test_a_failure_is_one_line_and_writes_nothing(capsys, folder, options, cause):
    (folder / "old.csv").write_text("kept", encoding="utf-8")
    assert main([*PLAN, *options, "--output", "old.csv"]) == 1
    output, errors = capsys.readouterr()
    assert not output and errors.count("\n") == 1 and cause in errors
    assert sorted(path.name for path in folder.iterdir()) == ["old.csv", "run.csv"]
    assert (folder / "old.csv").read_text(encoding="utf-8") == "kept"


def test_a_missing_log(capsys):
    assert main(["plan", "none.csv", "--horizon", "1", "--beta", "1"]) == 1
    assert "none.csv: No such file" in capsys.readouterr().err


@pytest.mark.parametrize("arguments", [["--help"], [*PLAN, "--beta", "1", "--plot", "a.png"]])
def test_jax_is_never_loaded(arguments):
    blocked = "import sys; sys.modules['jax'] = None"
    program = f"{blocked}; from learning_effort.cli import main; sys.exit(main())"
    subprocess.run([sys.executable, "-c", program, *arguments], check=True, capture_output=True)


def test_writing_out_the_book(folder, root, capsys):
    assert main(["book", "copy"]) == 0
    assert (folder / "copy/memory.md").read_bytes() == (root / "book/memory.md").read_bytes()
    assert not (folder / "copy/_build").exists()
    assert main(["book", "copy", "--student"]) == main(["book", "run.csv"]) == 1
    assert "already exists" in capsys.readouterr().err
    assert (folder / "copy/memory.md").read_bytes() == (root / "book/memory.md").read_bytes()
