"""Plain `jupyter-book build`, on a small book with its own copy of the library."""

import re
import shutil

import pytest
from chapters import BOOK, TEXT

from learning_effort.notebook.editions import without_solutions

pytestmark = pytest.mark.slow


def test_only_what_changed_is_executed_again(small):
    assert small.executed() == ["index", "other"]
    small.chapter("other", "print(6 * 7)", prose="A new sentence.")
    assert small.executed() == [] and "A new sentence." in small.page("other")
    small.chapter("other", "print(6 * 700)")
    assert small.executed() == ["other"] and "4200" in small.page("other")
    small.change_library("errors/__init__.py", "What the library raises", "Changed in the source")
    assert small.executed() == ["index"]
    assert "Changed in the source" in small.page("index")


def test_a_chapter_runs_again_for_the_files_that_it_used_and_no_others(small):
    small.chapter("index", "from learning_effort.simulators import mnist")
    late = "def late():\n    from learning_effort import rats\n    return rats.stored_summary()"
    small.chapter("other", f"{late}\nprint(late()['credit'])")
    assert small.executed() == ["index", "other"]
    small.change_library("logs/tables.py", "import ", "import  ")
    assert small.executed() == []
    # A module that it imports only through another, and a data file.
    small.change_library("simulators/task.py", "A learner and", "A student and")
    small.change_library("studies/rats.json", "Computed from", "Recomputed from")
    assert small.executed() == ["index", "other"] and "Recomputed from" in small.page("other")
    # The first run wrote bytecode, so this time the module's source was never opened.
    small.change_library("simulators/tasks.py", "regression tasks", "tasks")
    assert small.executed() == ["index"]


def test_a_new_version_of_a_package_runs_every_chapter_again(small):
    small.executed()
    (info := small.folder / "src" / "mpmath-99.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mpmath\nVersion: 99\n", encoding="utf-8")
    assert small.executed() == ["index", "other"]


def test_chapters_share_no_state_and_a_kernel_that_dies_fails_the_build(plain):
    marking = "import numpy\nprint('marked' * hasattr(numpy, 'mark'))\nnumpy.mark = 1"
    plain.chapter("index", marking + "  # first")
    plain.chapter("other", marking)
    plain.executed()
    assert "<span></span>marked" not in plain.page("index") + plain.page("other")
    plain.chapter("other", "import os\nos._exit(1)")
    result = plain.build()
    assert result.returncode != 0 and "other.md: Kernel died" in result.stdout


def test_a_build_that_failed_leaves_no_stale_page(small):
    small.executed()
    small.change_library("errors/__init__.py", "What the library raises", "Changed in the source")
    small.chapter("other", "import time\ntime.sleep(5)\n1 / 0")
    assert small.build().returncode != 0
    small.chapter("other", "print(6 * 7)")
    assert small.executed() == [] and "Changed in the source" in small.page("index")


def test_the_student_edition_borrows_only_outputs_that_are_current(small, monkeypatch):
    solution = (
        "```{exercise} Explore: it\n:label: it\nTry.\n```\n\n```{solution-start} it\n```\n\n"
        "```{code-cell}\nprint(111 * 9)\n```\n\n```{solution-end}\n```\n"
    )
    small.chapter("other", "print(6 * 700)", prose=solution)
    small.executed()
    assert "999" in small.page("other")
    (small.book / "_build").rename(small.folder / "full")
    monkeypatch.setenv("LEARNING_EFFORT_OUTPUTS", str(small.folder / "full" / ".jupyter_cache"))
    small.write("other.md", without_solutions((small.book / "other.md").read_text("utf-8")))
    small.change_library("errors/__init__.py", "What the library raises", "Changed in the source")
    assert small.executed() == ["index"]
    assert "4200" in small.page("other") and ">999" not in small.page("other")


def test_a_failing_cell_fails_the_build_twice(small):
    small.chapter("other", "1 / 0")
    for _ in range(2):
        result = small.build()
        assert result.returncode != 0 and "ZeroDivisionError" in result.stdout


def test_a_five_percent_error_in_the_law_fails_the_build_and_nbval(small):
    small.write("other.md", TEXT["closed-loop"])
    small.change_library("plan/law.py", "return ((positive_gap", "return 1.05 * ((positive_gap")
    notebook = shutil.copy(BOOK.parent / "tests" / "notebooks" / "closed-loop.ipynb", small.folder)
    nbval = small.run("-m", "pytest", "--nbval", "--nbval-current-env", "-x", notebook)
    for result in (small.build(), nbval):
        assert result.returncode != 0 and "what the optimiser does: off by" in result.stdout


def test_launch_buttons_open_the_notebook(small):
    config = (BOOK / "_config.yml").read_text(encoding="utf-8")
    config = config.replace('binderhub_url: ""', "binderhub_url: https://mybinder.org")
    config = config.replace('colab_url: ""', "colab_url: https://colab.research.google.com")
    repository = "{url: 'https://github.com/OWNER/REPO', branch: gh-pages, path_to_book: _sources}"
    small.write("_config.yml", f"{config}\nrepository: {repository}\n")
    small.executed()
    links = re.findall(r'href="(https://(?:mybinder|colab)[^"]+)"', small.page("other"))
    assert len(links) == 2 and all(link.endswith("_sources/other.ipynb") for link in links)
