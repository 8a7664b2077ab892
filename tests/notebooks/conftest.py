"""nbval ignores pictures, so have it compare the digest of each figure's data as well."""

import os

from nbval.plugin import IPyNbCell
from stored_outputs import digests_in

from learning_effort.notebook.digests import differences


def pytest_runtest_setup(item):
    if not isinstance(item, IPyNbCell):
        return
    os.environ["TQDM_DISABLE"] = "1"

    def compare_outputs(fresh, stored):
        if not IPyNbCell.compare_outputs(item, fresh, stored):
            return False
        for old, new in zip(digests_in(stored), digests_in(fresh), strict=True):
            item.comparison_traceback += [
                f"a figure changed: {each}" for each in differences(old, new)
            ]
        return not item.comparison_traceback

    item.compare_outputs = compare_outputs
