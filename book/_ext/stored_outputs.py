"""Copy the built chapters' outputs to tests/notebooks, for nbval to compare: make outputs."""

import configparser
import re
from pathlib import Path

import jupytext
import nbformat
from jupyter_cache import get_cache
from run.digests import differences, digests_in
from run.execution import read_chapter

BOOK = Path(__file__).resolve().parents[1]
STORE = BOOK.parent / "tests" / "notebooks"


def store_all() -> None:
    cache = get_cache(BOOK / "_build" / ".jupyter_cache")
    rules = configparser.ConfigParser(interpolation=None)
    rules.read(STORE / "sanitise.cfg", encoding="utf-8")
    stored = {}
    for path in sorted(BOOK.glob("*.md")):
        if (chapter := read_chapter(path)) is None:
            continue
        ran = [
            c for c in cache.merge_match_into_notebook(chapter)[1].cells if c.cell_type == "code"
        ]
        notebook = jupytext.read(path)
        # Prose is left out, so that editing it never makes these files stale.
        notebook.cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
        notebook.metadata = {"kernelspec": notebook.metadata["kernelspec"]}
        for index, (cell, result) in enumerate(zip(notebook.cells, ran, strict=True)):
            cell.update(id=f"cell-{index}", metadata={}, execution_count=result.execution_count)
            cell.outputs = _joined(result.outputs)
            for output in cell.outputs:
                for digest in digests_in([output]):
                    output.metadata["digest"] = digest
                data = output.get("data", {})
                data.pop("image/png", None)  # A digest in the metadata stands for it.
                for rule in rules.sections() if "text/html" in data else ():
                    data["text/html"] = re.sub(
                        rules[rule]["regex"], rules[rule]["replace"], data["text/html"]
                    )
        _report_figures(notebook, STORE / f"{path.stem}.ipynb")
        stored[STORE / f"{path.stem}.ipynb"] = nbformat.writes(notebook) + "\n"
    for old in set(STORE.glob("*.ipynb")) - set(stored):
        old.unlink()
    for path, text in stored.items():
        path.write_text(text, encoding="utf-8")


def _report_figures(notebook: nbformat.NotebookNode, path: Path) -> None:
    stored = nbformat.read(path, 4).cells if path.exists() else []
    before = list(digests_in(output for cell in stored for output in cell.outputs))
    fresh = digests_in(output for cell in notebook.cells for output in cell.outputs)
    for number, digest in enumerate(fresh, 1):
        if all(differences(old, digest) for old in before):
            print(f"{path.stem}: figure {number} is new or has changed; look at it")


def _joined(outputs: list[nbformat.NotebookNode]) -> list[nbformat.NotebookNode]:
    """Where printed text is split into messages depends on timing."""
    joined: list[nbformat.NotebookNode] = []
    for output in outputs:
        if joined and "text" in output and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


if __name__ == "__main__":
    store_all()
