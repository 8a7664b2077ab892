"""A book of two pages, with the project's own configuration and a copy of the library."""

import atexit
import json
import multiprocessing
import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from types import SimpleNamespace

from chapters import BOOK, TEXT

HEADER = TEXT["framework"][: TEXT["framework"].index("\n# ")]
# Importing these takes longer than building two pages, so builds fork from a process that has them.
BUILDERS = [
    "jupyter_book.cli.main",
    "jupyter_book.sphinx",
    "jupyter_cache.cache.main",
    "myst_nb.sphinx_ext",
    "sphinx.builders.html",
    "sphinx_book_theme",
    "sphinxcontrib.bibtex",
    "sympy",
    "jupytext",
]


def build_here(folder, environment, flags):
    """In a forked process: what the command `jupyter-book build book` does in that folder."""
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    sys.path[:] = [environment["PYTHONPATH"], *(each for each in sys.path if "_ext" not in each)]
    with open("build.log", "w", encoding="utf-8") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    try:
        import_module("jupyter_book.cli.main").main(["build", "book", *flags])
    finally:
        atexit._run_exitfuncs()


class SmallBook:
    """With `plain`, each build is the real command, and its kernels preload as the book's do."""

    def __init__(self, folder, plain=False):
        self.plain = plain or sys.platform != "linux"
        self.folder, self.book = folder, folder / "book"
        shutil.copytree(BOOK.parent / "src", folder / "src")
        shutil.copytree(BOOK / "_ext", self.book / "_ext")
        for name in ("_config.yml", "references.bib"):
            shutil.copy(BOOK / name, self.book)
        if not self.plain:
            forker = (self.book / "_ext" / "run" / "forker.py").read_text(encoding="utf-8")
            self.write("_ext/run/forker.py", forker.replace("in PRELOADED:", "in PRELOADED[:1]:"))
        self.write("_toc.yml", "format: jb-book\nroot: index\nchapters:\n- file: other\n")
        self.chapter("index", "from learning_effort import errors\nprint(errors.__doc__)")
        self.chapter("other", "print(6 * 7)")
        # A personal kernel named python3 must not be the one that runs the book.
        kernel = folder / "jupyter" / "kernels" / "python3"
        kernel.mkdir(parents=True)
        spec = {"argv": ["no-such-python"], "display_name": "Mine", "language": "python"}
        (kernel / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")

    def write(self, name, text):
        (self.book / name).write_text(text, encoding="utf-8")

    def chapter(self, name, code, prose=""):
        self.write(f"{name}.md", f"{HEADER}\n# Title\n\n{prose}\n\n```{{code-cell}}\n{code}\n```\n")

    def change_library(self, name, old, new):
        path = self.folder / "src" / "learning_effort" / name
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new), encoding="utf-8")

    def environment(self):
        paths = {"PYTHONPATH": self.folder / "src", "JUPYTER_PATH": self.folder / "jupyter"}
        return os.environ | {name: str(path) for name, path in paths.items()}

    def run(self, *arguments):
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            env=self.environment(),
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )

    def configure(self, old, new):
        text = (self.book / "_config.yml").read_text(encoding="utf-8")
        assert old in text
        self.write("_config.yml", text.replace(old, new))

    def build(self, *flags):
        if self.plain:
            command = "from jupyter_book.cli.main import main; main()"
            return self.run("-c", command, "build", "book", *flags)
        (server := multiprocessing.get_context("forkserver")).set_forkserver_preload(BUILDERS)
        process = server.Process(target=build_here, args=(self.folder, self.environment(), flags))
        process.start()
        process.join()
        printed = (self.folder / "build.log").read_text(encoding="utf-8", errors="replace")
        return SimpleNamespace(returncode=process.exitcode, stdout=printed)

    def executed(self, *flags):
        result = self.build(*flags)
        assert result.returncode == 0, result.stdout
        return sorted(re.findall(r"\[\d/\d\] (\w+): \d+ s", result.stdout))

    def page(self, name):
        return (self.book / "_build" / "html" / f"{name}.html").read_text(encoding="utf-8")
