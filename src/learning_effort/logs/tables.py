"""Open a log in whatever form it was saved, as a pandas table."""

import codecs
import csv
import io
import json
import re
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..errors import LogError
from .columns import Wanted

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
# The header must be among the first so many lines.
HEADER_LINES = 100
DELIMITERS = (",", ";", "\t", "|", " ")
# Unlike pandas' parser, this one tells NaN, which means divergence, from null, which is a gap.
_DECODER = json.JSONDecoder(parse_constant=str)
BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)


@dataclass(frozen=True)
class Table:
    """`read` returns the chosen columns by position, indexed by line or record number."""

    names: list[str]
    read: Callable[[Sequence[int]], pd.DataFrame]


def open_table(path: Path, wanted: Wanted, encoding: str | None) -> Table:
    _check_size(path.stat().st_size, MAX_BYTES, "bytes")
    content = path.read_bytes()
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, wanted)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise LogError("this is an old or encrypted Excel file; save it as xlsx or CSV")
    text = _decode(content, encoding)
    del content
    _check_size(text.count("\n"), MAX_ROWS + HEADER_LINES, "lines")
    if not text.strip():
        raise LogError("the file is empty")
    if re.match(r"\s*(\{|\[\s*[\[{])", text):
        return _json(text)
    return _delimited(text, wanted)


def _check_size(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise LogError(f"the file has {size:,} {unit}, past the limit of {limit:,}; thin it out")


def _decode(content: bytes, encoding: str | None) -> str:
    encoding = encoding or next(
        (n for marks, n in BYTE_ORDER_MARKS if content.startswith(marks)), None
    )
    head = content[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding:
            raise LogError(f"the file cannot be read as {encoding}: {error}") from None
        # Digits are the same in every Windows code page, so a wrong guess only garbles names.
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise LogError("the file is not text; export the log as CSV, JSON Lines or xlsx")
    return re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "").rstrip("\x1a"))


def _delimited(text: str, wanted: Wanted) -> Table:
    lines = text[:1_000_000].split("\n", HEADER_LINES)[:HEADER_LINES]
    options = [
        (number, delimiter, _split(line, delimiter))
        for number, line in enumerate(lines)
        for delimiter in DELIMITERS
        if line.strip()
    ]

    def likeness(option: tuple[int, str, list[str]]) -> tuple[bool, int, bool, bool]:
        number, delimiter, names = option
        below = [_split(line, delimiter) for line in lines[number + 1 :] if line.strip()][:3]
        # A title may mention steps and loss, but the numbers below will not line up with it.
        lined_up = len(names) > 1 and any(0 <= len(row) - len(names) <= 1 for row in below)
        roles = wanted.roles_in(names)
        return lined_up and roles > 0, roles, delimiter != " ", lined_up

    number, delimiter, names = max(options or [(0, ",", [""])], key=likeness)

    def read(columns: Sequence[int]) -> pd.DataFrame:
        # One spare column catches rows that hold more values than the header names.
        spare = len(names)
        body = "".join(text.split("\n", number + 1)[number + 1 :])
        try:
            frame = pd.read_csv(
                io.BytesIO((delimiter.join(map(str, range(spare + 1))) + "\n" + body).encode()),
                sep=r"\s+" if delimiter == " " else delimiter,
                usecols=[*columns, spare],
                index_col=False,
                dtype=str,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            ).rename(columns=int)
        except pd.errors.ParserError as error:
            raise LogError(f"the table is malformed: {error}") from None
        frame.index += number + 2
        comment = frame[min(columns)].str.startswith("#")
        overflow = frame.index[(frame.pop(spare).str.strip() != "") & ~comment]
        if len(overflow):
            raise LogError(
                f"line {overflow[0]} has more values than the header has names; if it uses "
                "decimal commas, separate the columns with semicolons"
            )
        return frame[~comment]

    return Table(names, read)


def _split(line: str, delimiter: str) -> list[str]:
    line = line.lstrip("# ")
    try:
        row = (
            line.split()
            if delimiter == " "
            else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        )
    except csv.Error:
        return []
    return [name.strip() for name in row]


def _json(text: str) -> Table:
    try:
        if text.lstrip().startswith("["):
            frame = pd.DataFrame(_DECODER.decode(text))
            if list(frame.columns) == [0, 1, 2]:
                frame.columns = ["Wall time", "Step", "Value"]  # TensorBoard's JSON export
        elif '"log_history"' in text:
            frame = pd.DataFrame(_DECODER.decode(text)["log_history"])  # Hugging Face's Trainer
        else:
            frame = pd.concat(_json_lines(text))
    except (ValueError, TypeError, KeyError) as error:
        raise LogError(f"the file is neither JSON Lines nor a JSON list of rows: {error}") from None
    return _in_memory([str(name).strip() for name in frame.columns], frame)


def _json_lines(text: str) -> list[pd.DataFrame]:
    frames, records = [], {}
    for number, line in enumerate(text.split("\n")):
        if line.strip():
            try:
                records[number] = _DECODER.decode(line)
            except json.JSONDecodeError as error:
                raise ValueError(f"line {number + 1}: {error.msg}") from None
            if not isinstance(records[number], dict):
                raise ValueError(f"line {number + 1} is not an object")
        if len(records) == 50_000:
            frames.append(_flattened(records))
            records = {}
    return [*frames, _flattened(records)] if records else frames


def _flattened(records: dict[int, dict[str, object]]) -> pd.DataFrame:
    rows = list(records.values())
    nested = any(isinstance(value, dict) for row in rows[:100] for value in row.values())
    frame = pd.json_normalize(rows) if nested else pd.DataFrame(rows)
    return frame.set_axis(list(records))


def _workbook(content: bytes, wanted: Wanted) -> Table:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        _check_size(unpacked, MAX_BYTES, "bytes when unpacked")
        sheets = pd.read_excel(
            io.BytesIO(content), None, header=None, engine="openpyxl", dtype=object, na_filter=False
        )
    except LogError:
        raise
    except Exception as error:  # openpyxl raises many kinds for a damaged file.
        raise LogError(f"the file is not a readable xlsx workbook: {error}") from None
    headers = [
        (wanted.roles_in(names), -row, title, names)
        for title, sheet in sheets.items()
        for row, cells in sheet.head(HEADER_LINES).iterrows()
        if any(names := [str(cell).strip() for cell in cells])
    ]
    if not headers:
        raise LogError("the workbook is empty")
    roles, row, title, names = max(headers)
    if len(logs := {header[2] for header in headers if header[0] == roles > 1}) > 1:
        raise LogError(f"several sheets look like logs ({', '.join(sorted(logs))}); keep one")
    return _in_memory(names, sheets[title].iloc[1 - row :])


def _in_memory(names: list[str], frame: pd.DataFrame) -> Table:
    frame = frame.set_axis(range(len(names)), axis=1).set_axis(frame.index + 1)
    return Table(names, lambda columns: frame[list(columns)])
