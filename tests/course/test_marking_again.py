"""Marks that a person typed survive marking again, and reach the totals and the feedback."""

import csv
import shutil
from dataclasses import replace

import pytest
from course.marking_class import (
    ESSAY,
    RIGHT_SCALE,
    RIGHT_SHIFT,
    SCALE,
    SHIFT,
    answered,
    command,
    feedback,
    hand_in,
    rows,
    toy_homework,
    toy_sets,
)
from learning_effort_course.marking import grade, kernel, results
from learning_effort_course.marking.results import mark
from learning_effort_course.marking.submissions import Cell

pytestmark = pytest.mark.slow
GRADE = ("grade", "homework", "submissions", "marks")
NOTEBOOK, RECORD = "submissions/Zoë.ipynb", "marks/record.json"


@pytest.fixture(scope="module")
def marked_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("marked")
    homework = toy_homework(folder / "homework")
    counted = f"{RIGHT_SCALE}\nprint(file=open({str(folder / 'runs')!r}, 'a'), flush=True)"
    hand_in(folder / "submissions/Zoë.ipynb", answered(homework, scale=counted, why="Because."))
    hand_in(folder / "submissions/007.pdf", b"%PDF")
    assert command("grade", *(folder / name for name in GRADE[1:]))[0] == 0
    return folder


@pytest.fixture
def marks(marked_once, tmp_path, monkeypatch):
    shutil.copytree(marked_once, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path / "marks"


def type_in(marks, changes, delimiter=",", encoding="utf-8"):
    table = rows(marks)
    for name, typed in changes.items():
        table.setdefault(name, {"student": name}).update(typed)
    columns = sorted({name for row in table.values() for name in row})
    with open(marks / "marks.csv", "w", encoding=encoding, newline="") as file:
        writer = csv.DictWriter(file, columns, delimiter=delimiter)
        writer.writeheader()
        writer.writerows(reversed(table.values()))


def again(marks, delimiter=","):
    status, printed = command(*GRADE)
    assert status == 0, printed
    return rows(marks, delimiter)


@pytest.mark.parametrize(
    ("delimiter", "encoding", "typed", "total"),
    [
        (",", "utf-8", "4.5", "9.5"),
        (",", "utf-8-sig", " 4,5 ", "9.5"),
        (";", "utf-8-sig", "4,5", "9,5"),
        (";", "cp1252", "4,50", "9,5"),
        ("\t", "utf-16", "4.5", "9.5"),
    ],
)
def test_typed_marks_reach_the_total_and_the_feedback(marks, delimiter, encoding, typed, total):
    type_in(marks, {"Zoë": {ESSAY: typed, "comment": "Très <b>bien"}}, delimiter, encoding)
    for _ in range(2):
        row = again(marks, delimiter)["Zoë"]
        assert (row["total"], row["parts to mark"], row["status"]) == (total, "0", "marked")
        assert "9.5 of 15 points" in feedback(marks, row)
        assert "Très &lt;b&gt;bien" in feedback(marks, row)


def test_added_rows_and_columns_are_kept_and_so_is_the_earlier_file(marks):
    type_in(marks, {"Zoë": {"late": "2 days"}, "on paper": {"total": "12"}})
    saved = (marks / "marks.csv").read_bytes()
    table = again(marks)
    assert (table["Zoë"]["late"], table["on paper"]["total"]) == ("2 days", "12")
    assert (marks / "earlier/marks-1.csv").read_bytes() == saved


def test_a_person_can_mark_an_unreadable_file_whose_name_the_spreadsheet_changed(marks):
    type_in(marks, {"007": {"student": "7", SCALE: "1", ESSAY: "6"}})
    assert again(marks)["007"]["total"] == "7"


def test_a_new_version_is_marked_afresh_but_keeps_what_was_typed(marks):
    type_in(marks, {"Zoë": {SCALE: "1", ESSAY: "0"}})
    new = answered(marks.parent / "homework", scale=RIGHT_SCALE, shift=RIGHT_SHIFT)
    hand_in(marks.parent / "submissions/Zoë.ipynb", new)
    for _ in range(2):
        row = again(marks)["Zoë"]
        assert (row[SCALE], row[SHIFT], row[ESSAY], row["status"]) == ("1", "4", "0", "check")
        assert "changed since" in row["reason"] and "changed by hand" in row["reason"]
    type_in(marks, {"Zoë": {SCALE: "", ESSAY: "3"}})
    row = again(marks)["Zoë"]
    assert (row["total"], row["status"]) == ("12", "marked")


@pytest.mark.parametrize("gone", [[NOTEBOOK], [RECORD], [NOTEBOOK, RECORD]])
def test_typed_marks_outlive_the_notebook_and_the_record(marks, gone):
    type_in(marks, {"Zoë": {ESSAY: "6"}})
    for name in gone:
        (marks.parent / name).unlink()
    assert again(marks)["Zoë"]["total"] == "11"


def test_a_withdrawn_submission_without_typed_marks_leaves_no_row_or_page(marks):
    (marks.parent / "submissions/007.pdf").unlink()
    assert list(again(marks)) == ["Zoë"]
    assert len(list((marks / "feedback").iterdir())) == 1


@pytest.mark.parametrize("typed", ["7", "-1", "nan", "4/6", "good"])
def test_a_slip_in_a_typed_mark_is_named_and_changes_nothing(marks, typed):
    type_in(marks, {"Zoë": {ESSAY: typed}})
    saved = (marks / "marks.csv").read_bytes()
    status, printed = command(*GRADE)
    assert status == 1
    assert all(text in printed for text in ("Zoë", ESSAY, typed))
    assert (marks / "marks.csv").read_bytes() == saved


def test_a_changed_heading_is_named_and_not_taken_for_a_new_column(marks):
    sheet = marks / "marks.csv"
    sheet.write_bytes(sheet.read_bytes().replace(ESSAY.encode(), b"essay"))
    status, printed = command(*GRADE)
    assert status == 1
    assert ESSAY in printed


def test_an_unchanged_notebook_runs_again_only_on_request(marks, marked_once):
    before = len((marked_once / "runs").read_text())
    again(marks)
    assert len((marked_once / "runs").read_text()) == before
    command(*GRADE, "--again")
    assert len((marked_once / "runs").read_text()) == before + 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("other", "submissions", "marks"), "marks of other homework"),
        (("submissions", "homework", "marks"), "problems.json is missing"),
        (("homework", "nowhere", "marks"), "not a folder"),
        (("homework", "submissions", "submissions/marks"), "must be outside"),
        (("homework", "submissions", "mine"), "must begin with the headings"),
        (("homework", "submissions", "marks", "--timeout", "0"), "at least 1"),
    ],
)
def test_wrong_folders_are_refused(marks, arguments, cause):
    toy_homework(marks.parent / "other", factor=3)
    hand_in(marks.parent / "mine/marks.csv", b"name,mark\nAda,3\n")
    status, printed = command("grade", *arguments)
    assert status == 1
    assert cause in printed


