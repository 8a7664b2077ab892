"""nbval ignores pictures, so have it compare the digest of each figure's data as well."""

import os

import pytest
from kernels import environment
from nbval.plugin import IPyNbCell
from stored_outputs import digests_in

from learning_effort.notebook.digests import differences

SHARED = ("MATPLOTLIBRC", "IPYTHONDIR", "TQDM_DISABLE")


def ignore_personal_settings():
    """nbval's kernels inherit these, as the build's do."""
    wanted = environment()
    for name in set(os.environ) - set(wanted):
        del os.environ[name]
    os.environ.update({name: wanted[name] for name in SHARED})


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if not isinstance(item, IPyNbCell):
        return
    ignore_personal_settings()

    def compare_outputs(fresh, stored):
        if not IPyNbCell.compare_outputs(item, fresh, stored):
            return False
        for old, new in zip(digests_in(stored), digests_in(fresh), strict=True):
            item.comparison_traceback += [
                f"a figure changed: {each}" for each in differences(old, new)
            ]
        return not item.comparison_traceback

    item.compare_outputs = compare_outputs
