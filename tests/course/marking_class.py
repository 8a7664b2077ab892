"""Two toy problem sets, and the means to answer them as students do."""

import contextlib
import csv
import io
import json

from learning_effort_course.cli import main
from learning_effort_course.marking.homework_folder import write_homework
from learning_effort_course.problems import Check, CodePart, ProblemSet, WrittenPart

SEED = "a seed that nobody will guess"
SECRETS = ["SECRET", "7310", "7311", "8642", SEED]
SCALE, SHIFT, ESSAY = "set-1 scale (5)", "set-1 shift (4)", "set-1 why (6 by hand)"
RIGHT_SCALE = "def scale(x):\n    return FACTOR * x"
RIGHT_SHIFT = "def shift(x):\n    return x + FACTOR"


def code_part(name, body, *checks):
    return CodePart(
        name=name,
        title=f"The function {name}",
        minutes=10,
        prompt=f"Write `{name}`.",
        starter=f"def {name}(x):\n    ...",
        solution=f"def {name}(x):\n    return {body}  # SECRET solution",
        example=f"print({name}(1))",
        checks=tuple(
            Check(points, f"It is right {where}.", f"assert {test}, 'SECRET expected value'")
            for points, where, test in checks
        ),
    )


def toy_sets(factor=2):
    scale = code_part(
        "scale",
        "FACTOR * x",
        (2, "above zero", f"scale(7310) == {7310 * factor}"),
        (3, "below zero", f"scale(-7311) == {-7311 * factor}"),
    )
    shift = code_part("shift", "x + FACTOR", (4, "anywhere", f"shift(8642) == {8642 + factor}"))
    square = code_part("square", "x * x", (7, "anywhere", "square(-9) == 81"))
    why = WrittenPart(
        name="why",
        title="Why it is linear",
        minutes=5,
        prompt="Explain why $f(x) = cx$ is linear.",
        solution="The SECRET model answer is $f(x + y) = f(x) + f(y)$.",
        rubric=((4, "A SECRET rubric asks for $f(x + y)$."), (2, "It also asks for a SECRET.")),
    )
    introduction, setup = f"The factor is {factor}.", f"FACTOR = {factor}"
    return [
        ProblemSet("set-1", "Lines", introduction, setup, (scale, shift, why)),
        ProblemSet("set-2", "Squares", introduction, setup, (square,)),
    ]


def toy_homework(folder, factor=2):
    write_homework(toy_sets(factor), SEED, folder)
    return folder


def answered(homework, name="set-1", **answers):
    """The notebook as handed out, with these parts' cells replaced."""
    notebook = json.loads((homework / "students" / f"{name}.ipynb").read_bytes())
    for cell in notebook["cells"]:
        part = cell["metadata"].get("nbgrader", {}).get("grade_id")
        cell["source"] = answers.pop(part, "".join(cell["source"]))
    assert not answers
    return notebook


def cell(source, kind="code", **more):
    return {"cell_type": kind, "source": source, "metadata": {}, **more}


def hand_in(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())


def command(*arguments):
    """The exit status, and all that was printed."""
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        status = main([str(argument) for argument in arguments])
    return status, printed.getvalue()


def rows(marks, delimiter=","):
    with open(marks / "marks.csv", encoding="utf-8-sig", newline="") as file:
        return {row["student"]: row for row in csv.DictReader(file, delimiter=delimiter)}


def feedback(marks, row):
    return (marks / row["feedback"]).read_text(encoding="utf-8")