def test_a_cell_that_fills_the_memory_is_ended(monkeypatch):
    monkeypatch.setattr(kernel, "MEMORY_GIGABYTES", 0.25)
    greedy = "import time\nhoard = b'x' * 2**28\ntime.sleep(20)"
    result = mark(
        [Cell(True, source, "", ()) for source in (greedy, RIGHT_SHIFT)], toy_sets()[0], 30
    )
    assert result.points["shift"] == [4]
    assert "memory" in result.errors[0]


def test_a_broken_environment_stops_marking_instead_of_giving_everyone_zero():
    with pytest.raises(ValueError, match="first cell fails.*no_such_module"):
        mark([], replace(toy_sets()[0], setup="import no_such_module"), 30)


def test_optimised_python_does_not_switch_the_tests_off(monkeypatch):
    monkeypatch.setenv("PYTHONOPTIMIZE", "1")
    result = mark([Cell(True, "def shift(x): return 0", "", ())], toy_sets()[0], 30)
    assert result.points["shift"] == [0]


def test_a_failure_of_the_grader_is_one_students_reason(marks, monkeypatch):
    monkeypatch.setattr(grade, "mark", lambda *arguments: 1 / 0)
    hand_in(marks.parent / "submissions/Ann.ipynb", answered(marks.parent / "homework"))
    table = again(marks)
    assert "made the grader fail" in table["Ann"]["reason"]
    assert table["Zoë"]["total"] == "5"


def test_a_notebook_with_many_endless_cells_is_cut_short(monkeypatch):
    monkeypatch.setattr(results, "MOST_STOPPED_CELLS", 1)
    sources = [RIGHT_SHIFT, "while True: pass", "while 1: pass"]
    result = mark([Cell(True, source, "", ()) for source in sources], toy_sets()[0], 3)
    assert (result.points["shift"], len(result.errors)) == ([4], 1)
