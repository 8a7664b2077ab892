"""A digest must see what a reader would, and not the last digits."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from run.digests import differences, digest, digests_in

from learning_effort import notebook as nb
from learning_effort.notebook import explorers

X = np.linspace(0.1, 3, 200)
DATA = np.exp(-X)
KINDS = {
    "line": lambda ax, y: ax.plot(X, y),
    "log line": lambda ax, y: ax.loglog(X, y),
    "scatter": lambda ax, y: ax.scatter(X, y),
    "scatter colour": lambda ax, y: ax.scatter(X, X, c=y, vmin=-1, vmax=1),
    "band": lambda ax, y: ax.fill_between(X, y, 1),
    "bars": lambda ax, y: ax.bar(range(4), y[::50]),
    "map": lambda ax, y: ax.pcolormesh(y.reshape(10, 20), vmin=-1, vmax=1),
    "image": lambda ax, y: ax.imshow(y.reshape(10, 20), vmin=-1, vmax=1),
    "level": lambda ax, y: ax.axhline(y[0]),
    "span": lambda ax, y: ax.axvspan(0, y[0]),
}


def drawn(draw):
    figure = Figure()
    draw(figure.subplots())
    return digest(figure)


@pytest.mark.parametrize("kind", KINDS)
def test_changed_data_is_seen_and_rounding_is_not(kind):
    def of(values):
        return drawn(lambda ax: KINDS[kind](ax, values))

    noise = 1 + 1e-4 * np.random.default_rng(0).normal(size=len(X))
    assert differences(of(DATA), of(DATA * noise)) == []
    for changed in (1.05 * DATA, DATA[::-1], -DATA if "log" not in kind else DATA**2):
        assert differences(of(DATA), of(changed))


def test_swapped_lines_labels_and_limits_are_seen():
    def figure(first=DATA, second=X, names="ab", label="t", limits=(0, 3)):
        def draw(ax):
            ax.plot(X, first, X, second)
            ax.legend(list(names))
            ax.set(xlabel=label, xlim=limits)

        return drawn(draw)

    for change in (
        dict(first=X, second=DATA),
        dict(names="ba"),
        dict(label="s"),
        dict(limits=(3, 0)),
        dict(limits=(1, 4)),
        dict(second=np.where(X < 2, X, np.nan)),
    ):
        assert differences(figure(), figure(**change)), change


def test_a_slider_frame_that_is_not_the_first_is_seen(monkeypatch):
    shown = []
    monkeypatch.setattr(
        explorers, "publish", lambda data: shown.extend(digests_in([{"data": data}]))
    )
    for sign in (1, 1, -1):

        def view(a, sign=sign):
            return [nb.Panel("x", "y", [nb.Line("", X, sign ** (a == 3) * a * DATA, "red")])], ""

        nb.explorer(view, {"a": [1, 2, 3]}, start=[1], alt="", caption="")
    assert not differences(shown[0], shown[1]) and differences(shown[0], shown[2])
