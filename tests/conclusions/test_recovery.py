"""The fits' intervals and tests keep their promises. docs/fitting.md gives the larger study."""

import pytest
from recovery import recovery, speedup_recovery


@pytest.mark.parametrize(
    "name", ["Eight runs", "A tenth of the noise drifts", "One run, exponential curve"]
)
def test_intervals_for_the_law_cover_the_truth_nine_times_in_ten(name):
    found = recovery(name)
    assert 0.85 <= found.beta_covered <= 0.95 and found.discount_covered >= 0.85
    assert found.rejected <= 0.08
    if "exponential" in name:
        # One run is assumed to drift, so its interval for γ covers too often. The docs say so.
        assert found.warned > 0.99
    else:
        assert found.discount_covered <= 0.95
        assert found.beta_error < 0.05 and found.discount_error < 0.03 and found.warned < 0.01


@pytest.mark.parametrize("name", ["Attention drifts", "Half leave early"])
def test_intervals_for_the_speedup_cover_the_truth_nine_times_in_ten(name):
    _, covered, refused = speedup_recovery(name)
    assert 0.85 <= covered <= 0.95 and refused < 0.01
