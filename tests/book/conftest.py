import os
import shutil

import pytest
from playwright.sync_api import sync_playwright
from small_book import SmallBook

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture
def small(tmp_path):
    return SmallBook(tmp_path)


@pytest.fixture(scope="session")
def site(root, needs):
    folder = root / "book" / "_build" / "html"
    needs((folder / "index.html").exists(), "the book is not built; run make book")
    return folder


@pytest.fixture(scope="session")
def student_site(root, needs):
    folder = root / "_build" / "student" / "_build" / "html"
    needs((folder / "index.html").exists(), "the student edition is not built; run make student")
    return folder


@pytest.fixture(scope="session")
def browser(needs):
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)
    needs(path, "no Chromium on PATH; install it or set CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])
