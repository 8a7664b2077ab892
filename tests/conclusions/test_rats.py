"""The model of Figure 5, with the size of its loss halved and doubled."""

import numpy as np
import pytest


@pytest.mark.parametrize(
    ("loss_scale", "flat_ends_ahead"), [(0.25, True), (0.5, True), (1.0, False)]
)
def test_flat_schedules_cross_too_unless_the_loss_is_doubled(chapter, loss_scale, flat_ends_ahead):
    page = chapter("rats").run(
        "def earnings",
        "rivals = ",
        changes={"tasks.two_gaussians()": f"tasks.two_gaussians(loss_scale={loss_scale})"},
    )
    names = ["the optimal schedule halved", "the optimal schedule tripled"]
    for pair in [page.models["two Gaussians"], *(page.rivals[name] for name in names)]:
        lead = np.subtract(*pair)
        assert lead[0] < 0 < lead[-1]
    flat_lead = np.subtract(*page.rivals["the best flat rate"])
    assert flat_lead[0] < 0
    assert (flat_lead[-1] > 0) == flat_ends_ahead
    higher_lead = np.subtract(*page.rivals["1.5 times the best flat rate"])
    assert (higher_lead[-1] > 0) == (loss_scale < 0.5)
