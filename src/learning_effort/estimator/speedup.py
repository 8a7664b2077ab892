"""How many times faster one group learns than another, from right and wrong answers alone."""

import math
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline
from scipy.stats import ttest_ind_from_stats

from .._numerics import NEGLIGIBLE, Floats, running_total
from ..errors import _validate, warn
from .trials import read_trials

TRIED = np.geomspace(1 / 32, 32, 1387)  # The speed-ups that are tested, half a per cent apart.
# A group's curve ends when fewer people than this, or than this share of them, are left.
FEWEST_PEOPLE, FEWEST_LEFT = 3, 0.2
FEWEST_BLOCKS = 3  # Fewer points do not show the shape of a curve.
STAYED = 0.9  # Someone who stops before this share of their group's session has left early.
EARLY = 0.25  # Performance rises if this first share of the session is worse than the rest.
BEYOND_CHANCE = 0.01  # The p-value for that, and for each of the checks that warn.


@dataclass(frozen=True)
class SpeedupFit:
    """How much faster the fast group learns.

    Attributes:
        speedup: The c for which the fast group at trial t does as well as the slow one at ct.
        interval: ``(low, high)``, over participants. An end of 0 or infinity means that the data
            set no limit.
        from_probes: Whether only probe trials were used. If not, a group that merely guesses less
            seems to learn faster.
    """

    speedup: float
    interval: tuple[float, float]
    from_probes: bool


def fit_speedup(
    table: pd.DataFrame | str | PathLike[str],
    *,
    fast: str = "fast",
    slow: str = "slow",
    level: float = 0.9,
) -> SpeedupFit:
    """Find the speed-up at which two groups are equally accurate over the learning they share.

    Args:
        table: A DataFrame, or a CSV or xlsx file, with one row for each trial. Its columns are
            ``participant``, ``group``, ``trial`` (counted from the start of learning), ``correct``
            and optionally ``probe``. If any trials are probes, only those are used.
        fast: The name of one group. Groups that are not named are ignored.
        slow: The name of the group that it is compared with.
        level: The share of intervals that should hold the truth.

    Warns:
        PlanWarning: There are no probes, the curves differ in shape, the data set no limit,
            the first trials are missing, or those who left early were unlike those who stayed.

    >>> import numpy as np, pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> rows = [
    ...     (person, group, trial, rng.random() > np.exp(-pace * trial / 50) / 2, True)
    ...     for group, pace in [("slow", 1), ("fast", 2)]
    ...     for person in range(100)
    ...     for trial in range(100)
    ... ]
    >>> table = pd.DataFrame(rows, columns=["participant", "group", "trial", "correct", "probe"])
    >>> round(fit_speedup(table).speedup)
    2
    """
    level = _validate.chance("level", level)
    trials = read_trials(table)
    names = [str(name).strip().casefold() for name in (fast, slow)]
    if len(set(names) & set(trials["group"])) < 2:
        raise ValueError(
            f"two groups are needed, {fast!r} and {slow!r}, but the table has answers from "
            f"{sorted(set(trials['group']))[:10]}; give other names with fast= and slow="
        )
    if (numbers := np.unique(trials["trial"]))[0] > 1 + np.diff(numbers).max(initial=0):
        warn(f"the first trial is number {numbers[0]:g}; if learning began there, count from 1")
    # A trial stands at its middle, whether the first is called 0 or 1.
    trials["time"] = trials["trial"] + (0.5 if trials["trial"].min() < 1 else -0.5)
    trials = trials[trials["group"].isin(names)]
    if from_probes := bool(trials["probe"].any()):
        trials = trials[trials["probe"]]
    groups = [_Group(name, trials[trials["group"] == name]) for name in names]
    rises = np.concatenate([each.rises(each.first, each.last) for each in groups])
    if rises.mean() <= NEGLIGIBLE or _welch(rises, np.zeros(2))[1] > 2 * BEYOND_CHANCE:
        raise ValueError(
            "performance does not rise above its noise, so there is no learning to time; "
            "check that 'correct' is 1 for a right answer and 0 for a wrong one"
        )
    speedup, interval = _matching(groups[0], groups[1], level)
    if _welch(*_rises(groups[0], groups[1], speedup))[1] < BEYOND_CHANCE:
        warn(
            "even at this speed-up the groups' curves differ in shape, as when they start or level "
            "off at different accuracies, so one group is not simply faster"
        )
    if not from_probes:
        warn(
            "with no probe trials at equal pay, a group that learns faster cannot be told from "
            "one that only guesses less or tries harder"
        )
    if interval[0] == 0 or interval[1] == math.inf:
        warn("the data leave the speed-up without a limit on one side; add participants")
    return SpeedupFit(speedup, interval, from_probes)


