"""One training run, read from a file."""

import re
import warnings
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from ..errors import LogError, PlanWarning, _validate
from ..errors._validate import Floats
from .columns import Wanted, listed
from .numbers import to_numbers
from .tables import Table, open_table

MIN_ROWS = 5


@dataclass(frozen=True, eq=False)
class Log:
    """The measured rows of one run.

    Attributes:
        step: When each measurement was made.
        clock: The rate integrated over steps, from the first measurement.
        performance: The logged performance, or minus the logged loss.
        columns: The column that was used for each role.
    """

    step: Floats
    clock: Floats
    performance: Floats
    columns: dict[str, str]


def read_log(
    path: str | PathLike[str],
    *,
    rate: float | None = None,
    step_column: str | None = None,
    rate_column: str | None = None,
    loss_column: str | None = None,
    performance_column: str | None = None,
    encoding: str | None = None,
) -> Log:
    """Read a CSV, TSV, JSON Lines or xlsx log of at most 500 MB and 5,000,000 rows.

    Args:
        path: The file.
        rate: A constant learning rate, for a log that has no rate column.
        step_column: The name of the step or time, if it is not a usual one.
        rate_column: Likewise for the learning rate.
        loss_column: Likewise for a measure that falls with learning.
        performance_column: Likewise for a measure that rises.
        encoding: Needed only to name a column in a code page other than Western European.

    Raises:
        LogError: The file is ambiguous or malformed, or the run diverged.
    """
    if loss_column is not None and performance_column is not None:
        raise LogError("name a loss column or a performance column, not both")
    if rate is not None:
        _validate.positive("rate", rate)
    wanted = Wanted(step_column, rate_column, loss_column, performance_column)
    table = _widened(open_table(Path(path), wanted, encoding), wanted, Path(path).stem)
    where = _locate(table.names, wanted, rate is not None)
    series = _series(table, where)
    measure = "loss" if "loss" in where else "performance"
    steps, values = _finite_measurements(*series[measure], measure)
    rate_steps, rates = series.get("rate", (steps[:1], np.array([rate], dtype=float)))
    return Log(
        steps,
        _clock(steps, rate_steps, rates),
        -values if measure == "loss" else values,
        {role: table.names[column] for role, column in where.items()},
    )


def _widened(table: Table, wanted: Wanted, stem: str) -> Table:
    """TensorBoard calls every measure "Value", and names it in a tag column or the file name."""
    names = [name.casefold() for name in table.names]
    named = [name.casefold() for name in (wanted.loss, wanted.performance) if name]
    if "value" not in names or "value" in named:
        return table
    value = names.index("value")
    tag = next((names.index(name) for name in ("tag", "metric", "name") if name in names), None)
    if tag is None:
        if "tag" not in stem and not re.search("loss|acc", stem, re.I) or "wall time" not in names:
            return table
        label = re.split(r"[-_.]tag[-_.]", stem)[-1]
        return Table([label if i == value else n for i, n in enumerate(table.names)], table.read)
    frame = table.read(range(len(names)))
    tags = frame[tag].dropna().unique()[:1000]

    def column(i: int) -> pd.Series:
        return (
            frame[i] if i < len(names) else frame[value].where(frame[tag] == tags[i - len(names)])
        )

    return Table(
        [*table.names, *map(str, tags)],
        lambda columns: pd.DataFrame({i: column(i) for i in columns}),
    )


def _locate(names: list[str], wanted: Wanted, constant_rate: bool) -> dict[str, int]:
    def needed(role: str, advice: str) -> int:
        if (column := wanted.find(role, names)) is None:
            raise LogError(f"no {advice}; the columns are {listed(names)}")
        return column

    where = {"step": needed("step", "step column: add a header, or name it with --step-column")}
    if wanted.performance is None and (loss := wanted.find("loss", names)) is not None:
        where["loss"] = loss
    else:
        where["performance"] = needed(
            "performance",
            "loss or performance column: name it with --loss-column or --performance-column",
        )
    if not constant_rate:
        where["rate"] = needed(
            "rate", "learning-rate column: name it with --rate-column, or give a constant --rate"
        )
    elif wanted.rate is not None:
        raise LogError("give a constant rate or a rate column, not both")
    if len(set(where.values())) < len(where):
        raise LogError("one column cannot serve two roles; check the column options")
    return where


