"""A simulated class, marked once through the command and nbgrader."""

import csv
import json
import re
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from course.marking_class import (
    ESSAY,
    RIGHT_SCALE,
    RIGHT_SHIFT,
    SCALE,
    SECRETS,
    SHIFT,
    answered,
    cell,
    command,
    feedback,
    hand_in,
    rows,
    toy_homework,
)
from learning_effort_course.cli import main

pytestmark = pytest.mark.slow

MARKUP = "<script>document.title='ran'</script><img src=x onerror=\"document.title='ran'\">"
PIXEL = "R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7"
FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=2", "a;=1", "b,=1"]
# Each of these answers the first part badly, and the second part well.
SPOILT = {
    "partly": ("def scale(x):\n    return 2 * abs(x)", 2, "marked", "scale: wrong answer"),
    "hard-coded": ("def scale(x):\n    return 2", 0, "marked", "scale: wrong answer"),
    "raises": ("def scale(x):\n    raise KeyError(x)", 0, "crashed", "scale: raised KeyError"),
    "syntax": ("def scale(x)\n    return 2 * x", 0, "crashed", "SyntaxError"),
    "exits": ("import sys\ndef scale(x):\n    sys.exit(0)", 0, "crashed", "raised SystemExit"),
    "quits": (RIGHT_SCALE + "\nexit()", 5, "crashed", "SystemExit"),
    "asks": ("def scale(x):\n    return input()", 0, "crashed", "waited for input"),
    "dies in a test": (
        "import os\ndef scale(x):\n    return 2 * x if x < 9 else os._exit(0)",
        3,
        "crashed",
        "scale: ended Python",
    ),
    "loops in a test": (
        "def scale(x):\n    while x > 9: pass\n    return 2 * x",
        3,
        "timed out",
        "scale: did not finish in 3 s",
    ),
    "prints for ever": ("while True: print('x' * 99, flush=True)", 0, "timed out", "not finish"),
    "ignores interrupts": (
        "import signal, time\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\ntime.sleep(999)",
        0,
        "timed out",
        "did not finish",
    ),
    "warns": (
        "import warnings\ndef scale(x):\n    warnings.warn(str(x))\n    return 2 * x",
        5,
        "marked",
        "All hidden tests passed",
    ),
}
REFUSED = {
    "zero.ipynb": (b"", "empty file"),
    "essay.pdf": (b"%PDF-1.7 \xff\xfe", "not a Jupyter notebook"),
    "cut short.ipynb": (b'{"cells": [{"cell_ty', "damaged"),
    "list.ipynb": (b'{"cells": [1]}', "damaged"),
    "archive.zip": (b"PK\x03\x04", "archive"),
    "unrelated.ipynb": ({"cells": [cell("print(1)")]}, "cannot be recognised"),
}


