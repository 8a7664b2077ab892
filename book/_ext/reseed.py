"""Run the chapters under other seeds, and fail if a conclusion changes: make reseed."""

import argparse
import json
import re
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import nbformat
from nbclient.exceptions import CellExecutionError
from run.execution import SLOWEST, read_chapter
from run.kernels import WORKERS, execute
from run.movement import Results, changed_outcomes, changed_verdicts, moved_most, results_of
from run.provenance import SEEDS_FILE, Sources, watching

from learning_effort.notebook.seeds import SPACING, VARIABLE

ROOT = Path(__file__).resolve().parents[2]
# Apart from the built book. A run is kept until its chapter, or the library that it used, changes.
RUNS = ROOT / "_build" / "reseed"
BOOKS_SEED = 0
LISTED = 20

# Sets the seed, and refuses a draw that does not come from it. The library's numerical methods
# may keep fixed starting points, so only chapters and the makers of tasks are held to this.
_RESEED = """
import os
import sys

import numpy as np

os.environ[{variable!r}] = "{seed}"
original = np.random.default_rng


def default_rng(seed=None):
    caller = sys._getframe(1).f_globals["__name__"]
    if caller == "__main__" or caller.endswith((".tasks", ".mnist")):
        if not isinstance(seed, int | np.integer) or seed // {spacing} != {seed}:
            raise AssertionError(f"a draw has the seed {{seed}}, which does not come from SEED")
    return original(seed)


np.random.default_rng = default_rng
"""


def code_of(notebook: nbformat.NotebookNode) -> list[str]:
    return [cell.source for cell in notebook.cells if cell.cell_type == "code"]


def results(name: str, seed: int, sources: Sources) -> Results:
    """What the chapter concludes under this seed, from an earlier run if that still holds."""
    notebook = read_chapter(ROOT / "book" / f"{name}.md")
    assert notebook is not None
    stored = ROOT / "tests" / "notebooks" / f"{name}.ipynb"
    if seed == BOOKS_SEED and stored.exists():
        printed = nbformat.read(stored, 4)
        if code_of(printed) == code_of(notebook):
            return results_of(printed)
    own, shared = (RUNS / folder / f"{name}.json" for folder in (str(seed), "any-seed"))
    for kept in filter(Path.exists, (own, shared)):
        record = json.loads(kept.read_text(encoding="utf-8"))
        if sources.match(record) and record["code"] == code_of(notebook):
            return Results(**record["results"])
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        log = Path(folder, "opened.txt")
        reseeding = _RESEED.format(variable=VARIABLE, seed=seed, spacing=SPACING)
        try:
            execute(notebook, preludes=[watching(log), reseeding])
        except CellExecutionError as error:
            return results_of(notebook)._replace(failure=f"{error.ename}: {error.evalue}")
        found = results_of(notebook)
        record = sources.read_in(log) | {"code": code_of(notebook), "results": found._asdict()}
    # A chapter that neither asked for the seed nor drew without it is the same under every seed.
    kept = own if SEEDS_FILE in record["files"] or seed == BOOKS_SEED else shared
    kept.parent.mkdir(parents=True, exist_ok=True)
    kept.write_text(json.dumps(record), encoding="utf-8")
    return found


def reseed(seeds: Sequence[int], names: Sequence[str], workers: int) -> int:
    """Print what changes, and return how many runs failed."""
    sources, failed = Sources(), 0
    runs: dict[str, dict[int, Results]] = {name: {} for name in names}
    order = sorted(names, key=lambda name: (*SLOWEST, name).index(name))
    jobs = [(name, seed) for seed in dict.fromkeys([BOOKS_SEED, *seeds]) for name in order]
    with ThreadPoolExecutor(workers) as pool:
        outcomes = pool.map(lambda job: results(job[0], job[1], sources), jobs)
        for (name, seed), found in zip(jobs, outcomes, strict=True):
            runs[name][seed] = found
            printed = runs[name][BOOKS_SEED]
            problems = [found.failure] if found.failure else changed_verdicts(printed, found)
            failed += bool(problems)
            if problems or seed != BOOKS_SEED:
                outcome = f"FAILED: {'; '.join(problems)}" if problems else "holds"
                print(f"seed {seed}, {name}: {outcome}", flush=True)
            for note in changed_outcomes(printed, found):
                print(f"    {note}", flush=True)
    print("\nThe numbers in the prose that moved most, in units of their last printed digit:")
    for line in moved_most(runs, BOOKS_SEED)[:LISTED]:
        print(f"    {line}")
    print(f"\n{failed} of {len(jobs) - len(names)} runs under other seeds failed.")
    return failed


def main(arguments: Any = None) -> int:
    pages = sorted((ROOT / "book").glob("*.md"))
    known = [page.stem for page in pages if read_chapter(page) is not None]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="+", type=_seed)
    parser.add_argument("--chapters", nargs="+", choices=known, default=known, metavar="NAME")
    parser.add_argument("--workers", type=int, default=WORKERS)
    given = parser.parse_args(arguments)
    return int(reseed(given.seeds, list(dict.fromkeys(given.chapters)), given.workers) > 0)


def _seed(text: str) -> int:
    if not re.fullmatch(r"\d+", text) or int(text) == BOOKS_SEED:
        raise argparse.ArgumentTypeError(f"give whole numbers above {BOOKS_SEED}, got {text!r}")
    return int(text)


if __name__ == "__main__":
    sys.exit(main())
