"""`learning-effort book DIR`: a copy of the book that a course can build, install and publish."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from learning_effort.notebook.editions import book_sources, write_book

from .repository import add_repository_files


def write(folder: Path, student: bool, chapters: Sequence[str] | None) -> str:
    held = "the book"
    if chapters:
        if not find_spec("jupyter_book"):
            raise ValueError('--chapters needs the book extra: pip install ".[book]"')
        from .selection import keep_only, with_prerequisites

        chosen = with_prerequisites(book_sources(), chapters)
        held = f"a book of {', '.join(chosen)}"
    write_book(folder, student=student)
    if chapters:
        keep_only(folder, chosen)
    add_repository_files(folder)
    return f"Wrote {held}. With the book extra installed: jupyter-book build {folder}"
