"""The book's pages, for tests to loop over."""

from pathlib import Path

import jupytext

BOOK = Path(__file__).resolve().parents[1] / "book"
TEXT = {path.stem: path.read_text(encoding="utf-8") for path in sorted(BOOK.glob("*.md"))}
EXECUTABLE = [name for name, text in TEXT.items() if "\nkernelspec:" in text]
TEACHING = [name for name in EXECUTABLE if name not in ("index", "overview", "errata")]


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def chapter_cells(name):
    return code_cells(jupytext.reads(TEXT[name], "md:myst"))


def is_newer(path, other):
    return path.exists() and path.stat().st_mtime >= other.stat().st_mtime