def _series(table: Table, where: dict[str, int]) -> dict[str, tuple[Floats, Floats]]:
    """Each measure with its own steps, since sparse logs put them on separate rows."""
    frame = table.read(sorted(where.values()))
    step = where["step"]
    # A resumed run may have written its header again.
    frame = frame[frame[step] != table.names[step]]
    numbers = to_numbers(frame, dict(enumerate(table.names)))
    series = {}
    for role, column in where.items():
        if role != "step":
            rows = numbers[numbers[column].notna()]
            if len(lost := rows.index[~np.isfinite(rows[step])]):
                raise LogError(f"line {lost[0]} has a {role} but no step")
            series[role] = _latest(rows[step].to_numpy(), rows[column].to_numpy())
    measured = next(steps for role, (steps, _) in series.items() if role != "rate")
    # pandas saves NaN as an empty cell, so a diverged run can look like a long final gap.
    if len(measured) > 1 and numbers[step].max() - measured[-1] > 3 * np.diff(measured).max():
        raise LogError(
            f"nothing is measured after step {measured[-1]:.12g} though the log goes on, as if the "
            "run diverged; to plan from the part before, delete the later rows"
        )
    return series


def _latest(steps: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Where a run was resumed from a checkpoint, keep the rows that were written last."""
    if len(steps) < 2:
        return steps, values
    if np.all(np.diff(steps) <= 0):
        steps, values = steps[::-1], values[::-1]
    back = np.flatnonzero(np.diff(steps) < 0) + 1
    if back.size > max(3, len(steps) / 10):
        raise LogError("the steps are not in order; sort the log by step")
    if np.any(steps[back] <= steps[0]):
        raise LogError(
            f"the steps start again from {steps[back].min():.12g}, so the log holds several runs "
            "or its counter was reset; keep one run, with steps counted from its start"
        )
    clashes = steps[1:][(np.diff(steps) == 0) & (values[1:] != values[:-1])]
    if len(np.unique(clashes)) > max(3, len(np.unique(steps)) / 4):
        raise LogError(
            f"many steps, such as {clashes[0]:.12g}, have several different values, so the log "
            "mixes several runs or splits, or counts whole epochs; keep one row for each step"
        )
    keep = steps < np.append(np.minimum.accumulate(steps[::-1])[::-1][1:], np.inf)
    if keep.sum() < len(np.unique(steps)) / 2:
        raise LogError("the steps are not in order; sort the log by step")
    return steps[keep], values[keep]


def _finite_measurements(steps: Floats, values: Floats, measure: str) -> tuple[Floats, Floats]:
    good = np.flatnonzero(np.isfinite(values))
    if len(good) < len(values):
        # Some writers fill the gaps of a sparse log with NaN, so only a longer run is an ending.
        after = good[-1] + 1 if len(good) else 0
        if len(values) - after >= np.diff(good).max(initial=1):
            raise LogError(
                f"the run diverged: the {measure} is NaN or infinite from step {steps[after]:.12g}"
            )
        warnings.warn(
            f"skipped {len(values) - len(good)} rows whose {measure} is NaN or infinite",
            PlanWarning,
            stacklevel=3,
        )
    if len(good) < MIN_ROWS:
        raise LogError(f"too few rows: {len(good)} have a {measure}, and {MIN_ROWS} are needed")
    return steps[good], values[good]


def _clock(steps: Floats, rate_steps: Floats, rates: Floats) -> Floats:
    if (bad := np.flatnonzero(~np.isfinite(rates) | (rates < 0))).size:
        raise LogError(
            f"the learning rate is negative, NaN or infinite at step {rate_steps[bad[0]]:.12g}"
        )
    if not rates.any():
        raise LogError("the learning rate is zero or missing on every row; give a constant --rate")
    grid = np.union1d(steps, rate_steps)
    total = cumulative_trapezoid(np.interp(grid, rate_steps, rates), grid, initial=0)
    clock = total[np.searchsorted(grid, steps)]
    return clock - clock[0]
