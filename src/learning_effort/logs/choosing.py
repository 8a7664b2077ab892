"""Choose the column for each role: by its name, and then by what it holds."""

import re
from itertools import chain, product

import numpy as np
import pandas as pd

from .._numerics import ROUNDING_32
from ..errors import LogError, warn
from .columns import (
    BATCH,
    EPOCHS,
    LOOSE_RATE,
    ROW_NUMBER,
    TIME,
    Wanted,
    is_like,
    kind_of,
    listed,
    run_of,
)
from .numbers import Numbers

SPLITS = 3  # A step may have a row for each split of the data. More are rows within an epoch.
DATE = 1e9  # A time beyond this many seconds is a date.
EVEN = 0.01  # Gaps that differ by less than this share are equal but for rounding.
STEADY = 0.8  # The net share of a count's moves that go one way. The rest may be restarts.


def choose(numbers: Numbers, wanted: Wanted, constant_rate: bool) -> dict[str, int]:
    """The position of each role's column. There is no step if only the row number serves."""
    steps = [] if wanted.step == ROW_NUMBER else wanted.ranked("step", numbers.names)
    rates = [] if constant_rate else wanted.ranked("rate", numbers.names)
    role, measure = _measure(numbers, wanted, [*steps[:1], *rates[:1]])
    step = None if wanted.step == ROW_NUMBER else _step(numbers, wanted, steps, measure)
    where = {role: measure} if step is None else {"step": step, role: measure}
    if not constant_rate:
        where["rate"] = _rate(numbers, rates, measure, named=wanted.rate is not None)
    if len(set(where.values())) < len(where):
        raise LogError("one column cannot serve two roles; check the column options")
    return where


def _measure(numbers: Numbers, wanted: Wanted, others: list[list[int]]) -> tuple[str, int]:
    """The most trusted measure that has values. The `others` are read in the same pass."""
    # A reinforcement learner's loss says little of how well it does.
    kinds = [kind for kind in ("loss", "performance") if getattr(wanted, kind) is not None]
    measures = [
        ("loss" if kind == "loss" else "performance", group)
        for kind in kinds or ("reward", "loss", "performance")
        for group in wanted.ranked(kind, numbers.names)
    ]
    if not measures:
        raise LogError(
            "no loss or performance column: name it with --loss-column or --performance-column"
            if others
            else "no step column, loss or rate is recognised: add a header, or name them with "
            "--step-column, --loss-column and --rate-column"
        )
    first = measures[0][1]
    numbers.load(first + _in_run(numbers.names, [*chain(*others)], first[0]))
    for role, group in measures:
        numbers.load(group)
        if filled := [i for i in group if numbers[i].count()]:
            return role, _only(numbers, role, filled)
    raise LogError(f"too few rows: none has a value for {numbers.names[first[0]]!r}")


def _step(numbers: Numbers, wanted: Wanted, groups: list[list[int]], measure: int) -> int | None:
    """A count that is out of order is still read, since it shows what is wrong with the log."""
    names, measured = numbers.names, numbers[measure].notna()
    groups = groups if wanted.step else [_in_run(names, group, measure) for group in groups]
    epochs = _in_run(names, [i for i, name in enumerate(names) if is_like(name, EPOCHS)], measure)
    numbers.load(chain(epochs, *groups))
    epochs = [i for i in epochs if numbers.if_numeric(i).nunique() > 1]
    restarting = {i for i in chain(*groups) if _counted_through(numbers, i, epochs, measured)}
    if wanted.step:
        return _only(numbers, "step", groups[0])
    # A count that restarts gives way to one that does not, unless that one counts epochs or time.
    late = [group for group in groups if group and is_like(names[group[0]], EPOCHS, TIME)]
    early = [group for group in groups if group not in late]
    groups = [[i for i in g if (i in restarting) == each] for each in (False, True) for g in early]

    def values(i: int) -> pd.Series:
        return (numbers.if_numeric(i) if is_like(names[i], TIME) else numbers[i])[measured].dropna()

    for serves, group in product((_is_steady_count, _is_count, _is_time), groups + late):
        if found := [i for i in group if serves(names[i], values(i))]:
            return _only(numbers, "step", found)
    return _index(numbers, measured)


def _counted_through(numbers: Numbers, column: int, epochs: list[int], measured: pd.Series) -> bool:
    """If the column counts batches afresh in each epoch, make it count from the run's start."""
    count, name = numbers.if_numeric(column), numbers.names[column]
    if epochs:
        epoch = np.floor(numbers.if_numeric(epochs[0]).ffill().bfill())
    elif is_like(name, BATCH):
        epoch = ((count.ffill().diff() < 0) & (count == count.min())).cumsum()
    else:
        return False
    spans = count[measured].groupby(epoch).agg(["min", "max"]).dropna()
    moves = count[measured].groupby(epoch).diff().dropna()
    overlap = (spans["min"] < spans.mean(axis=1).shift()).sum() > (len(spans) - 1) / 2
    if (
        not overlap
        or is_like(name, EPOCHS, TIME)
        or not _is_steady(pd.Series([0, *moves.cumsum()]))
    ):
        return False
    # An epoch is taken to last until its next row would have been due.
    stride = moves[moves != 0].abs().median()
    lengths = count.groupby(epoch).max() - count.min() + stride
    unlogged = (lengths.index.to_series().diff() - 1).fillna(0) * lengths.median()
    numbers[column] = count + epoch.map((lengths + unlogged).cumsum() - lengths)
    if not epochs:
        warn(f"took each restart of {name!r} for a new epoch; if they are separate runs, keep one")
    elif stride > max(1, lengths.median() / SPLITS):
        warn(f"with so few rows in each, an epoch's length is a guess: {lengths.median():g} steps")
    return True


