"""Reward rates of the rats that slowed down most, and least, for new stimuli."""

import json
import pickle
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray
from scipy.stats import sem

from .._numerics import Floats

SECONDS_AFTER_CORRECT, SECONDS_AFTER_ERROR = 6.370, 3.136  # The task's delays, from Masís et al.
WINDOW_TRIALS, GROUP_SIZE = 250, 4  # As in their analysis.
MINUTES = np.arange(0, 1001, 5)
CREDIT = (
    "Computed from the trials of Masís, Chapman, Rhee, Cox and Saxe (2023), eLife 12:e64978, "
    "github.com/jmasis/strategiclearning_and_lddm at commit 26aa21d (MIT licence)."
)
EXPERIMENT = Path("_pickledata", "AL_and_AM_Cohorts", "newshapes_experiment")
BASELINE = Path("6_baselinefullcross", "180825_to_180913", "pickle_files_by_session")
NEW_STIMULI = Path("6_stimB", "180914_to_181004", "pickle_files_by_session")


class Session(NamedTuple):
    reaction_ms: Floats
    correct: NDArray[np.bool_]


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


class _PlainDataOnly(pickle.Unpickler):
    """Reads the authors' pickles without letting them run code."""

    def find_class(self, module: str, name: str) -> NoReturn:
        raise pickle.UnpicklingError(f"it asks for {module}.{name}, and every class is refused")


def read_sessions(clone: Path, phase: Path) -> dict[str, list[Session]]:
    """Each rat's sessions in order of date, with only the trials that it answered."""
    paths = sorted((clone / EXPERIMENT / phase).glob("*.pickle"))
    if not paths:
        raise FileNotFoundError(
            f"no trial files in {clone / EXPERIMENT / phase}; give the top folder of a clone of "
            "github.com/jmasis/strategiclearning_and_lddm"
        )
    rats = {}
    for path in paths:
        try:
            with path.open("rb") as file:
                content = _PlainDataOnly(file, encoding="latin1").load()
            for rat, sessions in content.items():
                rats[rat] = [_session(sessions[name]) for name in sorted(sessions)]
        except (pickle.UnpicklingError, EOFError, AttributeError, KeyError, TypeError) as error:
            raise ValueError(f"cannot read {path.name} as plain trial data: {error}") from error
    return rats


def _session(trials: list[dict[str, Any]]) -> Session:
    answered = [trial for trial in trials if trial["behavior_outcome"] in ("success", "failure")]
    return Session(
        np.array([trial["reaction_time"] for trial in answered], dtype=float),
        np.array([trial["behavior_outcome"] == "success" for trial in answered], dtype=bool),
    )
