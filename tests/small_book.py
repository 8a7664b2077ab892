"""A book of two pages, with the project's own configuration and a copy of the library."""

import json
import os
import re
import shutil
import subprocess
import sys

from chapters import BOOK, TEXT

HEADER = TEXT["framework"][: TEXT["framework"].index("\n# ")]


class SmallBook:
    def __init__(self, folder):
        self.folder, self.book = folder, folder / "book"
        shutil.copytree(BOOK.parent / "src", folder / "src")
        shutil.copytree(BOOK / "_ext", self.book / "_ext")
        for name in ("_config.yml", "references.bib"):
            shutil.copy(BOOK / name, self.book)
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

    def run(self, *arguments):
        paths = {"PYTHONPATH": self.folder / "src", "JUPYTER_PATH": self.folder / "jupyter"}
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            env=os.environ | {name: str(path) for name, path in paths.items()},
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
        command = "from jupyter_book.cli.main import main; main()"
        return self.run("-c", command, "build", "book", *flags)

    def executed(self, *flags):
        result = self.build(*flags)
        assert result.returncode == 0, result.stdout
        return sorted(re.findall(r"\[\d/\d\] (\w+): \d+ s", result.stdout))

    def page(self, name):
        return (self.book / "_build" / "html" / f"{name}.html").read_text(encoding="utf-8")
