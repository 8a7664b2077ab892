"""Run the chapters before Sphinx reads them, and keep the cache true to the library."""

import hashlib
import os
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from importlib.metadata import version
from pathlib import Path
from threading import Event
from typing import Any

from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from nbclient import NotebookClient
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.errors import SphinxError
from sphinx.util import logging

import learning_effort

logger = logging.getLogger(__name__)

PACKAGES = ("jax", "optax", "diffrax", "numpy", "scipy", "sympy", "matplotlib", "pandas")
# These start first, so that neither worker is left alone with a long chapter at the end.
SLOWEST = ("law-at-work", "memory", "discounting", "learning-clock")
# Two kernels fit in 4 GB.
WORKERS = min(2, os.cpu_count() or 1)
HEARTBEAT_SECONDS = 20


class ChapterError(SphinxError):
    category = "A chapter failed"


def read_chapter(path: Path) -> NotebookNode | None:
    """The page as a notebook without outputs, or None if it has no code."""
    text = path.read_text(encoding="utf-8")
    return read_myst_markdown_notebook(text) if is_myst_markdown_notebook(text) else None


def execute(notebook: NotebookNode, timeout: int | None = None, **hooks: Any) -> None:
    """Run in an empty folder, on this interpreter, whatever kernels the user has installed."""
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        client = NotebookClient(
            notebook,
            km=manager,
            timeout=timeout,
            record_timing=False,
            extra_arguments=["--IPKernelApp.log_level=ERROR", "--HistoryManager.enabled=False"],
            resources={"metadata": {"path": folder}},
            **hooks,
        )
        client.execute(cleanup_kc=True)


def library_fingerprint() -> str:
    digest = hashlib.sha256(repr([version(name) for name in PACKAGES]).encode())
    root = Path(learning_effort.__file__).parent
    for path in sorted(root.rglob("*")):
        if path.suffix in (".py", ".json", ".csv") and "_book" not in path.relative_to(root).parts:
            digest.update(path.relative_to(root).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


def chapters(app: Sphinx) -> Iterator[tuple[str, NotebookNode]]:
    """The executable pages, in the order of the table of contents."""
    for entry in app.config.external_site_map:
        name = entry.removesuffix(".md")
        path = Path(app.srcdir, f"{name}.md")
        if path.exists() and (notebook := read_chapter(path)) is not None:
            yield name, notebook


def executed(app: Sphinx) -> Iterator[tuple[str, NotebookNode, float]]:
    """Each executable page with its outputs and its run time, read from the cache."""
    cache = get_cache(_cache_folder(app))
    for name, notebook in chapters(app):
        key, merged = cache.merge_match_into_notebook(notebook)
        yield name, merged, cache.get_cache_record(key).data["execution_seconds"]


def refresh(app: Sphinx, env: Any, *_: Any) -> list[str]:
    """Execute what the cache lacks; return the pages whose outputs Sphinx has not seen."""
    folder, fingerprint = _cache_folder(app), library_fingerprint()
    cache, stamp = get_cache(folder), folder / "library.sha256"
    if not stamp.exists() or stamp.read_text(encoding="utf-8") != fingerprint:
        cache.clear_cache()
        folder.mkdir(parents=True, exist_ok=True)
        stamp.write_text(fingerprint, encoding="utf-8")
    pending = {}
    for name, notebook in chapters(app):
        try:
            cache.match_cache_notebook(notebook)
        except KeyError:
            pending[name] = notebook
    for name, seconds in _execute_all(pending, app.config.nb_execution_timeout):
        bundle = CacheBundleIn(pending[name], name, data={"execution_seconds": seconds})
        cache.cache_notebook_bundle(bundle, check_validity=False, overwrite=True)
    stale = getattr(env, "library_fingerprint", None) != fingerprint
    env.library_fingerprint = fingerprint
    return list(env.found_docs if stale else pending)


def _cache_folder(app: Sphinx) -> Path:
    return Path(app.env.mystnb_config.execution_cache_path)  # type: ignore[attr-defined]


def _execute_all(pending: dict[str, NotebookNode], timeout: int) -> Iterator[tuple[str, float]]:
    position: dict[str, str] = {}
    abandoned = Event()

    def run(name: str) -> float:
        def before_cell(cell: NotebookNode, cell_index: int) -> None:
            if abandoned.is_set():
                raise InterruptedError
            position[name] = f"cell {cell_index + 1} of {len(pending[name].cells)}"

        began = time.perf_counter()
        try:
            execute(pending[name], timeout, on_cell_execute=before_cell)
        finally:
            position.pop(name, None)
        return time.perf_counter() - began

    order = sorted(pending, key=lambda name: (*SLOWEST, name).index(name))
    with ThreadPoolExecutor(WORKERS) as pool:
        names = {pool.submit(run, name): name for name in order}
        waiting, finished, reported = set(names), 0, time.monotonic()
        if names:
            logger.info(f"executing {len(names)} chapters, {WORKERS} at a time")
        try:
            while waiting:
                done, waiting = wait(waiting, timeout=1, return_when=FIRST_EXCEPTION)
                for future in sorted(done, key=lambda future: future.exception() is not None):
                    if error := future.exception():
                        raise ChapterError(f"{names[future]}.md: {error}")
                    finished += 1
                    logger.info(
                        f"[{finished}/{len(names)}] {names[future]}: {future.result():.0f} s"
                    )
                    yield names[future], future.result()
                if time.monotonic() - reported > HEARTBEAT_SECONDS:
                    reported = time.monotonic()
                    logger.info("  " + "; ".join(f"{n}: {at}" for n, at in list(position.items())))
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)
