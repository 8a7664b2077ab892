import os
from pathlib import Path

import jax
import numpy as np
import pytest

import learning_effort as le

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
