"""Run the chapters before Sphinx reads them, and keep the cache true to the library."""

import os
import tempfile
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from copy import deepcopy
from functools import cache
from pathlib import Path
from threading import Event
from typing import Any

import nbformat
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.errors import SphinxError
from sphinx.util import logging

from .borrowing import borrow, solution_cells
from .kernels import WORKERS, execute, unexpected_errors
from .provenance import Sources, watching
from .settings import options_for, refuse_unsupported

logger = logging.getLogger(__name__)

# These start first, so that neither worker is left alone with a long chapter at the end.
SLOWEST = ("digits", "memory", "law-at-work", "memory-worth", "what-to-learn", "testing-the-law")
HEARTBEAT_SECONDS = 20


class ChapterError(SphinxError):
    category = "A chapter failed"


def read_chapter(path: Path) -> NotebookNode | None:
    """The page as a notebook without outputs, or None if it has no code."""
    return deepcopy(_parsed(path.read_text(encoding="utf-8")))


@cache
def _parsed(text: str) -> NotebookNode | None:
    return read_myst_markdown_notebook(text) if is_myst_markdown_notebook(text) else None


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


def executed_page(app: Sphinx, name: str) -> NotebookNode | None:
    notebook = read_chapter(Path(app.env.doc2path(name)))
    return notebook and get_cache(_cache_folder(app)).merge_match_into_notebook(notebook)[1]


def refresh(app: Sphinx, env: Any, *_: Any) -> list[str]:
    """Execute what the cache lacks; return the pages whose outputs Sphinx has not seen."""
    refuse_unsupported(env.mystnb_config, "_config.yml")
    pages = dict(_pages_with_code(env))
    options = {name: options_for(name, page, env.mystnb_config) for name, page in pages.items()}
    cache, sources = get_cache(_cache_folder(app)), Sources()
    for record in cache.list_cache_records():
        allowed = options.get(record.uri, {}).get("allow_errors")
        # A record that does not say may hold a failure.
        if not sources.match(record.data) or (record.data.get("failed", True) and not allowed):
            cache.remove_cache(record.pk)

    def store(name: str, data: dict[str, Any]) -> None:
        notebook = pending.pop(name)
        data = data | {"failed": bool(unexpected_errors(notebook))}
        bundle = CacheBundleIn(notebook, name, data=data)
        cache.cache_notebook_bundle(bundle, check_validity=False, overwrite=True)

    pending = {name: deepcopy(page) for name, page in pages.items() if not _record(cache, page)}
    if lender := os.environ.get("LEARNING_EFFORT_OUTPUTS"):
        for name, notebook in list(pending.items()):
            if data := borrow(name, notebook, get_cache(lender), sources):
                store(name, data)
    files = {name: str(env.doc2path(name, False)) for name in pending}
    for name, data in _execute_all(dict(pending), files, sources, options):
        store(name, data)
    # Sphinx saves this only with the pages that it read, so a build that failed hides nothing.
    seen = getattr(env, "runs_seen", {})
    env.runs_seen = {name: _record(cache, page).data["run"] for name, page in pages.items()}
    return [name for name, run in env.runs_seen.items() if seen.get(name) != run]


def _pages_with_code(env: Any) -> Iterator[tuple[str, NotebookNode]]:
    """The chapters, and any Python notebook that a course has added."""
    for name in sorted(env.found_docs):
        path = Path(env.doc2path(name))
        if path.suffix == ".ipynb":
            notebook = nbformat.read(path, 4)
            if notebook.metadata.get("kernelspec", {}).get("language", "python") == "python":
                yield name, notebook
        elif (chapter := read_chapter(path)) is not None:
            yield name, chapter


def _record(cache: Any, notebook: NotebookNode) -> Any:
    try:
        return cache.match_cache_notebook(notebook)
    except KeyError:
        return None


def _cache_folder(app: Sphinx) -> Path:
    return Path(app.env.mystnb_config.execution_cache_path)  # type: ignore[attr-defined]


def _execute_all(
    pending: dict[str, NotebookNode],
    files: dict[str, str],
    sources: Sources,
    options: dict[str, dict[str, Any]],
) -> Iterator[tuple[str, dict[str, Any]]]:
    position: dict[str, str] = {}
    abandoned = Event()

    def run(name: str) -> dict[str, Any]:
        def before_cell(cell: NotebookNode, cell_index: int) -> None:
            if abandoned.is_set():
                raise InterruptedError
            position[name] = f"cell {cell_index + 1} of {len(pending[name].cells)}"

        began = time.perf_counter()
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            log = Path(folder, "opened.txt")
            try:
                execute(
                    pending[name],
                    preludes=[watching(log)],
                    on_cell_execute=before_cell,
                    **options[name],
                )
            finally:
                position.pop(name, None)
            return sources.read_in(log) | {
                "execution_seconds": time.perf_counter() - began,
                "solutions": solution_cells(pending[name]),
                "run": uuid.uuid4().hex,
            }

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
                        raise ChapterError(f"{files[names[future]]}: {error}")
                    finished += 1
                    seconds = future.result()["execution_seconds"]
                    logger.info(f"[{finished}/{len(names)}] {names[future]}: {seconds:.0f} s")
                    yield names[future], future.result()
                if time.monotonic() - reported > HEARTBEAT_SECONDS:
                    reported = time.monotonic()
                    logger.info("  " + "; ".join(f"{n}: {at}" for n, at in list(position.items())))
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)
