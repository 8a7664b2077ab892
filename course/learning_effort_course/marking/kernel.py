"""One kernel for one submission: nbgrader's executor, in a temporary folder and under watch."""

import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook, new_output
from nbgrader.preprocessors import Execute

TIMED_OUT = "CellTimeoutError"  # nbgrader's name for it
DIED = "DeadKernelError"
MEMORY_GIGABYTES = 2
SETUP_SECONDS = 300
WATCH_SECONDS = 0.2
ENVIRONMENT = {
    "MPLBACKEND": "agg",
    "PYTHONOPTIMIZE": "",  # If it were set, Python would skip the tests' assertions.
    # A stray `%pip install` must not change the packages with which the others are marked.
    "PIP_DRY_RUN": "1",
    "PIP_NO_INDEX": "1",
}

# IPython's own exit() ends the kernel a moment later, when another cell would get the blame.
PREAMBLE = """\
import os, sys
sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")
exit = quit = sys.exit
"""


class SetupError(ValueError):
    """The fault is with this computer and not with a student."""


class Kernel(Execute):
    def run(self, cell: NotebookNode) -> bool:
        """Run a cell, leave its error in its outputs, and say whether the kernel can go on."""
        try:
            self.execute_cell(cell, 0, store_history=False)
        except (CellTimeoutError, DeadKernelError) as error:
            name = DIED if isinstance(error, DeadKernelError) else TIMED_OUT
            cell.outputs = [new_output("error", ename=name, evalue="", traceback=[])]
            return False
        return True

    def output(self, *args: Any, **kwargs: Any) -> None:
        """Keep no output: nbgrader fails a test for a mere warning, and reads a number as a mark.

        Errors still arrive, since nbgrader also records them from the kernel's reply.
        """


@contextmanager
def fresh_kernel(setup: str, timeout: int) -> Iterator[Kernel]:
    """A kernel that has run the set's own first cell. Nothing of it remains afterwards."""
    silent = logging.Logger("marking", logging.CRITICAL)  # The results report every failure.
    kernel = Kernel(log=silent, timeout=SETUP_SECONDS, shutdown_kernel="immediate")
    kernel.nb = new_notebook(cells=[new_code_cell()])
    # With no folders to search, the kernel is this Python, whatever others are registered.
    kernel.km = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        kernel.setup_kernel(
            cwd=folder,
            env={**os.environ, "IPYTHONDIR": folder, **ENVIRONMENT},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ),
        _watched(kernel.km.provisioner.pid),
    ):
        first = new_code_cell(PREAMBLE + setup)
        kernel.run(first)
        for error in first.outputs:
            raise SetupError(
                f"the set's own first cell fails here, so nothing can be marked: "
                f"{error.ename}: {error.evalue}"
            )
        kernel.timeout = timeout
        yield kernel


@contextmanager
def _watched(pid: int) -> Iterator[None]:
    """End the kernel and all that it started: when they fill the memory, and when we leave."""
    kernel = psutil.Process(pid)
    family = {kernel}
    leaving = threading.Event()

    def memory() -> int:
        with suppress(psutil.Error):
            family.update(kernel.children(recursive=True))
        used = 0
        for process in family:
            with suppress(psutil.Error):
                used += process.memory_info().rss
        return used

    def watch() -> None:
        while memory() < MEMORY_GIGABYTES * 2**30 and not leaving.is_set():
            leaving.wait(WATCH_SECONDS)
        if sys.platform != "win32":  # The group also holds orphans that we had no time to see.
            with suppress(OSError):
                os.killpg(pid, signal.SIGKILL)
        for process in family:
            with suppress(psutil.Error):
                process.kill()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        leaving.set()
        watcher.join()
