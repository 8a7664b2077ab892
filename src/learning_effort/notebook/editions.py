"""Write out the book's sources, whole or without solutions."""

import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from importlib import import_module
from io import StringIO
from pathlib import Path
from types import ModuleType

from markdown_it import MarkdownIt
from mdit_py_plugins.colon_fence import colon_fence_plugin
from mdit_py_plugins.front_matter import front_matter_plugin

# Only copies of the book that earlier releases wrote use this.
SOLUTION = re.compile(r"^```\{solution-start\}.*?^```\{solution-end\}\n```\n*", re.M | re.S)
LOOKS_LIKE_A_SOLUTION = re.compile(r"(```|~~~|:::)\s*\{solution|\.\. +solution[\w-]*::", re.I)
MYST = MarkdownIt().use(colon_fence_plugin).use(front_matter_plugin).disable("inline")


def book_sources() -> Path:
    """The copy inside an installed package, or else the checkout's."""
    package = Path(__file__).resolve().parents[1]
    for folder in (package / "_book", package.parents[1] / "book"):
        if (folder / "_toc.yml").is_file():
            return folder
    raise FileNotFoundError("this installation holds no book; reinstall learning-effort")


def book_tool(name: str) -> ModuleType:
    """A module from the book's `_ext` folder, which is no part of the library."""
    sys.path.insert(0, str(book_sources() / "_ext"))
    return import_module(name)


def _fences(text: str, offset: int = 0) -> Iterator[tuple[str, int, int]]:
    """The first word and the span of lines of each fenced block, however deeply it is nested."""
    for token in MYST.parse(text):
        if token.type in ("fence", "colon_fence") and token.map:
            start, end = (offset + line for line in token.map)
            yield (name := "".join(token.info.lower().split()[:1])), start, end
            if name != "{solution}" and (name.startswith("{") or token.type == "colon_fence"):
                yield from _fences(token.content, start + 1)


def _solution_spans(text: str) -> Iterator[tuple[int, int]]:
    opened = None
    for name, start, end in _fences(text):
        if name == "{solution}" and opened is None:
            yield start, end
        elif name == "{solution-start}" and opened is None:
            opened = start
        elif name == "{solution-end}" and opened is not None:
            yield opened, end
            opened = None
        elif name in ("{solution-start}", "{solution-end}"):
            raise ValueError(f"the {name} on line {start + 1} is out of place")
    if opened is not None:
        raise ValueError(f"the solution that starts on line {opened + 1} has no end")


def split_solutions(text: str) -> tuple[str, list[str]]:
    """A MyST page without its solutions, and those solutions."""
    lines, rest, solutions, done = StringIO(text, newline="").readlines(), "", [], 0
    for start, end in _solution_spans(text):
        rest += "".join(lines[done:start])
        solutions.append("".join(lines[start:end]))
        done = end
    return rest + "".join(lines[done:]), solutions


def without_solutions(text: str) -> str:
    """Cut from the source, since hiding would leave solutions in notebooks and the search index."""
    if LOOKS_LIKE_A_SOLUTION.search(rest := split_solutions(text)[0]):
        raise ValueError("a solution cannot be cut, because it is not a block of a MyST page")
    return rest


def write_book(folder: Path, *, student: bool = False) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise FileExistsError(f"{folder} already exists and is not empty; choose a new folder")
    with tempfile.TemporaryDirectory() as scratch:
        copy_writable(book_sources(), draft := Path(scratch))
        for page in draft.rglob("*") if student else ():
            if page.suffix.lower() in (".md", ".ipynb", ".rst"):
                try:
                    text = without_solutions(page.read_text(encoding="utf-8-sig"))
                except ValueError as error:
                    raise ValueError(f"{page.relative_to(draft)}: {error}") from None
                page.write_text(text, encoding="utf-8")
        copy_writable(draft, folder)


def copy_writable(source: Path, target: Path) -> None:
    """Unlike `shutil.copytree`, this does not pass on a read-only installation's permissions."""
    target.mkdir(parents=True, exist_ok=True)
    for path in source.iterdir():
        if not path.name.startswith(".") and path.name not in ("_book", "_build", "__pycache__"):
            (copy_writable if path.is_dir() else shutil.copyfile)(path, target / path.name)