def _rate(numbers: Numbers, groups: list[list[int]], measure: int, named: bool) -> int:
    if named:
        return _only(numbers, "rate", groups[0])
    for group in groups:
        numbers.load(own := _in_run(numbers.names, group, measure))
        if found := [i for i in own if numbers[i].count()]:
            rate = _only(numbers, "rate", found)
            _warn_of_other_rates(numbers, rate, list(chain(*groups)), measure)
            return rate
    raise LogError(
        f"no learning-rate column{' has values' if groups else ''}: name it with --rate-column, "
        "or give a constant --rate"
    )


def _in_run(names: list[str], group: list[int], measure: int) -> list[int]:
    """The columns that may belong to the same run as the measure."""
    run = run_of(names[measure])
    return [i for i in group if not run or run_of(names[i]) in ("", run)]


def _only(numbers: Numbers, role: str, group: list[int]) -> int:
    runs = {run_of(numbers.names[i]) for i in group}
    if len(runs) == 1 and all(_same(numbers[group[0]], numbers[i]) for i in group[1:]):
        return max(group, key=lambda i: numbers[i].count())
    raise LogError(
        f"several columns could be the {role} ({listed([numbers.names[i] for i in group])}); "
        f"choose one with --{role}-column"
    )


def _same(one: pd.Series, other: pd.Series) -> bool:
    """Whether two columns take the same values in turn, on whichever rows they are written."""
    first, second = (c.dropna()[lambda v: v != v.shift()].to_numpy() for c in (one, other))
    both = one.notna() & other.notna()
    return len(first) == len(second) and all(
        np.allclose(*pair, rtol=ROUNDING_32, atol=0)
        for pair in [(first, second), (one[both], other[both])]
    )


def _is_steady(values: pd.Series) -> bool:
    """Whether it moves one way, but for a few restarts. The length of an episode does not."""
    moves = np.sign(np.diff(values))
    return abs(moves.sum()) > STEADY * np.abs(moves).sum()


def _is_steady_count(name: str, values: pd.Series) -> bool:
    return _is_steady(values) and not is_like(name, TIME) and not _spans_rows(name, values)


def _is_count(name: str, values: pd.Series) -> bool:
    if _spans_rows(name, values):
        warn(f"{name!r} is not taken for the step, since many rows share each value")
        return False
    return values.min() < values.max() and not is_like(name, TIME)


def _is_time(name: str, values: pd.Series) -> bool:
    if not (is_like(name, TIME) and _is_steady(values) and values.min() < DATE):
        return False
    # Simulated time advances evenly, and has no unit in its name.
    gaps = np.abs(np.diff(values))
    if np.ptp(gaps) > EVEN * gaps.mean() or re.search(r"[(\[]", name):
        warn(
            f"took {name!r} for the step, though it looks like wall-clock time; to count rows "
            "instead give --count-rows, or confirm it with --step-column"
        )
    return True


def _spans_rows(name: str, values: pd.Series) -> bool:
    in_order = is_like(name, EPOCHS) and values.is_monotonic_increasing
    return in_order and 1 < values.nunique() < len(values) / SPLITS


def _index(numbers: Numbers, measured: pd.Series) -> int | None:
    """An index, if there is one. A count under a name that is not known earns a warning."""
    names = numbers.names
    unknown = [i for i, name in enumerate(names) if kind_of(name) is None]
    numbers.load(unknown)
    counts = []
    for column in unknown:
        values = numbers.if_numeric(column)[measured]
        if (values % 1 == 0).all() and values.nunique() > 1:
            if re.fullmatch(r"(?i)|index|idx|unnamed: 0", names[column]):
                return column
            if (gaps := np.diff(values)).min() > 0 and gaps.max() > 1:
                counts.append(names[column])
    if counts:
        warn(f"rows are counted as steps; to count by {listed(counts)}, give --step-column")
    return None


def _warn_of_other_rates(numbers: Numbers, rate: int, candidates: list[int], measure: int) -> None:
    names, run = numbers.names, run_of(numbers.names[measure])
    others = [
        i
        for i in candidates
        if i != rate and run_of(names[i]) in ("", run) and not is_like(names[i], LOOSE_RATE)
    ]
    numbers.load(others)
    if unequal := [
        names[i]
        for i in others
        if (other := numbers.if_numeric(i)).count() and not _same(numbers[rate], other)
    ]:
        warn(
            f"took {names[rate]!r} for the rate, though it differs from {listed(unequal)}; "
            "choose with --rate-column"
        )
