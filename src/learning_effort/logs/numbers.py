"""Turn cells into numbers, whichever decimal mark the file uses."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..errors import LogError

BLANKS = ["", "-", "--", "na", "n/a", "#n/a", "null", "none", "<na>"]
# 1,234 and 1.234 are each a decimal in one country and a thousand in another.
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:\{0}\d{{3}})+(?:\{1}\d*)?"


def to_numbers(frame: pd.DataFrame, names: Mapping[int, str]) -> pd.DataFrame:
    """Blank cells become NaN. A cell that says NaN becomes infinite, so that it stays visible."""
    texts = {key: _texts(frame[key]) for key in frame}
    commas = any(cells.str.contains(",", regex=False).any() for cells in texts.values())
    marks = {key: _marks(cells) if commas else {"."} for key, cells in texts.items()}
    anywhere = set().union(*marks.values())
    result = {}
    for key, cells in texts.items():
        mark = marks[key] or anywhere
        if len(mark) != 1 and (unclear := cells[cells.str.contains("[,.]")]).size:
            raise LogError(
                f"line {unclear.index[0]}: cannot tell the decimal mark from {unclear.iloc[0]!r} "
                f"in column {names[key]!r}; save the log with decimal points and no grouping"
            )
        if commas:
            cells = cells.str.replace("." if mark == {","} else ",", "").str.replace(",", ".")
        others = frame[key].drop(cells.index)
        result[key] = pd.concat([_floats(cells, names[key]), _floats(others, names[key])])
    return pd.DataFrame(result).reindex(frame.index)


def _texts(column: pd.Series) -> pd.Series:
    if column.dtype == object:
        column = column[column.map(type) == str]  # noqa: E721
    elif not pd.api.types.is_string_dtype(column):
        column = column[:0]
    return column.dropna().astype(str)


def _marks(cells: pd.Series) -> set[str]:
    """The marks that this column shows to be decimal."""
    found = set()
    for mark, other in (",.", ".,"):
        marked = cells[cells.str.contains(mark, regex=False)].str.strip()
        grouped = marked.str.fullmatch(_GROUPED.format(mark, other))
        if not grouped.all():
            found.add(mark)
        # Longer than -123,456 means two marks, so this one groups and the other is decimal.
        if (marked[grouped].str.len() > 8).any():
            found.add(other)
    return found


def _floats(cells: pd.Series, name: str) -> pd.Series:
    values = pd.to_numeric(cells, errors="coerce").astype(float)
    odd = cells[values.isna() & cells.notna() & (cells != "")].astype(str).str.lower()
    odd = odd.str.replace(r"[\s'’]", "", regex=True).str.replace("−", "-")
    retried = pd.to_numeric(odd.str.removesuffix("%"), errors="coerce").astype(float)
    retried[odd.str.endswith("%")] /= 100
    retried[odd.str.lstrip("+-").isin(["nan", "inf", "infinity", "#num!"])] = np.inf
    if (bad := odd[retried.isna() & ~odd.isin(BLANKS)]).size:
        raise LogError(
            f"line {bad.index[0]}: {str(cells[bad.index[0]])[:40]!r} in column {name!r} is not "
            "a number"
        )
    values[retried.index] = retried
    return values
