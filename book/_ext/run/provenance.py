"""Which library files a chapter read, so that it runs again exactly when one of them changes."""

import hashlib
import re
from importlib.metadata import PackageNotFoundError, requires, version
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

import learning_effort
from learning_effort.notebook.seeds import seed

from .kernels import DIGESTS

LIBRARY = Path(learning_effort.__file__).resolve().parent
# A chapter that draws at random reads this file. Its digest is made to change with the seed.
SEEDS_FILE = "notebook/seeds.py"

# Runs in the kernel before the first cell. Importing a module opens its source or its bytecode.
_WATCH = """
import sys

log = open({log!r}, "a", encoding="utf-8", buffering=1)


def note(event, arguments):
    if event == "open" and "learning_effort" in str(arguments[0]):
        print(arguments[0], file=log)


sys.addaudithook(note)
"""


def watching(log: Path) -> str:
    """A prelude that lists in `log` every library file that the kernel opens."""
    return _WATCH.format(log=str(log))


class Sources:
    """The library and the packages beneath it, as they stood when the build began."""

    def __init__(self) -> None:
        versions = sorted(_installed("learning-effort", "book", {}).items())
        # Every kernel runs the code for figures' digests too.
        self.packages = _digest(f"{versions} {DIGESTS.read_text('utf-8')}")
        self.files = {
            path.relative_to(LIBRARY).as_posix(): _digest(path.read_bytes())
            for path in LIBRARY.rglob("*")
            if path.is_file()
            and not {"_book", "__pycache__"} & set(path.relative_to(LIBRARY).parts)
        }
        self.files[SEEDS_FILE] += f" {seed()}"

    def read_in(self, log: Path) -> dict[str, Any]:
        """What to keep beside a chapter's outputs."""
        names = set()
        for line in log.read_text(encoding="utf-8").splitlines():
            path = Path(source_from_cache(line) if line.endswith(".pyc") else line).resolve()
            if path.is_relative_to(LIBRARY) and "__pycache__" not in path.parts:
                names.add(path.relative_to(LIBRARY).as_posix())
        files = {name: self.files.get(name) for name in sorted(names)}
        return {"packages": self.packages, "files": files}

    def match(self, record: dict[str, Any]) -> bool:
        return record.get("packages") == self.packages and all(
            self.files.get(name) == digest for name, digest in record["files"].items()
        )


def _installed(name: str, extra: str, found: dict[str, str]) -> dict[str, str]:
    """The versions of a package and of all that it requires."""
    try:
        found[name] = version(name)
    except PackageNotFoundError:
        return found
    for requirement in requires(name) or ():
        needed = re.split(r"[^\w.-]", requirement)[0].lower()
        wanted = re.findall(r"extra == ['\"](.+?)['\"]", requirement) in ([], [extra])
        if wanted and needed not in found:
            _installed(needed, "", found)
    return found


def _digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()