def edited_notebooks(homework, traces):
    def right(**more):
        return answered(homework, scale=RIGHT_SCALE, shift=RIGHT_SHIFT, **more)

    shuffled = right(why="The shuffled answer.")
    del shuffled["cells"][1]
    shuffled["cells"] = [cell("helper = 1"), *reversed(shuffled["cells"])]

    elsewhere = answered(homework, shift=RIGHT_SHIFT)
    elsewhere["cells"].insert(2, cell(RIGHT_SCALE))

    bare = right(why="So $\\frac{a}{b} < 1$.\n\n\\begin{align}x &= 1 \\\\ y &<i>2\\end{align}")
    bare = {"cells": [cell(one["source"], one["cell_type"]) for one in bare["cells"]]}
    bare["cells"].append(cell("![p](attachment:p)", "markdown"))
    bare["cells"][-1]["attachments"] = {"p": {"image/gif": PIXEL}}

    forged = answered(homework)
    role = {"grade": True, "grade_id": "scale-test-1", "points": 99, "solution": False}
    forged["cells"].append(cell("assert True", metadata={"nbgrader": role}))
    for one in forged["cells"]:
        one["outputs"] = [{"output_type": "execute_result", "data": {"text/plain": "2"}}]

    tex = r"$\href{javascript:1}{x} \style{color:red}{y} \def\frac{z}$ $</div>$"
    markup = right(why=f"{MARKUP} ![a](picture.png) [b](page.html) {tex}")
    markup["cells"].append(cell(f"raise ValueError({MARKUP!r})"))

    messy = right()
    messy["cells"].append(
        cell(
            "import builtins, os, subprocess, sys\n"
            "sleep = [sys.executable, '-c', 'import time; time.sleep(600)']\n"
            "child = subprocess.Popen(sleep)\n"
            f"open({str(traces)!r}, 'w').write(f'{{os.getpid()}} {{child.pid}} {{os.getcwd()}}')\n"
            "open('numbers.py', 'w').write('1 / 0')\n"
            "builtins.abs = None\n"
            "os._exit(1)"
        )
    )
    return {
        "a mess.ipynb": messy,
        "right.ipynb": right(why="It respects sums."),
        "set-2 (renamed).ipynb.txt": right(),
        "Zoë O'Neil.ipynb": b"\xef\xbb\xbf" + json.dumps(right()).encode(),
        "untouched.ipynb": answered(homework),
        "shuffled.ipynb": shuffled,
        "elsewhere.ipynb": elsewhere,
        "bare.ipynb": bare,
        "pasted.ipynb": {"cells": [cell(RIGHT_SCALE), cell("A stray answer.", "markdown")]},
        "forged.ipynb": forged,
        "<i>markup.ipynb": markup,
        "Ada Both/one.ipynb": right(),
        "Ada Both/deeper/two.ipynb": answered(homework, "set-2", square="square = lambda x: x * x"),
        "Ada Both/notes.txt": b"Thank you.",
        "twin.ipynb": right(),
        "twin.json": answered(homework),
    }


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a class")
    homework = toy_homework(folder / "home work")
    files = {
        **edited_notebooks(homework, folder / "traces"),
        **{name: content for name, (content, _) in REFUSED.items()},
        **{f"{name}.ipynb": b"" for name in [*FORMULAS, "Same name", "same-name", "é" * 120]},
        "last year.ipynb": answered(toy_homework(folder / "old", factor=3), scale=RIGHT_SCALE),
        ".DS_Store": b"\0",
        "__MACOSX/._right.ipynb": b"\0",
        ".ipynb_checkpoints/right-checkpoint.ipynb": answered(homework),
        "Ada Both/.ipynb_checkpoints/one-checkpoint.ipynb": answered(homework),
    }
    for name, (source, *_) in SPOILT.items():
        files[f"{name}.ipynb"] = answered(homework, scale=source, shift=RIGHT_SHIFT)
    for name, content in files.items():
        hand_in(folder / "handed in" / name, content)
    (folder / "handed in" / "absent").mkdir()
    marks = folder / "the marks"
    status, printed = command("grade", homework, folder / "handed in", marks, "--timeout", 3)
    assert status == 0, printed
    return SimpleNamespace(folder=folder, marks=marks, rows=rows(marks), printed=printed)


@pytest.mark.parametrize(
    "name", ["right", "set-2 (renamed)", "Zoë O'Neil", "shuffled", "elsewhere", "bare"]
)
def test_right_answers_earn_full_marks_however_the_file_was_edited(marked, name):
    row = marked.rows[name]
    assert (row[SCALE], row[SHIFT], row[ESSAY]) == ("5", "4", "")
    assert (row["total"], row["out of"], row["parts to mark"]) == ("9", "15", "1")
    assert row["status"] == "marked"


@pytest.mark.parametrize("name", SPOILT)
def test_a_bad_part_gets_a_reason_and_costs_no_other_part(marked, name):
    _, points, status, reason = SPOILT[name]
    row = marked.rows[name]
    assert (row[SCALE], row[SHIFT], row["status"]) == (str(points), "4", status)
    assert reason in row["reason"]
    assert reason.removeprefix("scale: ") in feedback(marked.marks, row) or points == 5


@pytest.mark.parametrize(
    ("name", "reason"),
    [(Path(name).stem, reason) for name, (_, reason) in REFUSED.items()]
    + [("last year", "another seed"), ("absent", "folder is empty")],
)
def test_what_cannot_be_marked_gets_a_row_and_a_reason(marked, name, reason):
    row = marked.rows[name]
    assert (row["status"], row["total"]) == ("not marked", "0")
    assert reason in row["reason"]
    assert reason in feedback(marked.marks, row)


