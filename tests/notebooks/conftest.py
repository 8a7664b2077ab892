"""nbval on the chapters, with two additions.

nbval ignores pictures, so it is made to compare the digest of each figure's data as well. And
where the built book holds a current run of a chapter, nbval compares that run's outputs, in place
of spending minutes on the same run again.
"""

import os
from functools import cache
from pathlib import Path

import pytest
from chapters import BOOK, code_cells
from jupyter_cache import get_cache
from nbval.plugin import IPyNbCell, coalesce_streams
from run.digests import differences, digests_in
from run.kernels import DIGESTS, environment
from run.provenance import Sources

SHARED = ("MATPLOTLIBRC", "IPYTHONDIR", "TQDM_DISABLE")
BUILT = BOOK / "_build" / ".jupyter_cache"
# It is quick and has both kinds of figure, so it keeps nbval's own way of running under test.
ALWAYS_RUN = "strategies"


@cache
def prepare_kernels():
    """nbval's kernels inherit the build's settings and its digests, and no personal settings."""
    wanted = environment()
    for name in set(os.environ) - set(wanted):
        del os.environ[name]
    os.environ.update({name: wanted[name] for name in SHARED})
    startup = Path(wanted["IPYTHONDIR"], "profile_default", "startup")
    startup.mkdir(parents=True, exist_ok=True)
    (startup / "digests.py").write_text(
        f"exec({DIGESTS.read_text('utf-8')!r}, {{}})", "utf-8"
    )


@cache
def built_cells(file):
    """The build's run of this very code, with today's library, packages and seed, if it has one."""
    if not BUILT.exists() or file.path.stem == ALWAYS_RUN:
        return None
    runs, sources = get_cache(BUILT), Sources()
    for record in runs.list_cache_records():
        if record.uri == file.path.stem and sources.match(record.data):
            cells = code_cells(runs.get_cache_bundle(record.pk).nb)
            same_code = [cell.source for cell in cells] == [
                cell.source for cell in file.nb.cells
            ]
            if same_code and not record.data["failed"]:
                return cells
    return None


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if not isinstance(item, IPyNbCell):
        return

    def compare_outputs(fresh, stored):
        if not IPyNbCell.compare_outputs(item, fresh, stored):
            return False
        for old, new in zip(digests_in(stored), digests_in(fresh), strict=True):
            item.comparison_traceback += [
                f"a figure changed: {each}" for each in differences(old, new)
            ]
        return not item.comparison_traceback

    def compare_with_the_build():
        outputs = cells[item.cell_num].outputs, item.cell.outputs
        if not compare_outputs(*map(coalesce_streams, outputs)):
            item.raise_cell_error(
                "Cell outputs differ", "\n".join(item.comparison_traceback)
            )

    item.compare_outputs = compare_outputs
    if cells := built_cells(item.parent):
        item.parent.setup, item.runtest = (
            item.parent.setup_sanitize_files,
            compare_with_the_build,
        )
    else:
        prepare_kernels()
