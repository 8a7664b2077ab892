"""Plant errors in a copy of the project, one at a time, and see each caught: make planted."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
LIBRARY = "src/learning_effort/"


class Error(NamedTuple):
    """`guard` is a chapter to build, or tests to run. Its output must hold `symptom`."""

    what: str
    path: str
    old: str
    new: str
    guard: str
    symptom: str


def equation(what, chapter, old, new, symptom="is off by"):
    return Error(f"equation: {what}", f"book/{chapter}.md", old, new, chapter, symptom)


def code(what, path, old, new, tests):
    return Error(f"library: {what}", LIBRARY + path, old, new, f"tests/{tests}", "1 failed")


def figure(what, chapter, old, new):
    tests = f"tests/notebooks/{chapter}.ipynb"
    return Error(f"figure: {what}", f"book/{chapter}.md", old, new, tests, "a figure changed")


ERRORS = [
    equation(
        "sine for cosine, on the page alone",
        "perceptron",
        r"\cos(\sigma^2 \theta T).",
        r"\sin(\sigma^2 \theta T).",
        symptom="no nb.check_equation has this equation",
    ),
    # The rest change the equation in its check as well.
    equation("sine for cosine", "perceptron", r"\cos(\sigma^2 \theta", r"\sin(\sigma^2 \theta"),
    equation("σ² for σ⁴", "perceptron", r"\frac{\sigma^4 d^2}", r"\frac{\sigma^2 d^2}"),
    equation("a sign in HJB", "hjb", r"C(\mu) + \lambda \mu", r"C(\mu) - \lambda \mu"),
    equation("6 for 12 in the value", "control-primer", r"{12\beta}", r"{6\beta}"),
    equation("no 2 in the drift", "discounting", r"= 2r\beta\mu^2", r"= r\beta\mu^2"),
    equation("γ once in the exact law", "discounting", r"\gamma^{\,2(u", r"\gamma^{\,(u"),
    equation("no 2 in the kernel", "memory", r"{2 n \sigma_k^2}", r"{n \sigma_k^2}"),
    code("the law's base rate", "plan/law.py", "5 - base_rate", "5 + base_rate", "plan"),
    code(
        "the clock solver's discount",
        "solvers/clock/shooting.py",
        "drag = impatience * widths",
        "drag = 1.1 * impatience * widths",
        "solvers",
    ),
    code(
        "the optimiser's cost",
        "solvers/autodiff.py",
        "- self.cost.marginal(",
        "- 1.1 * self.cost.marginal(",
        "solvers",
    ),
    code("the perceptron's σ", "solvers/perceptron.py", "sigma) ** 3", "sigma) ** 2", "solvers"),
    code("the series' factor", "solvers/homotopy.py", "(4 * BETA)", "(2 * BETA)", "solvers"),
    code("the best flat rate", "solvers/search.py", "best * flat", "0.95 * best * flat", "solvers"),
    code(
        "the margin in the allocation's bound",
        "solvers/allocation/bounding.py",
        "performance + lift",
        "performance + 0 * lift",
        "solvers/test_allocation.py",
    ),
    code(
        "the memory's kernel",
        "estimator/memory.py",
        "(2 * (len(seen) - 1)",
        "((len(seen) - 1)",
        "estimator",
    ),
    code(
        "the running sums' decay",
        "estimator/memory.py",
        "self.fade * sums +",
        "sums +",
        "estimator",
    ),
    code(
        "a cost's factor",
        "costs/__init__.py",
        "return self.beta *",
        "return 1.05 * self.beta *",
        "solvers",
    ),
    code(
        "the simulator's sign",
        "simulators/training.py",
        "(valued) - costs",
        "(valued) + costs",
        "simulators",
    ),
    figure(
        "a reward's sign",
        "strategies",
        "run.time, run.cumulative_reward",
        "run.time, -run.cumulative_reward",
    ),
    figure("swapped lines", "rats", '"two Gaussians"][0], color', '"two Gaussians"][1], color'),
    figure("a line 3% too high", "control-primer", "plot(time, rate,", "plot(time, 1.03 * rate,"),
    figure(
        "a flipped map", "push-or-give-up", "horizons, by_horizon,", "horizons[::-1], by_horizon,"
    ),
    figure(
        "a slider's line",
        "strategies",
        "time, run.rate[::7], ink",
        "time, 0.9 * run.rate[::7], ink",
    ),
]


def plant(error, copy):
    path = copy / error.path
    text = path.read_text(encoding="utf-8")
    if error.old not in text:
        raise LookupError(f"{error.path} no longer holds {error.old!r}; update this error")
    path.write_text(text.replace(error.old, error.new), encoding="utf-8")
    if error.guard.endswith(".ipynb"):
        # With the code changed in the stored copy too, only the digest is left to notice.
        notebook = json.loads((copy / error.guard).read_text(encoding="utf-8"))
        for cell in notebook["cells"]:
            cell["source"] = "".join(cell["source"]).replace(error.old, error.new)
        (copy / error.guard).write_text(json.dumps(notebook), encoding="utf-8")


def run(guard, error=None):
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in ("src", "book", "tests"):
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("_build"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        if error:
            plant(error, copy)
        if guard.startswith("tests/"):
            command = ["-m", "pytest", "-x", "-q", guard]
        else:
            command = ["-c", "from jupyter_book.cli.main import main; main()", "build", "book"]
            # The other pages keep only their titles, so that links to them resolve.
            for page in set((copy / "book").glob("*.md")) - {copy / "book" / f"{guard}.md"}:
                title = re.search(r"^# .*", page.read_text(encoding="utf-8"), re.M)[0]
                page.write_text(title, encoding="utf-8")
        return subprocess.run(
            [sys.executable, *command],
            cwd=copy,
            env=os.environ | {"PYTHONPATH": str(copy / "src")},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )


def is_caught(error):
    result = run(error.guard, error)
    caught = result.returncode != 0 and error.symptom in result.stdout
    print(f"{'caught' if caught else 'MISSED'}  {error.what} ({error.guard})", flush=True)
    return caught


def main(word=""):
    """With a word, plant only the errors whose description holds it."""
    errors = [error for error in ERRORS if word in error.what]
    guards = sorted({error.guard for error in errors})
    with ThreadPoolExecutor(2) as pool:
        for guard, result in zip(guards, pool.map(run, guards), strict=True):
            if result.returncode:
                sys.exit(f"{guard} fails with no error planted:\n{result.stdout[-3000:]}")
        print(f"all {len(guards)} guards pass with no error planted", flush=True)
        caught = sum(pool.map(is_caught, errors))
    print(f"{caught} of {len(errors)} planted errors were caught")
    sys.exit(not errors or caught < len(errors))


if __name__ == "__main__":
    main(*sys.argv[1:])
