"""`make reseed` fails when a conclusion depends on the seed, and only then."""

import re

import pytest
from chapters import EXECUTABLE, chapter_cells
from run.movement import Results, changed_outcomes, moved_most

SEED_LINE = "SEED = nb.seed(0)  # Change the 0, and every random draw in this chapter changes."
START = f"import numpy as np\nfrom learning_effort import notebook as nb\n{SEED_LINE}\n"
DRAWS = r"default_rng|teacher_student\(|softplus_pair\(|mnist\.mnist\(|tasks\.perceptron\("


@pytest.mark.parametrize("name", EXECUTABLE)
def test_a_chapter_that_draws_shows_its_seed(name):
    cells = chapter_cells(name)
    code = "\n".join(cell.source for cell in cells)
    shown = [cell for cell in cells if SEED_LINE in cell.source and not cell.metadata.get("tags")]
    assert len(shown) == code.count("nb.seed(") == bool(re.search(DRAWS, code))
    # Reseeding watches NumPy's generators, so there may be no other source.
    assert not re.search(r"jax\.random|import random|np\.random\.(?!default_rng)", code)


@pytest.mark.slow
def test_a_conclusion_that_holds_passes_and_leaves_the_built_book_alone(small):
    draw = "nb.quote(draw=f'{np.random.default_rng(SEED + 1).random():.3f}', steady='1.0')"
    small.chapter("other", START + draw)
    result = small.run("book/_ext/reseed.py", 1, "--chapters", "other")
    assert result.returncode == 0 and "seed 1, other: holds" in result.stdout
    assert "other, draw: printed 0.512, from" in result.stdout and "steady" not in result.stdout
    assert not (small.book / "_build").exists()
    # That run is kept, but not past a change in the library.
    small.change_library("notebook/records.py", "if not isinstance(text, str)", "if text")
    assert small.run("book/_ext/reseed.py", 1, "--chapters", "other").returncode == 1


@pytest.mark.slow
def test_each_kind_of_luck_fails(small):
    lucky = {
        "checked": "nb.check('luck', SEED == 0)",
        "claimed": "nb.claim('x', paper='', ours='', criteria={'luck': SEED == 0})",
        "fixed": "np.random.default_rng(3)",
        "defaulted": "from learning_effort.simulators import tasks\ntasks.perceptron()",
    }
    for name, code in lucky.items():
        small.chapter(name, START + code)
    result = small.run("book/_ext/reseed.py", 2, "--chapters", *lucky)
    assert result.returncode == 1 and "4 of 4 runs" in result.stdout
    for line in (
        "checked: FAILED: AssertionError: check failed: luck",
        "claimed: FAILED: x is not reproduced, but the book says reproduced",
        "fixed: FAILED: AssertionError: a draw has the seed 3",
        "defaulted: FAILED: AssertionError: a draw has the seed 0",
    ):
        assert f"seed 2, {line}" in result.stdout


@pytest.mark.slow
def test_a_build_under_another_seed_runs_just_the_chapters_that_draw(small, monkeypatch):
    small.chapter("other", START + "print(SEED + 42)")
    small.executed()
    monkeypatch.setenv("LEARNING_EFFORT_SEED", "3")
    assert small.executed() == ["other"] and "3000042" in small.page("other")


def test_numbers_are_ranked_by_how_many_of_their_digits_moved():
    quoted = [
        {"fine": "0.512", "coarse": "1,200", "sign": "−0.3", "same": "7%"},
        {"fine": "0.530", "coarse": "1,203", "sign": "0.3", "same": "7%"},
    ]
    lines = moved_most({"page": {seed: Results({}, each) for seed, each in enumerate(quoted)}}, 0)
    assert [line.split(":")[0].split() for line in lines] == [
        ["18", "page,", "fine"],
        ["6", "page,", "sign"],
        ["3", "page,", "coarse"],
    ]


def test_a_criterion_that_flips_is_listed_but_a_new_tally_is_not():
    def run(*criteria):
        return Results({"x": {"criteria": criteria, "changed": []}}, {})

    printed = run(("a (4 of 5)", True), ("b (3 of 5)", True))
    fresh = run(("a (5 of 5)", True), ("b (2 of 5)", False))
    assert changed_outcomes(printed, fresh) == ["x: now not met: b"]
