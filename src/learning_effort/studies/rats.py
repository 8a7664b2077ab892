"""Reward rates of the rats that slowed down most, and least, for new stimuli."""

import json
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import sem

from ..errors._validate import Floats
from ._rat_trials import BASELINE, NEW_STIMULI, Session, read_sessions

SECONDS_AFTER_CORRECT = 6.370
SECONDS_AFTER_ERROR = 3.136
WINDOW_TRIALS = 250
GROUP_SIZE = 4
MINUTES = np.arange(0, 1001, 5)
CREDIT = (
    "Computed from the trials of Masís, Chapman, Rhee, Cox and Saxe (2023), eLife 12:e64978, "
    "github.com/jmasis/strategiclearning_and_lddm at commit 26aa21d (MIT licence)."
)


def summarise(clone: str | PathLike[str]) -> dict[str, Any]:
    """Compute the summary that :func:`stored_summary` holds, from the authors' repository."""
    baseline, new = (read_sessions(Path(clone), phase) for phase in (BASELINE, NEW_STIMULI))
    if baseline.keys() != new.keys() or len(new) < 2 * GROUP_SIZE:
        raise ValueError(
            f"need the same {2 * GROUP_SIZE} or more rats in both phases, "
            f"got {sorted(baseline)} and {sorted(new)}"
        )
    slowing = {rat: _reaction(new[rat][:2]) - _reaction(baseline[rat][-2:]) for rat in new}
    courses = {rat: _time_course(sessions) for rat, sessions in new.items()}
    order = sorted(slowing, key=slowing.__getitem__)
    groups = {"fast": order[:GROUP_SIZE], "slow": order[-GROUP_SIZE:]}
    return {
        "credit": CREDIT,
        "minutes": MINUTES.tolist(),
        "groups": {
            name: {"rats": rats, **_group_curve([courses[rat] for rat in rats])}
            for name, rats in groups.items()
        },
        "rats": {rat: _statistics(slowing[rat], *courses[rat]) for rat in order},
    }


def stored_summary() -> dict[str, Any]:
    """Return each group's reward rate against task time, and a few statistics for each rat.

    >>> stored_summary()["groups"]["slow"]["rats"]
    ['AM3', 'AL14', 'AL13', 'AM2']
    """
    return json.loads(files(__package__).joinpath("rats.json").read_text("utf-8"))


def _reaction(sessions: list[Session]) -> float:
    return float(np.mean([session.reaction_ms[session.correct].mean() for session in sessions]))


def _time_course(sessions: list[Session]) -> tuple[Floats, Floats]:
    """Minutes of task time at each trial, and rewards per second in the window centred on it."""
    reaction, correct = (np.concatenate(column) for column in zip(*sessions, strict=True))
    seconds = reaction / 1000 + np.where(correct, SECONDS_AFTER_CORRECT, SECONDS_AFTER_ERROR)
    window = np.ones(WINDOW_TRIALS)
    rate = np.convolve(correct, window, "valid") / np.convolve(seconds, window, "valid")
    # Trials near either end share the nearest full window.
    return np.cumsum(seconds) / 60, np.pad(
        rate, (WINDOW_TRIALS // 2, WINDOW_TRIALS // 2 - 1), "edge"
    )


def _group_curve(courses: list[tuple[Floats, Floats]]) -> dict[str, list[float]]:
    """Average by trial number, over the rats that have reached that trial."""
    padded = np.full((2, len(courses), max(len(rate) for _, rate in courses)), np.nan)
    for i, course in enumerate(courses):
        padded[:, i, : len(course[0])] = course
    # Mean time can step back when a rat drops out, so take the first trial to reach each minute.
    trials = np.searchsorted(np.maximum.accumulate(np.nanmean(padded[0], axis=0)), MINUTES)
    rates = padded[1][:, trials]
    return {
        "rate": np.nanmean(rates, axis=0).round(5).tolist(),
        "standard_error": sem(rates, nan_policy="omit").round(5).tolist(),
        "count": np.isfinite(rates).sum(axis=0).tolist(),
    }


def _statistics(slowing: float, minutes: Floats, rate: Floats) -> dict[str, float | None]:
    def rate_at(minute: float) -> float | None:
        return round(float(np.interp(minute, minutes, rate)), 5) if minute <= minutes[-1] else None

    return {
        "slowing_ms": round(slowing, 1),
        **{f"rate_at_{minute}": rate_at(minute) for minute in (0, 500, 750)},
    }
