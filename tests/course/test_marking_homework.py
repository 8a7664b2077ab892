"""Writing the homework out, and the real problems through the real grader."""

import json
import shutil

import nbformat
import pytest
from course.marking_class import SECRETS, SEED, command, rows, toy_homework, toy_sets
from learning_effort_course.marking.homework_folder import read_homework
from learning_effort_course.problems import CodePart
from nbgrader.preprocessors import CheckCellMetadata


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_only_the_instructor_gets_the_secrets(tmp_path):
    toy_homework(tmp_path)
    students = b"".join(contents(tmp_path / "students").values()).decode()
    instructor = b"".join(contents(tmp_path / "instructor").values()).decode()
    assert [secret for secret in SECRETS if secret in students] == []
    assert [secret for secret in SECRETS if secret in instructor] == SECRETS
    assert "import nbgrader" not in students


def test_the_notebooks_are_valid_for_jupyter_and_for_nbgrader(tmp_path):
    for path in toy_homework(tmp_path).rglob("*.ipynb"):
        notebook = nbformat.read(path, as_version=4)
        nbformat.validate(notebook)
        CheckCellMetadata().preprocess(notebook, {})
    assert read_homework(tmp_path) == toy_sets()


def test_the_same_seed_restores_missing_files_and_keeps_edits(tmp_path):
    toy_homework(tmp_path)
    (tmp_path / "instructor/set-1.ipynb").write_text("my notes")
    before = contents(tmp_path)
    (tmp_path / "students/set-2.ipynb").unlink()
    assert contents(toy_homework(tmp_path)) == before


def test_another_seed_overwrites_nothing(tmp_path):
    before = contents(toy_homework(tmp_path))
    with pytest.raises(ValueError, match="another seed"):
        toy_homework(tmp_path, factor=3)
    assert contents(tmp_path) == before


def test_a_file_of_the_users_is_not_overwritten(tmp_path):
    (tmp_path / "students").mkdir()
    (tmp_path / "students/set-2.ipynb").write_text("mine")
    with pytest.raises(ValueError, match="set-2.ipynb is in the way"):
        toy_homework(tmp_path)
    assert list(contents(tmp_path).values()) == [b"mine"]


@pytest.mark.parametrize("seed", ["", "  "])
def test_an_empty_seed_is_refused(tmp_path, seed):
    status, printed = command("homework", "--seed", seed, tmp_path)
    assert status == 1
    assert "seed is empty" in printed
    assert not contents(tmp_path)


@pytest.fixture(scope="module", params=["2027", SEED])
def real(request, tmp_path_factory):
    homework = tmp_path_factory.mktemp("real") / "home work"
    status, printed = command("homework", "--seed", request.param, homework)
    assert status == 0, printed
    return request.param, homework, printed


@pytest.mark.slow
def test_only_a_short_seed_gets_a_warning(real):
    seed, _, printed = real
    assert ("anyone who guesses the seed" in printed) == (seed != SEED)


@pytest.mark.slow
def test_the_real_notebooks_hold_no_solution_test_or_rubric(real):
    _, homework, _ = real
    for problems in read_homework(homework):
        raw = (homework / "students" / f"{problems.name}.ipynb").read_text(encoding="utf-8")
        text = "\n".join("".join(cell["source"]) for cell in json.loads(raw)["cells"])
        assert SEED not in raw
        for part in problems.parts:
            if isinstance(part, CodePart):
                assert part.starter.strip() in text
                hidden = [check.code for check in part.checks]
            else:
                hidden = [item for _, item in part.rubric]
            assert not [secret for secret in [part.solution, *hidden] if secret.strip() in text]


@pytest.mark.slow
def test_the_real_solutions_earn_full_marks_and_untouched_notebooks_none(real, tmp_path):
    _, homework, _ = real
    sets = read_homework(homework)
    shutil.copytree(homework / "students", tmp_path / "in/untouched")
    solved = shutil.copytree(homework / "students", tmp_path / "in/solved")
    for problems in sets:
        solutions = {part.name: part.solution for part in problems.parts}
        notebook = nbformat.read(solved / f"{problems.name}.ipynb", as_version=4)
        for cell in notebook.cells:
            if "nbgrader" in cell.metadata:
                cell.source = solutions[cell.metadata.nbgrader.grade_id]
        nbformat.write(notebook, solved / f"{problems.name}.ipynb")

    assert command("grade", homework, tmp_path / "in", tmp_path / "marks")[0] == 0
    found = rows(tmp_path / "marks")
    full = sum(part.points for one in sets for part in one.parts if isinstance(part, CodePart))
    assert (found["solved"]["status"], found["solved"]["total"]) == ("marked", str(full))
    assert (found["untouched"]["status"], found["untouched"]["total"]) == ("empty", "0")
    assert [problems.name for problems in sets] == ["set-1", "set-2", "set-3"]
