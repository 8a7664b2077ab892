"""The one rule behind the verdicts."""

import pytest

from learning_effort import notebook as nb
from learning_effort.notebook import claims


@pytest.fixture
def judge(monkeypatch):
    shown = []
    monkeypatch.setattr(claims, "publish", lambda *output: shown.append(output))

    def judged(stated, changed=None, **options):
        change = changed and nb.Change("no whitening", dict(zip("ab", changed, strict=True)))
        criteria = dict(zip("ab", stated, strict=True))
        nb.claim("x", paper="", ours="", criteria=criteria, change=change, **options)
        data, metadata = shown.pop()
        return metadata["claim"]["verdict"], data["text/plain"]

    return judged


@pytest.mark.parametrize(
    ("stated", "changed", "verdict"),
    [
        ((1, 1), None, "reproduced"),
        ((1, 1), (0, 0), "reproduced"),
        ((1, 0), (1, 1), "reproduced with a change"),
        ((0, 0), (1, 1), "reproduced with a change"),
        ((1, 0), None, "partly"),
        ((1, 0), (0, 1), "partly"),
        ((0, 0), (0, 1), "partly"),
        ((0, 0), None, "not reproduced"),
        ((0, 0), (0, 0), "not reproduced"),
        ((1, [1, 1, 1, 0, 0]), None, "reproduced"),
        ((1, [1, 1, 0, 0, 0]), None, "partly"),
        ((1, [1, 0]), None, "partly"),
    ],
)
def test_verdicts(judge, stated, changed, verdict):
    assert judge(stated, changed)[0] == verdict


def test_the_change_is_named_and_seeds_are_counted(judge):
    text = judge((0, [1, 0, 0]), (1, [1, 1, 0]))[1]
    assert text.startswith("x: reproduced with a change (no whitening)")
    assert "Not met as stated: b (1 of 3)" in text and "Met with no whitening: b (2 of 3)" in text


def test_a_stress_test_is_shown_and_lowers_nothing(judge):
    verdict, text = judge((1, 1), stress="It fails at d = 3.")
    assert verdict == "reproduced" and "It fails at d = 3." in text


def test_a_change_cannot_bring_easier_criteria():
    with pytest.raises(ValueError, match="same criteria"):
        nb.claim("x", paper="", ours="", criteria={"a": 0}, change=nb.Change("", {"b": 1}))


def test_each_criterion_names_the_wrong_models_that_it_rejects(judge):
    wrong = {"halved": {"a": [1, 0, 0], "b": 1}, "flat": {"a": 0, "b": 0}}
    verdict, text = judge((1, 1), wrong=wrong)
    assert verdict == "reproduced" and "Passes too" not in text
    assert "“a” rejects: halved; flat." in text and "“b” rejects: flat." in text


@pytest.mark.parametrize(
    ("wrong", "line"),
    [
        ({"halved": {"a": 1, "b": 1}, "flat": {"a": 0, "b": 0}}, "Passes too: halved"),
        ({"flat": {"a": 0, "b": 1}}, "“b” rejects: none that we tried."),
    ],
)
def test_a_mild_claim_must_say_what_it_does_not_show(judge, wrong, line):
    with pytest.raises(ValueError, match="must say what it does not show"):
        judge((1, 1), wrong=wrong)
    verdict, text = judge((1, 1), wrong=wrong, does_not_show="That the rate is optimal.")
    assert verdict == "reproduced" and line in text and "Does not show: That the rate" in text


def test_a_criterion_that_we_miss_is_not_credited_with_rejecting_anything(judge):
    wrong = {"halved": {"a": 1, "b": 0}, "flat": {"a": 0, "b": 0}}
    verdict, text = judge((1, 0), wrong=wrong)
    assert verdict == "partly" and "“b” rejects" not in text
    assert "“a” rejects: flat." in text and "Passes too: halved" in text
    assert "Passes too" not in judge((0, 0), wrong=wrong)[1]


def test_a_wrong_model_cannot_get_harder_criteria(judge):
    with pytest.raises(ValueError, match="same criteria"):
        judge((1, 1), wrong={"flat": {"a": 1, "c": 0}})


def test_no_seeds_is_no_outcome(judge):
    with pytest.raises(ValueError, match="needs one outcome"):
        judge((1, []))


def test_the_two_tolerances():
    assert nb.matches(1.09, 1) and not nb.matches(0.89, 1)
    assert nb.matches([2, 0.09], [2, 0], exact=True) and not nb.matches(1.06, 1, exact=True)
    assert not nb.matches(float("nan"), 1)
