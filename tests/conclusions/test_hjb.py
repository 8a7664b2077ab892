"""The general law, with each setting that the chapter chose halved and doubled."""

import pytest

CHANGES = {
    "short": {"Objective(5.0": "Objective(2.5"},
    "long": {"Objective(5.0": "Objective(10.0"},
    "cheap": {"Cost(0.1": "Cost(0.05"},
    "costly": {"Cost(0.1": "Cost(0.2"},
    "low base rate": {"base_rate=0.5": "base_rate=0.25"},
    "high base rate": {"base_rate=0.5": "base_rate=1.0"},
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_optimisers_rates_fall_on_the_law_and_not_on_half_of_it(chapter, change):
    page = chapter("hjb").run("linear_part = ", changes=CHANGES[change])
    for name, run in page.runs.items():
        gap = run.performance[-1] - run.performance
        law = page.le.closed_loop_rate(gap, page.objectives[name])
        assert page.nb.matches(law, run.rate, exact=True), name
        assert not page.nb.matches(law / 2, run.rate, exact=True), name
