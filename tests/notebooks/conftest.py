"""nbval ignores pictures, so have it compare the digest of each figure's data as well."""

import os
from pathlib import Path

import pytest
from nbval.plugin import IPyNbCell
from run.digests import differences, digests_in
from run.kernels import DIGESTS, environment

SHARED = ("MATPLOTLIBRC", "IPYTHONDIR", "TQDM_DISABLE")


def ignore_personal_settings():
    """nbval's kernels inherit these, as the build's do."""
    wanted = environment()
    for name in set(os.environ) - set(wanted):
        del os.environ[name]
    os.environ.update({name: wanted[name] for name in SHARED})
    startup = Path(wanted["IPYTHONDIR"], "profile_default", "startup")
    startup.mkdir(parents=True, exist_ok=True)
    (startup / "digests.py").write_text(
        f"exec({DIGESTS.read_text('utf-8')!r}, {{}})", "utf-8"
    )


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
