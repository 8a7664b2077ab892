import os
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest

import learning_effort as le
from learning_effort.notebook.editions import write_book

ROOT = Path(__file__).resolve().parents[1]
WORKER_SETTINGS = {
    "NPROC": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
}


def pytest_configure(config):
    """Workers start after this, and share the cores as the build's kernels do."""
    if config.getoption("numprocesses", None):
        os.environ.update(WORKER_SETTINGS)


def require(present, reason):
    """Skip on a reader's machine; in CI everything must be there."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def needs():
    return require


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def outside_data():
    folder = Path(os.environ.get("LEARNING_EFFORT_DATA", ROOT.parent / "shared" / "data"))
    require(folder.is_dir(), f"no outside data in {folder}; see docs/testing.md")
    return folder


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield


@pytest.fixture(scope="session")
def saturating():
    """The learning curve of a perceptron at distance 1."""
    clock = np.linspace(0, 30, 6001)
    return le.LearningCurve(clock, 0.5 * (1 - np.exp(-2 * clock)))


@pytest.fixture(scope="session")
def site(root, needs):
    folder = root / "book" / "_build" / "html"
    needs((folder / "index.html").exists(), "the book is not built; run make book")
    return folder


@pytest.fixture(scope="session")
def build_copy(site):
    """Build a copy of the book with the full edition's outputs, and return its HTML folder."""

    def build(sources):
        environment = os.environ | {"LEARNING_EFFORT_OUTPUTS": str(site.parent / ".jupyter_cache")}
        command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
        subprocess.run([*command, sources, "--warningiserror"], env=environment, check=True)
        return sources / "_build" / "html"

    return build


@pytest.fixture(scope="session")
def student_site(root, site, build_copy, tmp_path_factory):
    """The one that `make student` built after the book, or else one built here in the same way."""
    from chapters import is_newer

    folder = root / "_build" / "student" / "_build" / "html"
    if is_newer(folder / "index.html", site / "index.html"):
        return folder
    write_book(sources := tmp_path_factory.mktemp("student"), student=True)
    return build_copy(sources)


@pytest.fixture(scope="session")
def browser(needs):
    from printing.printer import chromium, chromium_path  # The library's tests run without it.

    needs(chromium_path(), "no Chromium on PATH; install it or set CHROMIUM")
    with chromium() as opened:
        yield opened
