"""Run one notebook in a kernel of its own."""

import atexit
import json
import os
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
_one_request_at_a_time = Lock()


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
        lines = [f"exec({prelude!r}, {{}})" for prelude in preludes]
        (script := Path(scratch, "prelude.py")).write_text("\n".join(lines), encoding="utf-8")
        client = NotebookClient(
            notebook,
            km=manager,
            timeout=timeout,
            record_timing=False,
            extra_arguments=[
                "--IPKernelApp.log_level=ERROR",
                "--HistoryManager.enabled=False",
                f"--IPKernelApp.file_to_run={script}",
            ],
            resources={"metadata": {"path": str(folder)}},
            **options,
        )
        client.execute(cleanup_kc=True, env=os.environ | SETTINGS)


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
        env=os.environ | SETTINGS,
        text=True,
    )
    atexit.register(forker.communicate)
    return forker
