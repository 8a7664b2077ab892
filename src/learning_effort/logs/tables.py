"""Open a log in whatever form it was saved, as a pandas table."""

import codecs
import csv
import io
import json
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import LogError
from .columns import Wanted, listed

MAX_BYTES, MAX_ROWS = 500_000_000, 5_000_000  # Reading takes several times a file's size in memory.
# A file's form is judged from this many characters, and its header sought in this many lines.
HEAD, HEADER_LINES = 1_000_000, 100
MOST_TAGS = 1000  # Each tag of a long table becomes a column, so their number needs a limit.
BATCH = 50_000  # JSON records become a table this many at a time, which takes far less memory.
CONSOLE_LINES = 5  # This many labelled values are console output, where fewer may be a title.
DELIMITERS = (",", ";", "\t", "|", " ")
_REMARK = re.compile(r"(?m)^(?:#|//|```).*")
# A measure's name beside its value, as a program prints it.
_LABELLED = re.compile(r"(?im)^(?!#).*?(?:loss|acc|rew)\w*'?(?: *[:=|] *| +)[-+]?\.?\d[\d.]*")
BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)
# Unlike pandas' parser, this one tells NaN, which means divergence, from null, which is a gap.
_DECODER = json.JSONDecoder(parse_constant=str)
# How many of the columns that are sought a row of text would name, were it the header.
RolesIn = Callable[[Sequence[str]], int]


@dataclass(frozen=True)
class Table:
    """`read` returns the chosen columns by position, indexed by line or record number."""

    names: list[str]
    read: Callable[[Sequence[int]], pd.DataFrame]
    left_out: Sequence[str] = ()

    def described(self) -> str:
        note = f"the columns are {listed(self.names) or 'unnamed'}"
        if self.left_out:
            note += f"; left out for another length: {listed(self.left_out)}"
        return note


def open_table(path: Path, roles_in: RolesIn, encoding: str | None = None) -> Table:
    _check_size(path.stat().st_size, MAX_BYTES, "bytes")
    content = path.read_bytes()
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, roles_in)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise LogError("this is an old or encrypted Excel file; save it as xlsx or CSV")
    text = _decode(content, encoding)
    del content
    _check_size(text.count("\n"), MAX_ROWS + HEADER_LINES, "lines")
    if not text.strip():
        raise LogError("the file is empty")
    if re.match(r"\s*(\{|\[\s*[\[{])", _REMARK.sub("", text[:HEAD])):
        return _json(_REMARK.sub("", text), roles_in)
    return _delimited(text, roles_in)


def widened(table: Table, wanted: Wanted, stem: str) -> Table:
    """TensorBoard calls every measure "Value", and names it in a tag column or the file name."""
    names = [name.casefold() for name in table.names]
    named = [name.casefold() for name in (wanted.loss, wanted.performance) if name]
    if "value" not in names or "value" in named:
        return table
    value = names.index("value")
    tag = next((names.index(name) for name in ("tag", "metric", "name") if name in names), None)
    if tag is None:
        if "wall time" not in names or not re.search("tag|(?i:loss|acc|rew|return)", stem):
            return table
        label = re.split(r"[-_.]tag[-_.]", stem)[-1]
        return Table([label if i == value else n for i, n in enumerate(table.names)], table.read)
    frame = table.read(range(len(names)))
    tags = frame[tag].dropna().unique()[:MOST_TAGS]

    def column(i: int) -> pd.Series:
        return (
            frame[i] if i < len(names) else frame[value].where(frame[tag] == tags[i - len(names)])
        )

    return Table(
        [*table.names, *map(str, tags)],
        lambda columns: pd.DataFrame({i: column(i) for i in columns}),
    )


