"""What the last run found, so that the next can tell its own marks from a person's."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ..problems import ProblemSet
from .notebooks import homework_code
from .results import Result
from .students import Student, Work


def record_text(students: Sequence[Student], sets: Sequence[ProblemSet]) -> str:
    work = {
        student.name: {name: asdict(replace(one, answers={})) for name, one in student.work.items()}
        for student in students
    }
    return json.dumps({"homework": list(map(homework_code, sets)), "students": work}, indent=1)


def read_record(path: Path, sets: Sequence[ProblemSet]) -> dict[str, Student]:
    """The students, by id."""
    if not path.exists():
        return {}
    try:
        record = json.loads(path.read_bytes())
        is_this_homework = record["homework"] == list(map(homework_code, sets))
        students = [
            Student(name, {set_name: _work(**fields) for set_name, fields in work.items()})
            for name, work in record["students"].items()
        ]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is not as marking wrote it; move it away") from error
    if not is_this_homework:
        raise ValueError(f"{path.parent} holds the marks of other homework; choose another folder")
    return {student.id: student for student in students}


def _work(result: dict[str, Any] | None, **fields: Any) -> Work:
    return Work(result=Result(**result) if result else None, **fields)
