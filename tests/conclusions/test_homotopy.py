"""The series at other horizons, and its first mode on a plateau."""

import numpy as np
import sympy as sp

MODES = [(True, 2), (True, 4), (True, 6)]


def shares_within_a_tenth(chapter, horizon):
    """For the neuron's map: the share for each Padé mode and sum, and for the rival."""
    page = chapter("homotopy")
    page.run("general = Homotopy")
    page.neuron = page.Homotopy(-(page.w**2) / 2, [page.w], order=6)
    page.discounts = np.array([0.5])
    page.miss = lambda rates, truth: np.abs(rates - truth).max(-1) / truth.max(-1)
    page.run(
        "def steer",
        "def error_maps",
        changes={
            "linspace(0.5, 0, 501)": f"linspace({horizon}, 0, 501)",
            "errors - 0.001 *": f"errors - {horizon / 500} *",
            "Objective(0.5,": f"Objective({horizon},",
            "horizon=0.5": f"horizon={horizon}",
            "in learners.items()": "in list(learners.items())[:1]",
            "layer = Homotopy(layer_performance, weights, order=6)": "layer = None",
        },
    )
    shares = {key: np.mean(error < 0.1) for key, error in page.maps["neuron"].items()}
    return shares, np.mean(page.rival_maps["neuron"] < 0.1)


def test_longer_episodes_shrink_each_modes_region_and_favour_the_rival(chapter):
    found = [shares_within_a_tenth(chapter, horizon) for horizon in (0.25, 0.5, 1.0)]
    for mode in MODES:
        assert np.all(np.diff([shares[mode] for shares, _ in found]) < 0)
    for shares, rival in found:
        assert shares[True, 2] < rival < shares[True, 6]
    assert [shares[True, 4] > rival for shares, rival in found] == [True, True, False]
    widened = [shares[True, 6] / shares[False, 6] for shares, _ in found]
    assert 1 < widened[0] < 1.5 < min(widened[1:])
    assert found[0][0][False, 6] > 0.5


def test_the_first_mode_can_delay_effort(chapter):
    page = chapter("homotopy").run("general = Homotopy")
    plateau = page.Homotopy(-((1 - page.w**2) ** 2) / sp.Integer(4), [page.w], order=2)
    rates = plateau.schedule(
        2, pade=True, start=[0.05], horizon=80.0, discount=0.1, beta=0.1, steps=8000
    )
    assert max(rates[0], rates[-100]) < 0.1 * rates.max()
