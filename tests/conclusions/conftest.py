"""The book's conclusions at settings that it does not print, tried on the chapters' own code."""

import jax
import matplotlib.pyplot as plt
import pytest
from chapters import chapter_cells

from learning_effort import notebook as nb
from learning_effort.notebook import style


class Chapter:
    """Runs some of a chapter's cells. The names that they define become attributes."""

    def __init__(self, name):
        self._sources = [cell.source for cell in chapter_cells(name)]

    def run(self, *markers, changes=None):
        """Run the first cell that holds each marker, after replacing text in those cells."""
        sources = [self._holding(marker) for marker in markers]
        for old, new in (changes or {}).items():
            if not any(old in source for source in sources):
                raise LookupError(f"these cells no longer hold {old!r}")
            sources = [source.replace(old, new) for source in sources]
        for source in sources:
            exec(source, vars(self))
        return self

    def _holding(self, marker):
        if found := [source for source in self._sources if marker in source]:
            return found[0]
        raise LookupError(f"no cell holds {marker!r}")


@pytest.fixture(scope="module")
def chapter():
    """`chapter(name)` has run that chapter's imports and its seed, and nothing else."""

    def opened(name):
        found = Chapter(name).run("nb.setup()")
        return found.run("nb.seed(") if any("nb.seed(" in s for s in found._sources) else found

    with pytest.MonkeyPatch.context() as patch, jax.enable_x64(True):
        # The real set-up would change this process for the tests that follow.
        patch.setattr(nb, "setup", lambda: None)
        patch.setattr(plt, "show", lambda: plt.close("all"))
        plt.switch_backend("agg")
        yield opened


def pytest_configure(config):
    """Run on their own, these tests compile as the chapters do."""
    if all("conclusions" in path for path in config.args):
        style._tune_compiler(jax.__version__)


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.slow)
