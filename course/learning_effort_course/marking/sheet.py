"""The spreadsheet of marks, which a person fills in and a later run reads back."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..problems import CodePart, ProblemSet, WrittenPart
from .students import Student

COMMENT = "comment"
FIRST = ["student", "status", "total", "out of", "parts to mark"]
LAST = ["reason", "files", "feedback", "id"]


@dataclass
class Sheet:
    """The file as a person last saved it.

    Attributes:
        marks: The numbers in it, by student's id, set and part.
        remarks: What is in the columns that we do not compute, by student's id and heading.
        names: By student's id.
        added_rows: Rows without an id, which are a person's own.
    """

    delimiter: str = ","
    marks: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)
    remarks: dict[str, dict[str, str]] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    added_rows: list[dict[str, str]] = field(default_factory=list)


def column(problems: ProblemSet, part: CodePart | WrittenPart) -> str:
    by_hand = " by hand" if isinstance(part, WrittenPart) else ""
    return f"{problems.name} {part.name} ({part.points}{by_hand})"


def read_sheet(path: Path, sets: Sequence[ProblemSet], marked: Collection[str]) -> Sheet:
    """`marked` names the sets whose columns the last run wrote."""
    if not path.exists():
        return Sheet()
    delimiter, headings, rows = _read_rows(path)
    parts = {column(one, part): (one.name, part) for one in sets for part in one.parts}
    for name, (set_name, _) in parts.items():
        if set_name in marked and name not in headings:
            raise ValueError(f"{path} has lost the heading “{name}”; restore it")
    computed = {*FIRST, *LAST, *parts, *map(_subtotal, sets)}
    sheet = Sheet(delimiter)
    for row in rows:
        key = row.get("id")
        if not key:
            sheet.added_rows += [row] if row else []
            continue
        if key in sheet.names:
            raise ValueError(f"{path} has two rows with the id {key}; keep one of them")
        sheet.names[key] = row.get("student", key)
        sheet.remarks[key] = {name: row[name] for name in row if name not in computed}
        sheet.marks[key] = {}
        for name in row.keys() & parts.keys():
            set_name, part = parts[name]
            number = row[name].replace(",", ".")
            if not re.fullmatch(r"\d+\.?\d*|\.\d+", number) or float(number) > part.points:
                raise ValueError(
                    f"{path}: the mark of {sheet.names[key]} in the column “{name}” is "
                    f"“{row[name]}”, but must be a number from 0 to {part.points}"
                )
            sheet.marks[key].setdefault(set_name, {})[part.name] = float(number)
    return sheet


def sheet_text(students: Sequence[Student], sets: Sequence[ProblemSet], earlier: Sheet) -> str:
    """The new file, with the earlier one's separator, decimal mark and added rows."""
    used = [one for one in sets if any(one.name in student.work for student in students)]
    columns = list(FIRST)
    for problems in used:
        columns += [column(problems, part) for part in problems.parts]
        columns += [_subtotal(problems)] if len(used) > 1 else []
    decimal_mark = "," if earlier.delimiter == ";" else "."
    rows = [_row(student, used, decimal_mark) for student in students] + earlier.added_rows
    columns += [COMMENT, *LAST, *(name for row in rows for name in row)]
    # Without the byte-order mark, Excel garbles accents.
    text = io.StringIO()
    text.write("\ufeff")
    writer = csv.DictWriter(text, list(dict.fromkeys(columns)), delimiter=earlier.delimiter)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def as_text(text: str) -> str:
    """Keep a spreadsheet from seeing a formula, whichever separator it splits the line at."""
    one_line = re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]", " ", text)
    return re.sub(r'(^|[,;])(?=[\s"]*[=+\-@])', r"\1'", one_line)


def _row(student: Student, sets: Sequence[ProblemSet], decimal_mark: str) -> dict[str, str]:
    done = [(one, student.work[one.name]) for one in sets if one.name in student.work]
    marks = {column(one, part): work.points(part) for one, work in done for part in one.parts}
    numbers = {
        **marks,
        **{_subtotal(one): work.total(one) for one, work in done if len(sets) > 1},
        "total": sum(work.total(one) for one, work in done),
        "out of": sum(part.points for one, _ in done for part in one.parts) or None,
        "parts to mark": list(marks.values()).count(None),
    }
    texts = {
        "student": student.name,
        "status": student.status,
        "reason": student.reason,
        "files": " | ".join(work.file for _, work in done if work.file),
        "feedback": student.feedback,
        "id": student.id,
    }
    return {
        **{k: f"{v:.10g}".replace(".", decimal_mark) for k, v in numbers.items() if v is not None},
        **{name: as_text(text) for name, text in texts.items()},
        **student.remarks,
    }


def _subtotal(problems: ProblemSet) -> str:
    return f"{problems.name} total"


def _read_rows(path: Path) -> tuple[str, list[str], list[dict[str, str]]]:
    """The separator, the headings, and each row's filled cells by heading."""
    content = path.read_bytes()
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")  # Excel's plain CSV, on Windows
    for delimiter in ",;\t":
        try:
            lines = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
        except csv.Error as error:
            raise ValueError(f"{path} is not a CSV file: {error}") from error
        lines = [[cell.strip() for cell in line] for line in lines if "".join(line).strip()]
        if lines and {"student", "id"} <= set(lines[0]):
            return delimiter, lines[0], [_by_heading(path, lines[0], line) for line in lines[1:]]
    raise ValueError(
        f"{path} must begin with the headings that marking wrote, among them student and id; "
        "restore them, or choose another folder for the marks"
    )


def _by_heading(path: Path, headings: list[str], line: list[str]) -> dict[str, str]:
    row = {}
    for index, cell in enumerate(line):
        name = headings[index] if index < len(headings) else ""
        if cell and (not name or headings.count(name) > 1):
            raise ValueError(f"{path}: column {index + 1} holds “{cell}” and needs its own heading")
        if cell:
            row[name] = cell
    return row
