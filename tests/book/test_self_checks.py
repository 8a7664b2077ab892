"""A self-check must reject every altered solution that computes something different."""

import ast
import re
import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest
from chapters import TEACHING, TEXT, chapter_cells
from mutants import mutants
from scipy.optimize import brentq
from scipy.stats import norm

from learning_effort import notebook as nb


def sizes(rng, count=None):
    return np.exp(rng.uniform(-2, 2, count))


def a_run(rng):
    time = np.linspace(0, 3 * sizes(rng), 400)
    return time, np.sqrt(time), sizes(rng) / (1 + time), sizes(rng), rng.uniform(0.2, 1)


def rising(rng, count):
    return np.cumsum(sizes(rng, count))


def a_staircase(rng):
    return np.append(0, rising(rng, 3)), np.append(0, rising(rng, 3)), *sizes(rng, 2)


def dealt(rng):
    dealings = rng.permuted(np.tile([True, False], (12, 1))[:, [0, 1, 0, 1, 1]], axis=1)
    return rng.normal(size=5), dealings


def remembered(rng):
    seen, stored = rng.normal(size=rng.integers(2, 5)), rng.normal(size=(3, 5))
    return seen, stored, sizes(rng), rng.uniform(0.1, 1), sizes(rng)


# Random arguments for each solution. They decide which mutants compute something new.
ARGUMENTS = {
    "score": a_run,
    "stairs_reward": lambda rng: (sizes(rng, 3), *sizes(rng, 2)),
    "reactive_reward": lambda rng: (*sizes(rng, 3) / 4, 0.1, int(rng.integers(1, 20))),
    "bounds": a_staircase,
    "response": lambda rng: sizes(rng, 2),
    "step_back": lambda rng: (rising(rng, 4), rising(rng, 4), sizes(rng, 3), *sizes(rng, 3) / 3),
    "safe_rate": lambda rng: sizes(rng, 4),
    "limited_rate": lambda rng: sizes(rng, 3),
    "fitted_cost": lambda rng: (np.append(sizes(rng, 4), 0), rising(rng, 5)),
    "expected_cost": lambda rng: (rng.normal(), sizes(rng)),
    "rescale": lambda rng: (sizes(rng, 4), *sizes(rng, 3)),
    "mean_reward": lambda rng: (np.linspace(0, 2, 5), sizes(rng, 5), rng.random(), sizes(rng)),
    "log_weights": lambda rng: (sizes(rng, 3) ** 4, int(rng.integers(1, 50)), sizes(rng) / 4),
    "forecast_now": remembered,
    "first_root": lambda rng: sizes(rng, 4),
    "optimal_reward": lambda rng: sizes(rng, 4),
    "march_back": lambda rng: (sizes(rng, 4), *sizes(rng, 3)),
    "mode_one": lambda rng: (rng.normal(), *sizes(rng, 2), rng.uniform(0.05, 1)),
    "pade": lambda rng: (rng.normal(size=2 * rng.integers(1, 4) + 1), rng.normal()),
    "reward_rate": lambda rng: (rng.random(6) < 0.6, sizes(rng, 6)),
    "p_value": dealt,
    "rate_or_rest": lambda rng: (sizes(rng) - 0.5, *sizes(rng, 2)),
    "trusting_reward": lambda rng: (rng.normal(size=6) / 3, *rng.uniform(0.1, 1, 4), 0.1),
    "mean_earnings": lambda rng: (sizes(rng, 5), *sizes(rng, 2)),
    "shortest_horizon": lambda rng: sizes(rng, 3),
    "stage_rewards": lambda rng: (sizes(rng, 3), sizes(rng, 3), *sizes(rng, 2)),
    "clocks_at": lambda rng: (sizes(rng, 3), sizes(rng, 3), sizes(rng)),
    "outlook": lambda rng: (rising(rng, 5), rising(rng, 5)),
    "wound_clock": lambda rng: (sizes(rng, 4), *sizes(rng, 2)),
    "euler_losses": lambda rng: (sizes(rng, 3) / 5, sizes(rng, 2), sizes(rng, 2)),
    "matched_deadline": lambda rng: sizes(rng, 3),
    "rate_from": lambda rng: (sizes(rng, 5), sizes(rng, 3)),
    "staged_loss": lambda rng: (*sizes(rng, (2, 3)) / 2, *sizes(rng, (3, 2))),
    "implied_beta": lambda rng: sizes(rng, 3),
    "extended": lambda rng: (rising(rng, 7), rising(rng, 7)[::-1], 50 + sizes(rng, 2)),
}
EXERCISES = {
    solution: (chapter, check)
    for chapter in TEACHING
    for check, solution in re.findall(r"(\w+)\.verify\(\s*solution=(\w+)", TEXT[chapter])
}

each_exercise = pytest.mark.parametrize(
    "name", EXERCISES, ids=lambda name: f"{EXERCISES[name][0]}-{name}"
)

