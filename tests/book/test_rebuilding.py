"""Plain `jupyter-book build`, on a small book with its own copy of the library."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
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

    def build(self):
        return self.run("-c", "from jupyter_book.cli.main import main; main()", "build", "book")

    def executed(self):
        result = self.build()
        assert result.returncode == 0, result.stdout
        return sorted(re.findall(r"\[\d/\d\] (\w+): \d+ s", result.stdout))

    def page(self, name):
        return (self.book / "_build" / "html" / f"{name}.html").read_text(encoding="utf-8")


@pytest.fixture
def small(tmp_path):
    return SmallBook(tmp_path)


def test_only_what_changed_is_executed_again(small):
    assert small.executed() == ["index", "other"]
    small.chapter("other", "print(6 * 7)", prose="A new sentence.")
    assert small.executed() == [] and "A new sentence." in small.page("other")
    small.chapter("other", "print(6 * 700)")
    assert small.executed() == ["other"] and "4200" in small.page("other")
    small.change_library("errors.py", "What the library raises", "Changed in the source")
    assert small.executed() == ["index", "other"]
    assert "Changed in the source" in small.page("index")


def test_a_failing_cell_fails_the_build_twice(small):
    small.chapter("other", "1 / 0")
    for _ in range(2):
        result = small.build()
        assert result.returncode != 0 and "ZeroDivisionError" in result.stdout


def test_a_five_percent_error_in_the_law_fails_the_build_and_nbval(small):
    small.write("other.md", TEXT["closed-loop"])
    small.change_library("solvers/closed_loop.py", "return (gap *", "return 1.05 * (gap *")
    notebook = shutil.copy(BOOK.parent / "tests" / "notebooks" / "closed-loop.ipynb", small.folder)
    nbval = small.run("-m", "pytest", "--nbval", "--nbval-current-env", "-x", notebook)
    for result in (small.build(), nbval):
        assert result.returncode != 0 and "the library uses it: off by 0.05" in result.stdout


def test_launch_buttons_open_the_notebook(small):
    config = (BOOK / "_config.yml").read_text(encoding="utf-8")
    config = config.replace('binderhub_url: ""', "binderhub_url: https://mybinder.org")
    config = config.replace('colab_url: ""', "colab_url: https://colab.research.google.com")
    repository = "{url: 'https://github.com/OWNER/REPO', branch: gh-pages, path_to_book: _sources}"
    small.write("_config.yml", f"{config}\nrepository: {repository}\n")
    small.executed()
    links = re.findall(r'href="(https://(?:mybinder|colab)[^"]+)"', small.page("other"))
    assert len(links) == 2 and all(link.endswith("_sources/other.ipynb") for link in links)
