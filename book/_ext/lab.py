"""`learning-effort open NAME`: make a chapter's notebook in this folder, and open it."""

from pathlib import Path

import nbformat
from pages.plain_notebook import to_plain_notebook
from pages.routes import in_order
from run.execution import read_chapter
from run.kernels import execute

BOOK = Path(__file__).resolve().parents[1]


def notebook_for(name: str) -> Path:
    """A notebook that is already here holds the reader's work, so it is never replaced."""
    # A course's package lacks any page that the course added as a notebook or in a subfolder.
    pages = (BOOK / f"{page}.md" for page in in_order(BOOK))
    known = {page.stem: read_chapter(page) for page in pages if page.exists()}
    if (chapter := known.get(name)) is None:
        names = ", ".join(page for page, notebook in known.items() if notebook)
        raise ValueError(f"no chapter is called {name!r}; choose from {names}")
    if not (path := Path(f"{name}.ipynb")).exists():
        print(
            f"Running the chapter once, to make {path}. This can take a minute or two.", flush=True
        )
        execute(chapter)
        path.write_text(nbformat.writes(to_plain_notebook(chapter, BOOK)), encoding="utf-8")
    return path


def open_chapter(name: str) -> str:
    from jupyterlab.labapp import LabApp

    path = notebook_for(name)
    # An address, unlike a file name, also opens the notebook from the link that JupyterLab prints.
    LabApp.launch_instance([f"--LabApp.default_url=/lab/tree/{path}"])
    return f"Your work is in {path}."
