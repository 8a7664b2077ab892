"""Marking a class: from the folder of submissions to the folder of marks."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import NamedTuple

from ..problems import ProblemSet
from .homework_folder import read_homework
from .kernel import SetupError
from .pages import ANSWERS, answers_page, feedback_page
from .record import read_record, record_text
from .results import mark
from .sheet import Sheet, read_sheet, sheet_text
from .students import Student, Work
from .submissions import (
    Cell,
    Unmarkable,
    files_by_student,
    plain_text,
    read_cells,
    recognise,
    written_answers,
)

SHEET = "marks.csv"
RECORD = "record.json"


class Notebook(NamedTuple):
    file: str
    cells: list[Cell]
    problems: ProblemSet
    is_confirmed: bool


def grade(
    homework: Path,
    submissions: Path,
    output: Path,
    *,
    timeout: int,
    again: bool,
    progress: Callable[[str], None],
) -> str:
    sets = read_homework(homework)
    _check_folders(submissions, output)
    earlier = read_record(output / RECORD, sets)
    marked = {name for student in earlier.values() for name in student.work}
    read_sheet(output / SHEET, sets, marked)  # Report a slip in the marks before the long wait.
    known = {
        (work.digest, work.settings): work.result
        for student in earlier.values()
        for work in student.work.values()
        if not again
    }
    students = {}
    for student, notebooks in _sort_out(submissions, sets):
        for file, cells, problems, is_confirmed in notebooks:
            digest, settings = _digest(cells), _digest((problems, timeout))
            try:
                result = known.get((digest, settings)) or mark(cells, problems, timeout)
            except SetupError:
                raise
            except Exception as error:  # Whatever one notebook provokes, the others get marked.
                student.refused.append(f"{file} made the grader fail ({type(error).__name__}).")
                continue
            answers = written_answers(cells, problems)
            student.work[problems.name] = Work(file, digest, settings, result, answers=answers)
            if not is_confirmed:
                student.doubts.append(
                    f"{file} has no homework code, or several. It was marked as {problems.name}, "
                    "which it resembles."
                )
        while student.id in students:  # Two file names can read alike and yet differ.
            student.name += " (another)"
        students[student.id] = student
        progress(f"{student.name!r}: {student.status}")

    sheet = read_sheet(output / SHEET, sets, marked)  # Someone may have typed more in the meantime.
    _carry_over(sheet, earlier, students, sets)
    ordered = sorted(students.values(), key=lambda student: (student.name.casefold(), student.name))
    _write(output, ordered, earlier, sheet, sets)
    tally = Counter(student.status for student in ordered)
    return (
        f"Students by status: {', '.join(f'{n} {status}' for status, n in tally.most_common())}.\n"
        f"Read the written answers in {output / ANSWERS}, type their marks into {output / SHEET}, "
        f"and run this command again.\nThen give each student their page in {output / 'feedback'}."
    )


def _check_folders(submissions: Path, output: Path) -> None:
    if output.resolve().is_relative_to(submissions.resolve()):
        raise ValueError(f"the folder for the marks, {output}, must be outside {submissions}")
    if output.exists() and not output.is_dir():
        raise ValueError(f"{output} is a file; name a folder for the marks")
    is_ours = (output / RECORD).exists() or (output / SHEET).exists()
    if not is_ours and (output / ANSWERS).exists():
        raise ValueError(f"{output / ANSWERS} is in the way; choose another folder for the marks")


def _sort_out(folder: Path, sets: Sequence[ProblemSet]) -> Iterator[tuple[Student, list[Notebook]]]:
    for name, paths in files_by_student(folder).items():
        student = Student(name, refused=[] if paths else ["The folder is empty."])
        notebooks = []
        for path in paths:
            file = plain_text(path.relative_to(folder).as_posix())
            try:
                cells = read_cells(path)
                notebooks.append(Notebook(file, cells, *recognise(cells, sets)))
            except Unmarkable as refusal:
                student.refused.append(f"{file} {refusal}.")
        if len({notebook.problems for notebook in notebooks}) == len(notebooks):
            yield student, notebooks
            continue
        # These may be two drafts or two people, and only the instructor can tell.
        doubt = f"There are several notebooks for one set under “{name}”, so each has a row."
        for notebook in notebooks:
            yield Student(notebook.file, refused=student.refused, doubts=[doubt]), [notebook]


def _carry_over(
    sheet: Sheet,
    earlier: dict[str, Student],
    students: dict[str, Student],
    sets: Sequence[ProblemSet],
) -> None:
    """Give the students all that a person typed, even if their notebooks have gone."""
    for key, marks in sheet.marks.items():
        before = earlier.get(key) or Student(sheet.names[key])
        student = students.get(key) or Student(before.name)
        student.remarks = sheet.remarks[key]
        for problems in sets:
            now = student.work.get(problems.name)
            then = before.work.get(problems.name) or now or Work()
            found = marks.get(problems.name, {})
            typed = {
                part.name: found[part.name]
                for part in problems.parts
                if part.name in found and found[part.name] != then.automatic(part)
            }
            if not typed:
                continue
            if now is None:
                student.work[problems.name] = replace(then, typed=typed)
                student.doubts.append(
                    f"There is now no notebook for {problems.name}, so its marks are as they were."
                )
                continue
            now.outdated = now.digest != then.digest or (then.outdated and typed == then.typed)
            now.typed = typed
            if now.outdated:
                student.doubts.append(f"{now.file} has changed since its marks were typed.")
        if key not in students and (student.work or student.remarks):
            student.refused += [] if student.work else ["The submission is no longer there."]
            students[key] = student


def _write(
    output: Path,
    students: Sequence[Student],
    earlier: dict[str, Student],
    sheet: Sheet,
    sets: Sequence[ProblemSet],
) -> None:
    (output / "feedback").mkdir(parents=True, exist_ok=True)
    path, content = output / SHEET, sheet_text(students, sets, sheet).encode()
    if path.exists() and (old := path.read_bytes()) != content:
        copies = (output / "earlier" / f"marks-{number}.csv" for number in count(1))
        _save(next(copy for copy in copies if not copy.exists()), old)
    _save(path, content)
    _save(output / RECORD, record_text(students, sets).encode())
    for student in earlier.values():
        (output / student.feedback).unlink(missing_ok=True)
    for student in students:
        _save(output / student.feedback, feedback_page(student, sets).encode())
    _save(output / ANSWERS, answers_page(students, sets).encode())


def _save(path: Path, content: bytes) -> None:
    """Replace a file whole or not at all."""
    path.parent.mkdir(exist_ok=True)
    draft = path.with_name(f".{path.name}.new")
    draft.write_bytes(content)
    draft.replace(path)


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()
