import pytest

from learning_effort import notebook as nb


@pytest.fixture(autouse=True)
def no_override(monkeypatch):
    monkeypatch.delenv("LEARNING_EFFORT_SEED", raising=False)


def test_neighbouring_seeds_share_no_draw():
    assert nb.seed(0) == 0 and nb.seed(1) + 999_999 < nb.seed(2)


@pytest.mark.parametrize(("text", "number"), [("7", 7), (" 7 ", 7), ("0", 0), ("", 3)])
def test_the_variable_overrides_the_chapter(monkeypatch, text, number):
    expected = nb.seed(number)
    monkeypatch.setenv("LEARNING_EFFORT_SEED", text)
    assert nb.seed(3) == expected


@pytest.mark.parametrize("bad", [-1, 0.5, "seven"])
def test_a_bad_seed_is_quoted(monkeypatch, bad):
    with pytest.raises(ValueError, match=f"the seed must be a whole number.*{bad}"):
        nb.seed(bad)
    monkeypatch.setenv("LEARNING_EFFORT_SEED", str(bad))
    with pytest.raises(ValueError, match=f"LEARNING_EFFORT_SEED must be.*{bad}"):
        nb.seed(0)
