import pickle
from pathlib import Path

import numpy as np
import pytest

from learning_effort import rats
from learning_effort.studies import rats as trials


def test_the_stored_summary_is_what_the_trials_give(outside_data):
    assert rats.summarise(outside_data / "masis2023") == rats.stored_summary()


@pytest.mark.parametrize(
    ("group", "slowing", "rates"),
    [
        ("fast", {"AL1": -339, "AL6": -18, "AL2": 20, "AM1": 22}, [0.061, 0.096, 0.102]),
        ("slow", {"AM3": 357, "AL14": 388, "AL13": 524, "AM2": 641}, [0.045, 0.099, 0.116]),
    ],
)
def test_it_matches_an_independent_analysis(group, slowing, rates):
    summary = rats.stored_summary()
    ours = summary["groups"][group]
    assert {rat: round(summary["rats"][rat]["slowing_ms"]) for rat in ours["rats"]} == slowing
    assert np.interp([0, 500, 750], summary["minutes"], ours["rate"]) == pytest.approx(
        rates, abs=1e-3
    )


def test_a_pickle_that_names_any_class_is_refused(tmp_path):
    with pytest.raises(FileNotFoundError, match="clone"):
        rats.summarise(tmp_path)
    folder = tmp_path / trials.EXPERIMENT / trials.BASELINE
    folder.mkdir(parents=True)
    (folder / "rat.pickle").write_bytes(pickle.dumps({"rat": Path("harmless")}))
    with pytest.raises(ValueError, match="every class is refused"):
        rats.summarise(tmp_path)
