"""Observed runs, checked, and rescaled so that each series spans about one."""

from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ..._numerics import ROUNDING, Floats

FEWEST_TIMES = 8  # Twice the coefficients of one cubic, so that some are left to show the noise.
PEAK = 0.99  # The quantile that stands for the peak rate, which one outlier cannot move.


@dataclass(frozen=True)
class Series:
    """The values that are not missing, run after run."""

    run: NDArray[np.intp]
    time: Floats
    value: Floats

    @cached_property
    def firsts(self) -> NDArray[np.intp]:
        """Where each run starts."""
        return np.flatnonzero(np.diff(self.run, prepend=-1))

    @cached_property
    def gaps(self) -> Floats:
        """The time since the run's last value."""
        return np.where(np.diff(self.run, prepend=-1), np.inf, np.diff(self.time, prepend=0))

    def of(self, runs: Sequence[int]) -> "Series":
        chosen = np.isin(self.run, runs)
        return Series(self.run[chosen], self.time[chosen], self.value[chosen])


class Observations(NamedTuple):
    """Time is counted back from each run's end, so it is never positive."""

    rate: Series
    performance: Series
    horizons: Floats
    people: list[Hashable]
    time_unit: float
    beta_unit: float


def observed(
    time: ArrayLike, rate: ArrayLike, performance: ArrayLike, person: Iterable[Hashable] | None
) -> Observations:
    given = {"time": time, "rate": rate, "performance": performance}
    times, rates, performances = (_table(name, values) for name, values in given.items())
    if rates.shape != performances.shape or times.shape not in (rates.shape, rates[:1].shape):
        shapes = ", ".join(f"{name} {np.shape(values)}" for name, values in given.items())
        raise ValueError(
            "rate and performance must have the same shape, (n,) or (runs, n), and time that "
            f"shape or (n,); got {shapes}"
        )
    times = np.broadcast_to(times, rates.shape)
    horizons = np.array([_horizon(run, each) for run, each in enumerate(times)])
    times = times - horizons[:, None]
    rate_series = _series("rate", times, rates)
    performance_series = _series("performance", times, performances)
    time_unit, peak = float(-np.nanmin(times)), float(np.quantile(rate_series.value, PEAK))
    if peak <= 0 or rate_series.value.mean() <= 0:
        raise ValueError("the rate is not positive on average, so there is no effort to explain")
    centred = _within_runs(performance_series.run, performance_series.value)
    gain = float(np.ptp(centred))
    if gain <= ROUNDING * np.abs(performance_series.value).max():
        raise ValueError("performance never changes, so there is no learning to explain")
    if centred @ performance_series.time <= 0:
        raise ValueError("performance falls over time; if it is a loss or an error rate, negate it")
    return Observations(
        Series(rate_series.run, rate_series.time / time_unit, rate_series.value / peak),
        Series(performance_series.run, performance_series.time / time_unit, centred / gain),
        horizons,
        [None] * len(rates) if person is None else _labels(person, len(rates)),
        time_unit,
        gain / peak**2,
    )


def _labels(person: Iterable[Hashable], runs: int) -> list[Hashable]:
    labels = pd.Series(list(person) if pd.api.types.is_list_like(person) else [person])
    if isinstance(person, Mapping | Set) or not all(map(pd.api.types.is_hashable, labels)):
        raise ValueError("person must be a flat list of labels, in the order of the runs")
    if len(labels) != runs:
        raise ValueError(f"person must hold one label for each of {runs} runs, got {len(labels)}")
    if labels.isna().any():
        raise ValueError(f"run {labels.isna().idxmax()} has no label in person")
    return labels.tolist()


def _within_runs(run: NDArray[np.intp], values: Floats) -> Floats:
    return values - np.bincount(run, values)[run] / np.bincount(run)[run]


def _table(name: str, values: ArrayLike) -> Floats:
    try:
        cells: np.ma.MaskedArray = np.ma.asarray(values)
        missing = np.ma.getmaskarray(cells) | pd.isna(cells.data)
        table = np.where(missing, np.nan, cells.data).astype(np.float64)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must hold numbers, in rows of one length; use NaN for a missing value"
        ) from None
    if table.ndim not in (1, 2) or not table.size:
        raise ValueError(f"{name} must have shape (n,) or (runs, n), got {table.shape}")
    if np.isinf(table).any():
        raise ValueError(f"{name} holds an infinite value; use NaN for a missing one")
    return np.atleast_2d(table)


def _horizon(run: int, time: Floats) -> float:
    time = time[~np.isnan(time)]
    if len(time) < FEWEST_TIMES:
        raise ValueError(
            f"run {run} has {len(time)} times, and a fit needs at least {FEWEST_TIMES}; "
            "each run is a row"
        )
    if (stalls := np.flatnonzero(np.diff(time) <= 0)).size:
        raise ValueError(
            f"time must increase, but in run {run}, {time[stalls[0] + 1]:g} follows "
            f"{time[stalls[0]]:g}; sort it, and give each run a row of its own"
        )
    return float(time[-1])


def _series(name: str, time: Floats, values: Floats) -> Series:
    present = ~np.isnan(time + values)
    if not present.any():
        raise ValueError(f"every value of {name} is missing (NaN)")
    return Series(np.nonzero(present)[0], time[present], values[present])
