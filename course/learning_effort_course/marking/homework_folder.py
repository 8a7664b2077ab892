"""The folder that the homework command writes and the grade command reads."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import nbformat

from ..problems import Check, CodePart, ProblemSet, WrittenPart
from .notebooks import instructor_notebook, student_notebook

# The problems themselves are stored, so that a later version of this package marks them alike.
PROBLEMS = Path("instructor", "problems.json")


def write_homework(sets: Sequence[ProblemSet], seed: str, folder: Path) -> None:
    """Write the files that are missing, and change none that exists."""
    stored = {"seed": seed, "sets": [asdict(problems) for problems in sets]}
    files = {folder / PROBLEMS: json.dumps(stored, indent=1)}
    for problems in sets:
        name = f"{problems.name}.ipynb"
        files[folder / "students" / name] = nbformat.writes(student_notebook(problems))
        files[folder / "instructor" / name] = nbformat.writes(instructor_notebook(problems))
    existing = [path for path in files if path.exists()]
    if existing and folder / PROBLEMS not in existing:
        raise ValueError(f"{existing[0]} is in the way; choose another folder")
    if existing and read_homework(folder) != list(sets):
        raise ValueError(
            f"{folder} holds homework from another seed or another version of this package, "
            "which you need in order to mark it; choose another folder"
        )
    for path, text in files.items():
        if path not in existing:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text + "\n", encoding="utf-8")


def read_homework(folder: Path) -> list[ProblemSet]:
    path = folder / PROBLEMS
    if not path.is_file():
        raise ValueError(f"{path} is missing; name the folder that the homework command wrote")
    try:
        return [
            ProblemSet(**{**fields, "parts": tuple(map(_part, fields["parts"]))})
            for fields in json.loads(path.read_bytes())["sets"]
        ]
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is not as the homework command wrote it: {error}") from error


def _part(fields: dict[str, Any]) -> CodePart | WrittenPart:
    if "checks" in fields:
        return CodePart(**{**fields, "checks": tuple(Check(**one) for one in fields["checks"])})
    return WrittenPart(**{**fields, "rubric": tuple(map(tuple, fields["rubric"]))})