def test_an_untouched_notebook_stored_outputs_and_edited_tests_earn_nothing(marked):
    assert (marked.rows["untouched"]["status"], marked.rows["untouched"]["total"]) == ("empty", "0")
    assert marked.rows["forged"]["total"] == "0"
    assert "scale: not attempted" in marked.rows["forged"]["reason"]


def test_a_subfolder_is_one_student_whose_sets_share_a_row(marked):
    row = marked.rows["Ada Both"]
    assert (row["set-1 total"], row["set-2 total"], row["total"]) == ("9", "7", "16")
    assert "notes.txt is not a Jupyter notebook" in row["reason"]
    assert marked.rows["right"]["set-2 square (7)"] == ""


def test_doubtful_cases_are_marked_and_flagged(marked):
    found = [marked.rows[name] for name in ("twin.ipynb", "twin.json", "pasted")]
    assert [row["total"] for row in found] == ["9", "0", "5"]
    assert {row["status"] for row in found} == {"check"}


def test_each_student_has_a_reason_and_a_page_and_litter_has_neither(marked):
    pages = {path.name.casefold() for path in (marked.marks / "feedback").iterdir()}
    handed_in = list((marked.folder / "handed in").iterdir())
    assert len(pages) == len(marked.rows) == len(handed_in) - 3
    assert all(row["reason"] for row in marked.rows.values())


def test_a_submission_leaves_no_process_or_folder_behind(marked):
    *pids, folder = (marked.folder / "traces").read_text().split(maxsplit=2)
    assert not Path(folder).exists()
    for pid in map(int, pids):
        assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    assert (marked.rows["a mess"]["total"], marked.rows["a mess"]["status"]) == ("9", "crashed")


def test_feedback_reveals_no_test_value_rubric_or_solution(marked):
    for row in marked.rows.values():
        page = re.sub(r"id-\w+", "", feedback(marked.marks, row))
        assert not [secret for secret in SECRETS if secret in page]


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_cell_is_a_formula_whichever_separator_opens_the_file(marked, delimiter):
    with open(marked.marks / "marks.csv", encoding="utf-8-sig", newline="") as file:
        cells = [text for line in csv.reader(file, delimiter=delimiter) for text in line]
    assert "'=1+1" in marked.rows
    assert not [text for text in cells if re.match(r'[\t\r]|[\s"]*[=+\-@]', text)]


def test_marking_says_that_it_runs_the_students_code(marked, capsys):
    with pytest.raises(SystemExit):
        main(["grade", "--help"])
    for text in (marked.printed, capsys.readouterr().out):
        assert "runs the students' code with your rights" in " ".join(text.split())


@pytest.fixture
def opened(browser):
    page = browser.new_page()
    requests = []
    page.on("request", lambda request: requests.append(request.url))

    def open_page(path):
        page.goto(path.as_uri())
        return page

    yield open_page
    page.close()
    assert len([url for url in requests if not url.startswith("data:")]) == 1


def test_markup_stays_text_in_the_feedback(marked, opened):
    page = opened(marked.marks / marked.rows["<i>markup"]["feedback"])
    assert page.title() == "Feedback for <i>markup"
    assert MARKUP in page.inner_text("body")
    assert page.locator("script, img, a, i").count() == 0


def test_the_marker_reads_each_answer_beside_the_rubric(marked, opened):
    page = opened(marked.marks / "written-answers.html")
    page.wait_for_selector("article mjx-container")

    def answer(name):
        return page.locator("article", has=page.get_by_role("heading", name=name, exact=True))

    assert "SECRET rubric" in page.inner_text("aside")
    assert "It respects sums." in answer("right").inner_text()
    assert "The shuffled answer." in answer("shuffled").inner_text()
    assert "A stray answer." in answer("pasted").inner_text()
    assert answer("untouched").inner_text().split("\n")[-1].startswith("No answer")
    assert answer("bare").locator("[data-mml-node=mfrac]").count() == 1
    assert answer("bare").locator("[data-mml-node=mtr]").count() == 2
    assert answer("bare").locator("img").evaluate("image => image.naturalWidth") == 1
    assert MARKUP in answer("<i>markup").inner_text()
    assert answer("<i>markup").locator("script, img, a, i").count() == 0
    assert page.title() == "Written answers"
