"""A problem set as a notebook in nbgrader's format, from which nbgrader cuts the students' copy."""

import hashlib
import re
from functools import cache
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from nbgrader.preprocessors import ClearHiddenTests, ClearMarkScheme, ClearSolutions

from ..problems import CodePart, ProblemSet, WrittenPart

ANSWER_STUB = "*Replace this line with your answer.*"
CODE_PATTERN = re.compile(r"Homework code: ([0-9a-f]{10})")
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
INSTRUCTIONS = """\
**Handing in.** Marking runs this notebook from the top, so restart the kernel and run all the
cells before you hand it in. You may add cells. Keep each written answer under its part's heading.
In it you can use LaTeX between dollar signs, or paste a photograph of your working. Leave the
following line as it is, since it says which problems you were given."""


def instructor_notebook(problems: ProblemSet) -> NotebookNode:
    # The code is visible text, in two cells, because metadata does not survive copying.
    label = f"Homework code: {homework_code(problems)}"
    opening = [f"# {problems.title}", problems.introduction.strip(), INSTRUCTIONS, label]
    cells = [
        new_markdown_cell("\n\n".join(opening)),
        new_code_cell(f"# {label}\n{problems.setup.strip()}"),
    ]
    for part in problems.parts:
        cost = f"*{part.points} points, about {part.minutes} minutes*"
        question = [heading(problems, part), cost, part.prompt.strip()]
        cells.append(new_markdown_cell("\n\n".join(question)))
        cells += _code_cells(part) if isinstance(part, CodePart) else _written_cells(part)
    return _notebook(cells)


@cache
def student_notebook(problems: ProblemSet) -> NotebookNode:
    starters = {part.name: part.starter for part in problems.parts if isinstance(part, CodePart)}
    cells = []
    for cell in instructor_notebook(problems).cells:
        starter = starters.get(cell.metadata.get("nbgrader", {}).get("grade_id"), "")
        solutions = ClearSolutions(code_stub={"python": starter.strip()}, text_stub=ANSWER_STUB)
        # One cell at a time, since nbgrader has one stub for a notebook and each part has its own.
        alone = new_notebook(cells=[cell])
        for step in (solutions, ClearHiddenTests(), ClearMarkScheme()):
            alone, _ = step.preprocess(alone, {})
        cells += alone.cells
    return _notebook(cells)


def hidden_tests(part: CodePart) -> list[NotebookNode]:
    return [
        new_code_cell(
            f"### BEGIN HIDDEN TESTS\n# {' '.join(check.requirement.split())}\n"
            f"{check.code.strip()}\n### END HIDDEN TESTS",
            metadata=_role(f"{part.name}-test-{number}", grade=True, points=check.points),
        )
        for number, check in enumerate(part.checks, 1)
    ]


def heading(problems: ProblemSet, part: CodePart | WrittenPart) -> str:
    return f"## {problems.parts.index(part) + 1}. {part.title}"


def homework_code(problems: ProblemSet) -> str:
    """Tells one seed's set from another's. It depends only on what students can see."""
    visible = [problems.name, problems.introduction, problems.setup]
    for part in problems.parts:
        visible += [part.prompt, part.example if isinstance(part, CodePart) else part.experiment]
    return hashlib.sha256("\n".join(visible).encode()).hexdigest()[:10]


def _code_cells(part: CodePart) -> list[NotebookNode]:
    return [
        new_code_cell(part.solution.strip(), metadata=_role(part.name, solution=True)),
        new_code_cell(part.example.strip()),
        *hidden_tests(part),
    ]


def _written_cells(part: WrittenPart) -> list[NotebookNode]:
    rubric = "\n".join(f"- **{points}:** {item}" for points, item in part.rubric)
    return [
        new_code_cell(part.experiment.strip()),
        new_markdown_cell(
            f"**Model answer**\n\n{part.solution.strip()}",
            metadata=_role(part.name, solution=True, grade=True, points=part.points),
        ),
        new_markdown_cell(
            f"<!-- BEGIN MARK SCHEME -->\n\n**Rubric**\n\n{rubric}\n\n<!-- END MARK SCHEME -->",
            metadata=_role(f"{part.name}-rubric", task=True, locked=True, points=0),
        ),
    ]


def _role(name: str, **role: Any) -> dict[str, Any]:
    plain = {"grade": False, "solution": False, "locked": False, "task": False}
    return {"nbgrader": {"schema_version": 3, "grade_id": name, **plain, **role}}


def _notebook(cells: list[NotebookNode]) -> NotebookNode:
    cells = [cell for cell in cells if cell.source.strip()]
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"  # Random by default, and the same seed must give the same files.
    return new_notebook(cells=cells, metadata={"kernelspec": KERNEL})
