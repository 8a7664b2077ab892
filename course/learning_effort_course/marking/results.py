"""Marking one notebook: nbgrader runs it and scores the hidden tests, and we word the outcome."""

import builtins
import re
from collections.abc import Sequence
from dataclasses import dataclass

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell
from nbgrader.utils import determine_grade

from ..problems import CodePart, ProblemSet
from .kernel import DIED, MEMORY_GIGABYTES, TIMED_OUT, fresh_kernel
from .notebooks import hidden_tests, student_notebook
from .submissions import Cell, definitions, plain_text, written_answers

# Together with the limit for each cell, this bounds the time that one notebook can waste.
MOST_STOPPED_CELLS = 10
MOST_REPORTED_CELLS = 5
PASSED = "passed"
WRONG = "wrong answer"
NOT_ATTEMPTED = "not attempted"


@dataclass(frozen=True)
class Result:
    """What running one notebook showed. Students may see all of it.

    Attributes:
        status: `marked`, `empty`, `crashed` or `timed out`.
        errors: Sentences on the student's cells that failed.
        points: For each code part, what each of its hidden tests earned.
        verdicts: Likewise, a few words on each test.
    """

    status: str
    errors: list[str]
    points: dict[str, list[float]]
    verdicts: dict[str, list[str]]

    @property
    def reason(self) -> str:
        if self.status == "empty":
            return "The notebook holds no answers."
        lost = [
            f"{name}: {', '.join(dict.fromkeys(one for one in verdicts if one != PASSED))}."
            for name, verdicts in self.verdicts.items()
            if set(verdicts) != {PASSED}
        ]
        return " ".join((lost or ["All hidden tests passed."]) + self.errors)


def mark(cells: Sequence[Cell], problems: ProblemSet, timeout: int) -> Result:
    """Run the student's code cells in their order, and then our own copy of the hidden tests."""
    parts = [part for part in problems.parts if isinstance(part, CodePart)]
    given = {cell.source for cell in student_notebook(problems).cells}
    sources = [cell.source for cell in cells if cell.is_code and cell.source]
    own = [source for source in sources if source not in given]
    # An untouched starter must not replace an answer that was written in another cell.
    replaced = {
        part.starter.strip()
        for part in parts
        if any(function in source for function in definitions(part) for source in own)
    }
    work = [new_code_cell(source) for source in sources if source not in replaced]
    tests = {part.name: hidden_tests(part) for part in parts}
    _run(problems.setup, work, [test for part in tests.values() for test in part], timeout)

    points = {name: [determine_grade(test)[0] or 0 for test in tests[name]] for name in tests}
    verdicts = {name: [_verdict(test, timeout) for test in tests[name]] for name in tests}
    attempted = []
    for part in parts:
        if part.starter.strip() in set(sources) - replaced and not any(points[part.name]):
            verdicts[part.name] = [NOT_ATTEMPTED] * len(part.checks)
        else:
            attempted += tests[part.name]
    # A given cell that fails only repeats what the tests say of the function that it calls.
    failed = [cell for cell in work if _stopped(cell) or (_error(cell) and cell.source in own)]
    errors = {_error(cell) for cell in failed + attempted}
    if not own and not written_answers(cells, problems):
        status = "empty"
    elif TIMED_OUT in errors:
        status = "timed out"
    elif errors - {"", "AssertionError", "NotImplementedError"}:
        status = "crashed"
    else:
        status = "marked"
    described = [_describe(cell, timeout) for cell in failed[:MOST_REPORTED_CELLS]]
    return Result(status, described, points, verdicts)


def _run(setup: str, work: list[NotebookNode], tests: list[NotebookNode], timeout: int) -> None:
    """Run every test once. When a cell takes the kernel with it, start again without that cell."""
    waiting = list(tests)
    while waiting:
        with fresh_kernel(setup, timeout) as kernel:
            alive, stopped = True, 0
            for cell in work:
                if alive and stopped < MOST_STOPPED_CELLS and not _stopped(cell):
                    alive = kernel.run(cell)
                stopped += _stopped(cell)
            while alive and waiting:
                alive = kernel.run(waiting.pop(0))


def _error(cell: NotebookNode) -> str:
    return cell.outputs[-1].ename if cell.outputs else ""


def _stopped(cell: NotebookNode) -> bool:
    return _error(cell) in (TIMED_OUT, DIED)


def _verdict(test: NotebookNode, timeout: int) -> str:
    """Never the error's message, which could hold a hidden case or its expected value."""
    name = _error(test)
    verdicts = {
        "": PASSED,
        "AssertionError": WRONG,
        "NotImplementedError": NOT_ATTEMPTED,
        "NameError": "needs a name that is not defined",
        "StdinNotImplementedError": "waited for input, which nobody can type during marking",
        TIMED_OUT: f"did not finish in {timeout} s",
        DIED: f"ended Python, or used more than {MEMORY_GIGABYTES} GB of memory",
    }
    return verdicts.get(name, f"raised {name if hasattr(builtins, name) else 'an error'}")


def _describe(cell: NotebookNode, timeout: int) -> str:
    error = cell.outputs[-1]
    if _stopped(cell) or error.ename == "StdinNotImplementedError":
        outcome = _verdict(cell, timeout)
    else:
        message = re.sub(r"\(\d+\.py, ", "(", error.evalue)  # The kernel's name for the cell
        outcome = "raised " + _shorten(f"{error.ename}: {message}", 200).rstrip(".:")
    return f"The cell that begins “{_shorten(cell.source.strip().splitlines()[0], 50)}” {outcome}."


def _shorten(text: str, width: int) -> str:
    return " ".join(plain_text(text[:width]).split()) + "…" * (len(text) > width)
