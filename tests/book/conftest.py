import pytest
from printing.printer import chromium, chromium_path
from small_book import SmallBook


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
    needs(chromium_path(), "no Chromium on PATH; install it or set CHROMIUM")
    with chromium() as opened:
        yield opened
