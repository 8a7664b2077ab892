"""Write out the book's sources, whole or without solutions."""

import re
import shutil
import tempfile
from pathlib import Path

SOLUTION = re.compile(r"^```\{solution-start\}.*?^```\{solution-end\}\n```\n*", re.M | re.S)


def book_sources() -> Path:
    """The copy inside an installed package, or else the checkout's."""
    package = Path(__file__).resolve().parents[1]
    for folder in (package / "_book", package.parents[1] / "book"):
        if (folder / "_toc.yml").is_file():
            return folder
    raise FileNotFoundError("this installation holds no book; reinstall learning-effort")


def without_solutions(text: str) -> str:
    """Cut from the source, since hiding would leave solutions in notebooks and the search index."""
    stripped = SOLUTION.sub("", text)
    if re.search(r"^(```|:::)+\{solution", stripped, re.M):
        raise ValueError("a solution is not enclosed by solution-start and solution-end")
    return stripped


def write_book(folder: Path, *, student: bool = False) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise FileExistsError(f"{folder} already exists and is not empty; choose a new folder")
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, "book")
        ignore = shutil.ignore_patterns("_build", "__pycache__", ".*")
        shutil.copytree(book_sources(), draft, ignore=ignore, copy_function=shutil.copyfile)
        for page in draft.glob("*.md") if student else ():
            page.write_text(without_solutions(page.read_text(encoding="utf-8")), encoding="utf-8")
        shutil.copytree(draft, folder, dirs_exist_ok=True)
