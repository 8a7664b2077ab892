"""Run one notebook in a kernel of its own."""

import atexit
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any

import psutil
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode

# Two kernels fit in 4 GB.
WORKERS = min(2, os.cpu_count() or 1)
# Threads beyond a kernel's share of the cores would only wait for one another. JAX reads NPROC.
THREADS = str((os.cpu_count() or 1) // WORKERS)
SETTINGS = {
    "NPROC": THREADS,
    "OPENBLAS_NUM_THREADS": THREADS,
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "TQDM_DISABLE": "1",
    # Otherwise glibc hands each large temporary array back to the system, and faults it in again.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
}
# Variables with which a reader would change what a chapter prints, or switch off its assertions.
PERSONAL = ("PYTHONSTARTUP", "PYTHONWARNINGS", "PYTHONOPTIMIZE", "COLUMNS", "JAX_", "SYMPY_")
DIGESTS = Path(__file__).with_name("digests.py")
_one_request_at_a_time = Lock()


@cache
def _blank_home() -> Path:
    """A folder with no settings in it, for Matplotlib and IPython to look in."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (folder / "matplotlibrc").touch()
    return folder


def environment() -> dict[str, str]:
    """The variables that a kernel runs with. A reader may still tell JAX which device to use."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(PERSONAL) or name == "JAX_PLATFORMS"
    }
    # Kernels start in other folders, where a relative path would find another library.
    paths = filter(None, kept.get("PYTHONPATH", "").split(os.pathsep))
    kept["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, paths))
    return kept | SETTINGS | dict.fromkeys(("MATPLOTLIBRC", "IPYTHONDIR"), str(_blank_home()))


def unexpected_errors(notebook: NotebookNode) -> list[CellExecutionError]:
    """IPython shows an error in drawing a figure, yet reports that the cell succeeded."""
    return [
        CellExecutionError.from_cell_and_msg(cell, output)
        for cell in notebook.cells
        if "raises-exception" not in cell.metadata.get("tags", [])
        for output in cell.get("outputs", [])
        if output.output_type == "error"
    ]


def execute(
    notebook: NotebookNode, timeout: int | None = None, preludes: Sequence[str] = (), **options: Any
) -> None:
    """Run in an empty folder, on this interpreter, whatever kernels the user has installed.

    The preludes are code for the kernel to run before the first cell. The options are nbclient's.
    """
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    # Elsewhere it is unsafe to fork after these imports, so each kernel makes them again.
    if sys.platform == "linux":
        manager.provisioner = _Forked(kernel_spec=manager.kernel_spec, parent=manager)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        (folder := Path(scratch, "empty")).mkdir()
        # Each has a namespace of its own, so that no chapter can lean on its names.
        lines = [f"exec({prelude!r}, {{}})" for prelude in (DIGESTS.read_text("utf-8"), *preludes)]
        (script := Path(scratch, "prelude.py")).write_text("\n".join(lines), encoding="utf-8")
        client = NotebookClient(
            notebook,
            km=manager,
            timeout=timeout,
            record_timing=False,
            extra_arguments=[
                "--IPKernelApp.log_level=ERROR",
                "--HistoryManager.enabled=False",
                f"--ipython-dir={scratch}",
                f"--IPKernelApp.file_to_run={script}",
            ],
            resources={"metadata": {"path": str(folder)}},
            **options,
        )
        client.execute(cleanup_kc=True, env=environment())
    if not client.allow_errors and (errors := unexpected_errors(notebook)):
        raise errors[0]


class _Forked(LocalProvisioner):
    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        with _one_request_at_a_time:
            forker = _forker()
            request = [str(options["cwd"]), cmd[cmd.index("-f") :]]
            print(json.dumps(request), file=forker.stdin, flush=True)
            self.pid = self.pgid = int(forker.stdout.readline())
        self.process = _Grandchild(self.pid)
        return self.connection_info


class _Grandchild(psutil.Process):
    """As much of `subprocess.Popen` as the provisioner uses."""

    stdin = stdout = stderr = None

    def poll(self) -> int | None:
        return None if self.is_running() else 0


@cache
def _forker() -> Any:
    forker = subprocess.Popen(
        [sys.executable, str(Path(__file__).with_name("forker.py"))],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment(),
        cwd=_blank_home(),  # Matplotlib looks for settings in the current folder first.
        text=True,
    )
    atexit.register(forker.communicate)
    return forker
