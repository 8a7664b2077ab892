"""A table of trials, from pandas or a file, checked and in one form."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ..logs.numbers import Numbers
from ..logs.tables import in_memory, open_table

NEEDED = ("participant", "group", "trial", "correct")
# Spreadsheets write true and false in their own language.
TRUE = "true t yes y correct right wahr vrai verdadero vero waar verdadeiro"
FALSE = "false f no n incorrect wrong falsch faux falso onwaar"
WORDS = dict.fromkeys(TRUE.split(), "1") | dict.fromkeys(FALSE.split(), "0") | {"nan": ""}


def read_trials(source: pd.DataFrame | str | PathLike[str]) -> pd.DataFrame:
    """The answered trials. Labels are text, groups are in lower case, and `probe` is boolean."""
    if not isinstance(source, str | PathLike):
        frame = pd.DataFrame(source)
        in_index = [name for name in frame.index.names if name and name not in frame]
        frame = frame.reset_index(in_index).reset_index(drop=True)
        table = in_memory([str(name) for name in frame], frame)
    else:
        table = open_table(Path(source), lambda names: len({*NEEDED} & {*map(_plain, names)}))
    names = [*map(_plain, table.names)]
    wanted = [*NEEDED, "probe"] if "probe" in names else [*NEEDED]
    for name in wanted:
        if names.count(name) != 1:
            how_many = "several columns are" if name in names else "no column is"
            raise ValueError(f"{how_many} called {name!r}; {table.described()}")
    cells = table.read([names.index(name) for name in wanted]).set_axis(wanted, axis=1)
    cells = cells.astype(object).where(cells.notna(), "").map(lambda cell: str(cell).strip())
    cells = cells.apply(
        lambda column: column if column.name == "participant" else column.map(_plain)
    )
    # Files that were joined together repeat their header.
    cells = cells[(cells != "").any(axis=1) & (cells["trial"] != "trial")].replace(
        dict.fromkeys(wanted[3:], WORDS)
    )
    numbers = Numbers(in_memory(wanted[2:], cells[wanted[2:]].set_axis(cells.index - 1)))
    numbers.load(columns := range(len(wanted) - 2))
    trials = cells.assign(**{"probe": 0.0} | {wanted[2 + i]: numbers[i] for i in columns})
    return _checked(trials.fillna({"probe": 0.0}).dropna(subset="correct")).astype({"probe": bool})


def _plain(name: str) -> str:
    return name.strip().casefold()


def _checked(trials: pd.DataFrame) -> pd.DataFrame:
    faults = {
        "has no participant or no group": (trials[["participant", "group"]] == "").any(axis=1),
        "needs a trial number, counted from 0 or 1": ~trials["trial"].between(0, np.inf, "left"),
        "must have 'correct' from 0 to 1, or empty if not answered": ~trials.correct.between(0, 1),
        "must have 'probe' true or false": ~trials["probe"].isin([0, 1]),
        "repeats a participant's trial; count trials through the whole session": trials.duplicated(
            ["participant", "group", "trial"]
        ),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise ValueError(f"line {rows.idxmax()} {fault}")
    return trials
