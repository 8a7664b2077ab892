"""Read the authors' pickles without letting them run code."""

import pickle
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from ..errors._validate import Floats

EXPERIMENT = Path("_pickledata", "AL_and_AM_Cohorts", "newshapes_experiment")
BASELINE = Path("6_baselinefullcross", "180825_to_180913", "pickle_files_by_session")
NEW_STIMULI = Path("6_stimB", "180914_to_181004", "pickle_files_by_session")


class Session(NamedTuple):
    reaction_ms: Floats
    correct: NDArray[np.bool_]


class _PlainDataOnly(pickle.Unpickler):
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
