"""Who handed in which files, and what those files hold."""

import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..problems import CodePart, ProblemSet, WrittenPart
from .notebooks import CODE_PATTERN, heading, homework_code, student_notebook

LITTER = {"__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini"}
LARGEST_MEGABYTES = 100
PICTURE_TYPES = ("image/png", "image/jpeg", "image/gif", "image/webp")
ELSEWHERE = ""  # Takes the place of a part's name, for text that belongs to no written part.


class Unmarkable(ValueError):
    """Says why a file cannot be marked, in words that follow its name."""


@dataclass(frozen=True)
class Cell:
    """The little that marking takes from a cell. Stored outputs are left behind."""

    is_code: bool
    source: str
    part: str
    pictures: tuple[str, ...]


def files_by_student(folder: Path) -> dict[str, list[Path]]:
    """A student is named by their subfolder, or else by their file's name without its ending."""
    if not folder.is_dir():
        raise ValueError(f"{folder} is not a folder; put the handed-in notebooks in one")
    students: dict[str, list[Path]] = defaultdict(list)
    for entry in sorted(folder.iterdir()):
        if _is_litter(entry, folder):
            continue
        if entry.is_dir():
            inside = [path for path in sorted(entry.rglob("*")) if not _is_litter(path, folder)]
            students[plain_text(entry.name)] += [path for path in inside if not path.is_dir()]
        else:
            students[plain_text(entry.stem.removesuffix(".ipynb"))].append(entry)
    if not students:
        raise ValueError(f"{folder} holds no submissions")
    return students


def read_cells(path: Path) -> list[Cell]:
    """Read a notebook whatever its name, and even if it would fail nbformat's validation."""
    try:
        if not path.is_file():
            raise Unmarkable("is not an ordinary file")
        if path.stat().st_size > LARGEST_MEGABYTES * 2**20:
            raise Unmarkable(f"is larger than {LARGEST_MEGABYTES} MB")
        content = path.read_bytes()
    except OSError as error:
        raise Unmarkable(f"cannot be read ({error.strerror})") from error
    if not content.strip():
        raise Unmarkable("is an empty file")
    if content.startswith(b"PK"):
        raise Unmarkable("is not a notebook, but an archive or an office document")
    try:
        return [_cell(cell) for cell in json.loads(content)["cells"]]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise Unmarkable("is not a Jupyter notebook, or is damaged") from error


def recognise(cells: Sequence[Cell], sets: Sequence[ProblemSet]) -> tuple[ProblemSet, bool]:
    """The set that these cells answer, and whether its homework code confirms that."""
    text = "\n".join(cell.source for cell in cells)
    codes = CODE_PATTERN.findall(text)
    confirmed = [problems for problems in sets if homework_code(problems) in codes]
    if len(confirmed) == 1:
        return confirmed[0], True
    if codes and not confirmed:
        raise Unmarkable("belongs to other homework, made from another seed")
    likeness = [sum(landmark in text for landmark in _landmarks(problems)) for problems in sets]
    if max(likeness) == 0 or likeness.count(max(likeness)) > 1:
        raise Unmarkable("cannot be recognised as one of the problem sets")
    return sets[likeness.index(max(likeness))], False


def written_answers(cells: Sequence[Cell], problems: ProblemSet) -> dict[str, list[Cell]]:
    """What the student added, by written part: its answer cell, and all else below its heading."""
    given = [cell.source for cell in student_notebook(problems).cells]
    given_lines = {line.strip() for source in given for line in source.splitlines()}
    written = {part.name for part in problems.parts if isinstance(part, WrittenPart)}
    headings = {heading(problems, part): part.name for part in problems.parts}
    names = set(headings.values())
    answers = defaultdict(list)
    current = ELSEWHERE
    for cell in cells:
        lines = [line.strip() for line in cell.source.splitlines()]
        current = next((headings[line] for line in lines if line in headings), current)
        current = cell.part if cell.part in names else current
        is_new = any(line and line not in given_lines for line in lines)
        if (is_new or cell.pictures) and (current in written or not cell.is_code):
            answers[current if current in written else ELSEWHERE].append(cell)
    return answers


def definitions(part: CodePart) -> list[str]:
    """How the definition of each function that the part asks for begins."""
    return re.findall(r"^def \w+\(", part.starter, re.MULTILINE)


def plain_text(text: str) -> str:
    """Text that can be saved, with accents composed alike on every system."""
    return unicodedata.normalize("NFC", text.encode(errors="replace").decode())


def _is_litter(path: Path, folder: Path) -> bool:
    return any(name.startswith(".") or name in LITTER for name in path.relative_to(folder).parts)


def _cell(cell: dict[str, Any]) -> Cell:
    role = (cell.get("metadata") or {}).get("nbgrader") or {}
    pictures = [
        f"data:{kind};base64,{plain_text(''.join(data))}"
        for attachment in (cell.get("attachments") or {}).values()
        for kind, data in attachment.items()
        if kind in PICTURE_TYPES
    ]
    source = "".join(cell.get("source") or "").replace("\r\n", "\n").encode(errors="replace")
    return Cell(
        is_code=cell["cell_type"] == "code",
        source=source.decode().rstrip(),
        part=plain_text(str(role.get("grade_id", ""))),
        pictures=tuple(pictures),
    )


def _landmarks(problems: ProblemSet) -> list[str]:
    code = [part for part in problems.parts if isinstance(part, CodePart)]
    headings = [heading(problems, part) for part in problems.parts]
    return headings + [function for part in code for function in definitions(part)]