class _Group:
    """Each person's accuracy against time, filled in where they gave no answer."""

    def __init__(self, name: str, trials: pd.DataFrame) -> None:
        lasts = trials.groupby("participant")["time"].max()
        if (size := len(lasts)) < FEWEST_PEOPLE:
            raise ValueError(
                f"group {name!r} has {size} participants, and {FEWEST_PEOPLE} are needed; if any "
                "trials are probes, only those count"
            )
        end = lasts.nlargest(max(FEWEST_PEOPLE, int(FEWEST_LEFT * size))).min()
        trials = trials[trials["time"] <= end]
        # Trials that few people answered are joined into blocks of about one answer a person.
        blocks = (trials.groupby("time").size().cumsum() - 1) // size
        trials = trials.assign(block=trials["time"].map(blocks))
        by_block = trials.groupby("block")
        trials["excess"] = trials["correct"] - by_block["correct"].transform("mean")
        if len(times := by_block["time"].mean().to_numpy()) < FEWEST_BLOCKS:
            raise ValueError(f"group {name!r} has too few trials to show a learning curve")
        # A missing answer is the block's mean. The others stand further from that mean, so that
        # its standard error is that of the people who were there.
        excess = trials.pivot_table("excess", "participant", "block", "sum", fill_value=0.0)
        filled = by_block["correct"].mean() + excess * len(excess) / by_block.size()
        self._total = make_interp_spline(times, filled.to_numpy().T, k=1).antiderivative()
        self.first, self.last = times[0], times[-1]
        _warn_of_leavers(name, trials.groupby("participant")["excess"].mean(), lasts < STAYED * end)

    def scores(self, starts: Floats, ends: Floats) -> Floats:
        """Mean accuracies, with a row for each stretch of time and a column for each person."""
        return (self._total(ends) - self._total(starts)) / (ends - starts)[:, None]

    def rises(self, start: float, end: float) -> Floats:
        turn = start + EARLY * (end - start)
        early, late = self.scores(np.array([start, turn]), np.array([turn, end]))
        return late - early


def _shared(fast: _Group, slow: _Group, speedup: float | Floats) -> tuple[Any, Any]:
    """The start and end of the learning that both groups cover, in the slow group's time."""
    return np.maximum(slow.first, speedup * fast.first), np.minimum(slow.last, speedup * fast.last)


def _rises(fast: _Group, slow: _Group, speedup: float) -> tuple[Floats, Floats]:
    start, end = _shared(fast, slow, speedup)
    return fast.rises(start / speedup, end / speedup), slow.rises(start, end)


def _warn_of_leavers(name: str, excess: pd.Series, left: pd.Series) -> None:
    leavers, stayers = (excess[left == each].to_numpy() for each in (True, False))
    if len(leavers) >= FEWEST_PEOPLE and _welch(leavers, stayers)[1] < BEYOND_CHANCE:
        warn(
            f"in group {name!r}, those who left early were not doing as those who stayed, so its "
            "later trials do not represent it, and the speed-up may be biased"
        )


def _welch(one: Floats, other: Floats) -> tuple[Floats, Floats]:
    """Welch's t and its p-value, along the last axis. People who are all alike are allowed."""
    moments = [(x.mean(-1), x.std(-1, ddof=1) + NEGLIGIBLE, x.shape[-1]) for x in (one, other)]
    return ttest_ind_from_stats(*moments[0], *moments[1], equal_var=False)


def _matching(fast: _Group, slow: _Group, level: float) -> tuple[float, tuple[float, float]]:
    """Where the fast group's lead changes sign, and the nearest speed-ups that are rejected."""
    starts, ends = _shared(fast, slow, TRIED)
    tried, starts, ends = (each[starts < ends] for each in (TRIED, starts, ends))
    leads, p_values = _welch(fast.scores(starts / tried, ends / tried), slow.scores(starts, ends))
    # Noise may change the sign more than once. Take the change that best divides all the leads.
    index = int(running_total(np.sign(leads)).argmax())
    if index in (0, len(tried)):
        raise ValueError(
            "no speed-up from 1/32 to 32 makes the groups' curves match: one group stays ahead "
            "however they are stretched, so they differ in more than speed"
        )
    speedup = float(np.interp(0, -leads[index - 1 : index + 1], tried[index - 1 : index + 1]))
    rejected = tried[p_values < 1 - level]
    below, above = rejected[rejected <= speedup], rejected[rejected > speedup]
    return speedup, (float(below.max(initial=0)), float(above.min(initial=math.inf)))