# Wrong answers that agree with the right one at round numbers.
WRONG = [
    ("safe_rate", "np.sqrt(max(guess - performance, 0) * beta)"),
    ("shortest_horizon", "3"),
    ("rescale", "rates * np.sqrt(budget)"),
    ("log_weights", "(x := -distances / (2 * width)) - np.logaddexp.reduce(x)"),
    *(
        ("mode_one", f"gradient**2 * time_left / beta**{q} / (2 - time_left * np.log(discount))")
        for q in (-1, 0, 0.5, 2)
    ),
    (
        "first_root",
        "brentq(lambda x: x - np.cos(sigma**2 * x * horizon) / np.sqrt(2 * beta), 0, "
        "np.pi / (2 * sigma**2 * horizon))",
    ),
]


RIGHT_ANSWERS = Path(__file__).with_name("right_answers")
LONGEST_REPORT = 270  # Characters, which is about two lines of a notebook.


def defined(source, name):
    scope = {"np": np, "nb": nb, "brentq": brentq, "norm": norm}
    with warnings.catch_warnings(action="ignore"):
        exec(source, scope)
    return scope[name]


def exercise(solution):
    """The self-check, its solution's syntax tree, and the numbers in the self-check."""
    chapter, check = EXERCISES[solution]
    nodes = [node for cell in chapter_cells(chapter) for node in ast.parse(cell.source).body]
    functions = {node.name: node for node in nodes if isinstance(node, ast.FunctionDef)}
    values = [getattr(node, "value", None) for node in ast.walk(functions[check])]
    numbers = sorted({value for value in values if isinstance(value, float)})
    return defined(ast.unparse(functions[check]), check), functions[solution], numbers


def accepts(check, answer, capsys):
    with warnings.catch_warnings(action="ignore"):
        check(answer)
    return "Correct" in capsys.readouterr().out


def agree(answer, solution, draw):
    rng = np.random.default_rng(0)
    for _ in range(200):
        arguments = draw(rng)
        right = solution(*arguments)
        try:
            with warnings.catch_warnings(action="ignore"):
                found = np.asarray(answer(*arguments), dtype=float)
        except Exception:
            return False
        if found.shape != np.shape(right) or not np.allclose(found, right, rtol=1e-6, atol=1e-9):
            return False
    return True


@each_exercise
def test_a_mutant_passes_only_if_it_computes_the_same(name, capsys):
    check, tree, numbers = exercise(name)
    solution = defined(ast.unparse(tree), tree.name)
    assert accepts(check, solution, capsys)
    sources = sorted(set(mutants(tree, numbers)))
    assert len(sources) > 30
    answers = {source: defined(source, tree.name) for source in sources}
    passed = [source for source, answer in answers.items() if accepts(check, answer, capsys)]
    different = [s for s in passed if not agree(answers[s], solution, ARGUMENTS[name])]
    assert not different, "\n\n".join(different)


@pytest.mark.parametrize(("name", "formula"), WRONG)
def test_a_wrong_answer_is_rejected_for_its_value(name, formula, capsys):
    check, tree, _ = exercise(name)
    check(defined(f"answer = lambda {ast.unparse(tree.args)}: {formula}", "answer"))
    assert "which is not right" in capsys.readouterr().out


@each_exercise
def test_right_answers_that_are_written_differently_pass(name, capsys):
    check, tree, _ = exercise(name)
    file = RIGHT_ANSWERS / f"{EXERCISES[name][0].replace('-', '_')}.py"
    answers = runpy.run_path(str(file))["ANSWERS"][name]
    solution = defined(ast.unparse(tree), tree.name)
    assert len({each.__code__.co_code for each in (solution, *answers)}) > max(2, len(answers))
    for answer in answers:
        check(answer)
        assert capsys.readouterr().out == "✓ Correct.\n", answer.__name__


@each_exercise
def test_an_unknown_mistake_gets_a_small_example_and_no_hint(name, capsys):
    """The answer goes wrong in each of the self-check's cases in turn."""
    check, tree, _ = exercise(name)
    solution, calls = defined(ast.unparse(tree), tree.name), []

    def spoiled(*arguments):
        calls.append(arguments)
        right = np.asarray(solution(*arguments), dtype=float)
        return 1.37 * right + 0.173 if len(calls) == case else right

    case = 0
    assert accepts(check, spoiled, capsys)
    for case in range(1, len(calls) + 1):
        calls.clear()
        check(spoiled)
        (report,) = capsys.readouterr().out.splitlines()
        assert re.fullmatch(r"✗ for \(.*\): got .*; expected .*", report), case
        assert len(report) <= LONGEST_REPORT and "..." not in report


@each_exercise
def test_hints_belong_to_wrong_values(name):
    chapter, check = EXERCISES[name]
    (source,) = (cell.source for cell in chapter_cells(chapter) if f"def {check}(" in cell.source)
    assert "hint=" not in source and "mistakes=" in source
