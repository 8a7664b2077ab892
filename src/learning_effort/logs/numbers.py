"""Turn cells into numbers, whichever decimal mark the file uses."""

from collections.abc import Iterable
from functools import cache

import numpy as np
import pandas as pd

from ..errors import LogError
from .tables import Table

BLANKS = ["", "-", "--", "na", "n/a", "#n/a", "null", "none", "<na>"]
# 1,234 and 1.234 are each a decimal in one country and a thousand in another.
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:\{0}\d{{3}})+(?:\{1}\d*)?"


class Numbers:
    """A table's columns by position, each read and converted only when it is asked for.

    Blank cells become NaN. A cell that says NaN becomes infinite, so that it stays visible.
    """

    def __init__(self, table: Table) -> None:
        self.names, self._read = table.names, table.read
        self._cells: dict[int, pd.Series] = {}
        self._numbers: dict[int, pd.Series] = {}
        self._has_commas = False

    def load(self, columns: Iterable[int]) -> None:
        """Fetch several columns in one pass over the file."""
        if new := sorted({column for column in columns if column not in self._cells}):
            for column, cells in self._read(new).items():
                # A resumed run may have written its header again.
                self._cells[column] = cells.mask(cells.isin(["", self.names[column]]))
                self._has_commas |= "," in "".join(_texts(cells).tolist())
            self._shown_marks = cache(
                lambda: set().union(*map(_marks, map(_texts, self._cells.values())))
            )

    def __getitem__(self, column: int) -> pd.Series:
        if column not in self._numbers:
            self.load([column])
            cells = self._with_points(column) if self._has_commas else self._cells[column]
            self._numbers[column] = _floats(cells, self.names[column])
        return self._numbers[column]

    def __setitem__(self, column: int, values: pd.Series) -> None:
        self._numbers[column] = values

    def if_numeric(self, column: int) -> pd.Series:
        """A column that is only looked at may hold text, and then counts as blank."""
        self.load([column])
        try:
            return self[column]
        except LogError:
            return pd.Series(np.nan, self._cells[column].index)

    def _with_points(self, column: int) -> pd.Series:
        texts = _texts(self._cells[column])
        if (marked := texts[texts.str.contains("[,.]")]).empty:
            return self._cells[column]
        mark = _marks(texts) or self._shown_marks()
        if len(mark) != 1:
            raise LogError(
                f"line {marked.index[0]}: cannot tell the decimal mark from {marked.iloc[0]!r} in "
                f"column {self.names[column]!r}; save the log with decimal points and no grouping"
            )
        plain = texts.str.replace("." if mark == {","} else ",", "").str.replace(",", ".")
        return plain.reindex(self._cells[column].index).astype(object).fillna(self._cells[column])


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
    try:
        values = cells.astype(float)
    except (ValueError, TypeError, OverflowError):
        values = pd.to_numeric(cells, errors="coerce").astype(float)
    odd = cells[values.isna()].dropna().astype(str).str.lower()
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
