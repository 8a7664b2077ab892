import os
import subprocess
import sys

import pytest
from pdf import write_pdf
from printing.printer import chromium, chromium_path
from small_book import SmallBook

from learning_effort.notebook.editions import write_book


def is_newer(path, other):
    return path.exists() and path.stat().st_mtime >= other.stat().st_mtime


@pytest.fixture
def small(tmp_path):
    return SmallBook(tmp_path)


@pytest.fixture
def plain(tmp_path):
    return SmallBook(tmp_path, plain=True)


@pytest.fixture(scope="session")
def site(root, needs):
    folder = root / "book" / "_build" / "html"
    needs((folder / "index.html").exists(), "the book is not built; run make book")
    return folder


@pytest.fixture(scope="session")
def student_site(root, site, tmp_path_factory):
    """The one that `make student` built after the book, or else one built here in the same way."""
    folder = root / "_build" / "student" / "_build" / "html"
    if is_newer(folder / "index.html", site / "index.html"):
        return folder
    write_book(sources := tmp_path_factory.mktemp("student"), student=True)
    outputs = {"LEARNING_EFFORT_OUTPUTS": str(site.parent / ".jupyter_cache")}
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    subprocess.run([*command, sources, "--warningiserror"], env=os.environ | outputs, check=True)
    return sources / "_build" / "html"


@pytest.fixture(scope="session")
def printed(browser, tmp_path_factory):
    """The PDF of a built edition: the given file if that is current, or else a new one."""

    def pdf_of(site, path):
        if not is_newer(path, site / "index.html"):
            write_pdf(browser, site, path := tmp_path_factory.mktemp("pdf") / "book.pdf")
        return path

    return pdf_of


@pytest.fixture(scope="session")
def browser(needs):
    needs(chromium_path(), "no Chromium on PATH; install it or set CHROMIUM")
    with chromium() as opened:
        yield opened
