"""Right answers earn the homework's marks, and answers from elsewhere do not."""

import re
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from learning_effort_course.homework import problem_sets
from learning_effort_course.homework.checks import check_code
from learning_effort_course.problems import Check, WrittenPart

from tests.course.homework_answers import BRUTE_FORCE, LIBRARY
from tests.course.homework_cases import (
    MAIN,
    code_parts,
    drawn,
    each_seed,
    failures,
    marks,
    run,
    seeds,
    solved,
    twin,
)

GRADER_POINTS = 50
# Two seeds can draw nearly the same constants, and a wrong model can come close on one check.
BY_CHANCE = 10


def prose(problem_set):
    written = [part for part in problem_set.parts if isinstance(part, WrittenPart)]
    return [
        problem_set.introduction,
        *(part.prompt for part in problem_set.parts),
        *(part.solution for part in written),
        *(item for part in written for _, item in part.rubric),
    ]


def experiment(problem_set):
    (cell,) = (part.experiment for part in problem_set.parts if getattr(part, "experiment", ""))
    return cell


@pytest.fixture
def plots(monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: None)
    yield
    plt.close("all")


def test_a_seed_gives_the_same_three_sets_in_any_process_and_is_not_in_them():
    seed = "Öl, 雪 & <<winter>> 2031"
    sets = problem_sets(seed)
    assert [problem_set.name for problem_set in sets] == ["set-1", "set-2", "set-3"]
    assert "winter" not in repr(sets)
    program = f"from learning_effort_course.homework import *; print(ascii(problem_sets({seed!a})))"
    again = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert again.stdout.strip() == ascii(sets), again.stderr


@pytest.mark.parametrize("seed", ["", " \n", 7, None])
def test_a_seed_must_be_text(seed):
    with pytest.raises(ValueError, match="seed must be some text"):
        problem_sets(seed)


@each_seed()
def test_a_set_is_complete(recipe, seed):
    _, problem_set = drawn(recipe, seed)
    assert sum(part.points for part in problem_set.parts) == 100
    assert sum(part.points for part in code_parts(problem_set)) == GRADER_POINTS
    assert 120 <= sum(part.minutes for part in problem_set.parts) <= 180
    for text in prose(problem_set):
        assert text.count("$") % 2 == 0
        assert text.count("{") == text.count("}")
        assert not re.search(r"<<|>>|\{%|\{\w+\}`|:::|\bnan\b|np\.float|\d\.\d{7}", text)


@each_seed()
def test_the_constants_are_in_the_prose_and_not_in_the_given_code(recipe, seed):
    draft, problem_set = drawn(recipe, seed)
    for part in code_parts(problem_set):
        stated = re.findall(r"= (\d+\.\d+)\$", problem_set.introduction + part.prompt)
        constants = set(re.findall(r"\d+\.\d+", part.solution)) - {"0.0", "1.0", "0.01"}
        assert constants and constants <= set(stated)
        assert not re.search(r"\d", problem_set.setup + part.starter)


@each_seed()
def test_each_solution_earns_its_marks_without_the_other_parts(recipe, seed):
    _, problem_set = drawn(recipe, seed)
    for part in code_parts(problem_set):
        assert failures(part.checks, run(problem_set.setup, part.solution)) == []


@each_seed()
def test_the_solved_notebook_shows_what_it_promises(recipe, seed, plots, capsys):
    _, problem_set = drawn(recipe, seed)
    names = solved(problem_set)
    for part in code_parts(problem_set):
        exec(part.example, names)
        yours, expected = (
            [float(x) for x in re.findall(r"-?\d+\.?\d*(?:e-\d+)?", line.replace("float64", ""))]
            for line in capsys.readouterr().out.splitlines()
        )
        assert yours == pytest.approx(expected, rel=0.005)
    before = set(names)
    exec(experiment(problem_set), names)
    assert "stopped" not in capsys.readouterr().out
    assert set(names) - before == {"run_experiment"}
    assert all(axes.lines for axes in plt.gcf().axes)


@each_seed()
def test_brute_force_earns_full_marks(recipe, seed):
    draft, problem_set = drawn(recipe, seed)
    names = BRUTE_FORCE[recipe.name](draft.values).names()
    for part in code_parts(problem_set):
        assert failures(part.checks, names) == [], part.name


@each_seed()
def test_the_starter_runs_and_earns_nothing(recipe, seed, plots, capsys):
    _, problem_set = drawn(recipe, seed)
    cells = [cell for part in code_parts(problem_set) for cell in (part.starter, part.example)]
    names = run(problem_set.setup, *cells, experiment(problem_set))
    assert "You can still answer the questions" in capsys.readouterr().out
    assert marks(problem_set, names, errors=(AssertionError, TypeError)) == 0


@each_seed()
def test_the_examples_answers_earn_nothing(recipe, seed):
    _, problem_set = drawn(recipe, seed)
    cells = []
    for part in code_parts(problem_set):
        (shown,) = re.findall(r'"Expected:", "(.*)"', part.example)
        cells.append(f"def my_{part.name}(*arguments): return {shown}")
    assert marks(problem_set, run(*cells)) == 0


@each_seed()
def test_another_seeds_solutions_to_the_same_variant_earn_next_to_nothing(
    recipe, seed, record_property
):
    _, last_year = drawn(recipe, twin(recipe, seed))
    earned = marks(drawn(recipe, seed)[1], solved(last_year))
    record_property("marks", earned)
    assert earned <= BY_CHANCE


@each_seed()
def test_another_variants_solutions_earn_next_to_nothing(recipe, seed, record_property):
    _, last_year = drawn(recipe, seeds(recipe)[seeds(recipe).index(seed) - 1])
    earned = marks(drawn(recipe, seed)[1], solved(last_year))
    record_property("marks", earned)
    assert earned <= BY_CHANCE


@each_seed()
def test_the_library_and_the_books_laws_earn_next_to_nothing(recipe, seed, record_property):
    draft, problem_set = drawn(recipe, seed)
    earned = marks(problem_set, LIBRARY[recipe.name](draft.values).names())
    record_property("marks", earned)
    assert earned <= BY_CHANCE


@pytest.mark.parametrize("recipe", MAIN)
def test_reused_names_do_not_cost_marks(recipe):
    _, problem_set = drawn(recipe, seeds(recipe)[0])
    answers = {name: f for name, f in solved(problem_set).items() if name.startswith("my_")}
    reused = "np max min abs len zip all range float sum answer expected compare _check s S t"
    assert marks(problem_set, dict.fromkeys(reused.split(), 3) | answers) == GRADER_POINTS


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([1.009, 20], None),
        ((1, 20), None),
        ([1.011, 20], "not within 1%"),
        ([np.nan, 20], "not finite"),
        ([1, np.inf], "not finite"),
        ([[1, 20]], "wrong shape"),
        ([], "wrong shape"),
        (1.0, "wrong shape"),
        (["1", "20"], "real numbers"),
        ([1 + 1j, 20], "real numbers"),
        (None, "returned nothing"),
    ],
)
def test_a_check_says_what_is_wrong_and_keeps_its_answer(answer, message):
    check = Check(1, "", check_code(["f()"], [[1.0, 20.0]], 0.01))
    found = failures([check], {"f": lambda: answer})
    assert [message in text and "20" not in text for text in found] == ([True] if message else [])