def _check_size(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise LogError(f"the file has {size:,} {unit}, past the limit of {limit:,}; thin it out")


def _decode(content: bytes, encoding: str | None) -> str:
    encoding = encoding or next(
        (n for marks, n in BYTE_ORDER_MARKS if content.startswith(marks)), None
    )
    head = content[:HEAD]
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


def _delimited(text: str, roles_in: RolesIn) -> Table:
    lines = text.split("\n", HEADER_LINES)[:HEADER_LINES]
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
        roles = roles_in(names)
        return lined_up and roles > 0, roles, delimiter != " ", lined_up

    number, delimiter, names = header = max(options or [(0, ",", [""])], key=likeness)
    if not likeness(header)[0] or re.search(r"[\s:=][-+.]?\d", lines[number]):
        _refuse_console_output(text)

    def read(columns: Sequence[int]) -> pd.DataFrame:
        # One spare column catches rows that hold more values than the header names.
        spare = len(names)
        body = "".join(text.split("\n", number + 1)[number + 1 :])
        try:
            frame = pd.read_csv(
                io.BytesIO((delimiter.join(map(str, range(spare + 1))) + "\n" + body).encode()),
                sep=r"\s+" if delimiter == " " else delimiter,
                usecols=sorted({0, *columns, spare}),
                index_col=False,
                dtype=str,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            ).rename(columns=int)
        except pd.errors.ParserError as error:
            raise LogError(f"the table is malformed: {error}") from None
        frame.index += number + 2
        comment = frame[0].str.startswith("#")
        overflow = frame.index[(frame.pop(spare).str.strip() != "") & ~comment]
        if len(overflow):
            raise LogError(
                f"line {overflow[0]} has more values than the header has names; if it uses "
                "decimal commas, separate the columns with semicolons"
            )
        return frame.loc[~comment, list(columns)]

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


def _refuse_console_output(text: str) -> None:
    if len(found := _LABELLED.findall(text[:HEAD])) >= CONSOLE_LINES:
        raise LogError(
            f"this is console output and not a table, with text such as {found[-1][-60:]!r}; "
            "save the log as CSV or JSON Lines, with a column each for the step, rate and loss"
        )


def _json(text: str, roles_in: RolesIn) -> Table:
    try:
        frame = _json_table(text, roles_in)
    except (ValueError, TypeError, RecursionError) as error:
        _refuse_console_output(text)
        raise LogError(f"the file is neither JSON Lines nor JSON: {error}") from None
    return in_memory([str(name).strip() for name in frame.columns], frame)


def _workbook(content: bytes, roles_in: RolesIn) -> Table:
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
        (roles_in(names), -row, title, names)
        for title, sheet in sheets.items()
        for row, cells in sheet.head(HEADER_LINES).iterrows()
        if any(names := [str(cell).strip() for cell in cells])
    ]
    if not headers:
        raise LogError("the workbook is empty")
    roles, row, title, names = max(headers)
    if len(logs := {header[2] for header in headers if header[0] == roles > 1}) > 1:
        raise LogError(f"several sheets look like logs ({', '.join(sorted(logs))}); keep one")
    return in_memory(names, sheets[title].iloc[1 - row :])


def in_memory(names: list[str], frame: pd.DataFrame) -> Table:
    left_out, frame.attrs = frame.attrs.get("left_out", ()), {}
    frame = frame.set_axis(range(len(names)), axis=1).set_axis(frame.index + 1)
    return Table(names, lambda columns: frame[list(columns)], left_out)


def _json_table(text: str, roles_in: RolesIn) -> pd.DataFrame:
    """Of several tables in one document, the one that fills most roles, and then the longest.

    Lists of another length than its columns are named in ``attrs["left_out"]``.
    """
    text = text.rstrip()
    document, end = _DECODER.raw_decode(text, len(text) - len(text.lstrip()))
    if end < len(text):
        return pd.concat(_lines(text))
    if isinstance(document, list) and all(isinstance(r, list) and len(r) == 3 for r in document):
        return pd.DataFrame(document, columns=["Wall time", "Step", "Value"])  # TensorBoard
    return max(
        _tables(document),
        key=lambda frame: (roles_in([str(name) for name in frame]), len(frame)),
        default=pd.DataFrame([document]),
    )


def _tables(node: Any) -> Iterator[pd.DataFrame]:
    if isinstance(node, list) and node and all(isinstance(row, dict) for row in node):
        yield _flattened(dict(enumerate(node)))
    elif isinstance(node, dict):
        if all(isinstance(node.get(key), list) for key in ("columns", "data")):
            yield pd.DataFrame(node["data"], columns=node["columns"])
        columns = dict(_columns(node))
        for length in dict.fromkeys(map(len, columns.values())):
            frame = pd.DataFrame({name: c for name, c in columns.items() if len(c) == length})
            frame.attrs["left_out"] = [name for name in columns if name not in frame]
            yield frame
        for child in node.values():
            yield from _tables(child)


def _columns(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    for name, child in node.items():
        if isinstance(child, dict):
            if child and all(map(str.isdigit, child)):
                # pandas keys each column by its index.
                yield "index", list(child)
                yield prefix + name, list(child.values())
            else:
                yield from _columns(child, f"{prefix}{name}.")
        elif isinstance(child, list) and child and not isinstance(child[0], dict | list):
            yield prefix + name, child


def _lines(text: str) -> list[pd.DataFrame]:
    frames, records = [], {}
    for number, line in enumerate(text.split("\n")):
        if line.strip():
            try:
                records[number] = _DECODER.decode(line)
            except json.JSONDecodeError as error:
                raise ValueError(f"line {number + 1}: {error.msg}") from None
            if not isinstance(records[number], dict):
                raise ValueError(f"line {number + 1} is not an object")
        if len(records) == BATCH:
            frames.append(_flattened(records))
            records = {}
    return [*frames, _flattened(records)] if records else frames


def _flattened(records: dict[int, dict[str, object]]) -> pd.DataFrame:
    rows = list(records.values())
    nested = any(isinstance(value, dict) for row in rows[:HEADER_LINES] for value in row.values())
    frame = pd.json_normalize(rows) if nested else pd.DataFrame(rows)
    return frame.set_axis(list(records))
