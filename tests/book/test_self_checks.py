"""A self-check must reject every altered solution that computes something different."""

import ast
import re
import warnings

import numpy as np
import pytest
from chapters import TEACHING, TEXT, chapter_cells
from mutants import mutants
from scipy.optimize import brentq

from learning_effort import notebook as nb


def sizes(rng, count=None):
    return np.exp(rng.uniform(-2, 2, count))


def under_the_law(rng):
    rate = np.append(np.sort(sizes(rng, rng.integers(1, 6)))[::-1], 0)
    return rate, rng.normal() - sizes(rng) * rate**2


def a_run(rng):
    time = np.linspace(0, 3 * sizes(rng), 400)
    return time, np.sqrt(time), sizes(rng) / (1 + time), sizes(rng), rng.uniform(0.2, 1)


# Random arguments for each chapter's exercise. They decide which mutants compute something new.
ARGUMENTS = {
    "framework": a_run,
    "control-primer": lambda rng: sizes(rng, 2),
    "closed-loop": lambda rng: sizes(rng, 4),
    "law-at-work": under_the_law,
    "strategies": lambda rng: (sizes(rng, 4), *sizes(rng, 3)),
    "memory": lambda rng: (sizes(rng, 3) ** 4, int(rng.integers(1, 50)), sizes(rng) / 4),
    "perceptron": lambda rng: sizes(rng, 4),
    "discounting": lambda rng: (rng.normal(), *sizes(rng, 2), rng.uniform(0.05, 1)),
    "rats": lambda rng: (rng.random(6) < 0.6, sizes(rng, 6)),
    "discussion": lambda rng: (sizes(rng) - 0.5, *sizes(rng, 2)),
    "learning-clock": lambda rng: (sizes(rng, 4), *sizes(rng, 2)),
    "push-or-give-up": lambda rng: sizes(rng, 3),
    "own-learner": lambda rng: sizes(rng, 3),
}

# Wrong answers that agree with the right one at round numbers.
WRONG = [
    ("closed-loop", "np.sqrt(max(guess - performance, 0) * beta)"),
    ("push-or-give-up", "3"),
    ("strategies", "rates * np.sqrt(budget)"),
    ("memory", "(k := np.exp(-(distances - distances.min()) / (2 * width))) / k.sum()"),
    *(
        ("discounting", f"gradient**2 * time_left / beta**{q} / (2 - time_left * np.log(discount))")
        for q in (-1, 0, 0.5, 2)
    ),
    (
        "perceptron",
        "brentq(lambda x: x - np.cos(sigma**2 * x * horizon) / np.sqrt(2 * beta), 0, "
        "np.pi / (2 * sigma**2 * horizon))",
    ),
]


def defined(source, name):
    scope = {"np": np, "nb": nb, "brentq": brentq}
    with warnings.catch_warnings(action="ignore"):
        exec(source, scope)
    return scope[name]


def exercise(chapter):
    """The chapter's self-check, its solution's syntax tree, and the numbers in the self-check."""
    ((check, solution),) = re.findall(r"(\w+)\.verify\(\s*solution=(\w+)", TEXT[chapter])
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


@pytest.mark.parametrize("chapter", TEACHING)
def test_a_mutant_passes_only_if_it_computes_the_same(chapter, capsys):
    check, tree, numbers = exercise(chapter)
    solution = defined(ast.unparse(tree), tree.name)
    assert accepts(check, solution, capsys)
    sources = sorted(set(mutants(tree, numbers)))
    assert len(sources) > 30
    answers = {source: defined(source, tree.name) for source in sources}
    passed = [source for source, answer in answers.items() if accepts(check, answer, capsys)]
    different = [s for s in passed if not agree(answers[s], solution, ARGUMENTS[chapter])]
    assert not different, "\n\n".join(different)


@pytest.mark.parametrize(("chapter", "formula"), WRONG)
def test_a_wrong_answer_is_rejected_for_its_value(chapter, formula, capsys):
    check, tree, _ = exercise(chapter)
    check(defined(f"answer = lambda {ast.unparse(tree.args)}: {formula}", "answer"))
    assert "which is not right" in capsys.readouterr().out
