import pytest
from chapters import is_newer
from pdf import write_pdf
from small_book import SmallBook


@pytest.fixture
def small(tmp_path):
    return SmallBook(tmp_path)


@pytest.fixture
def plain(tmp_path):
    return SmallBook(tmp_path, plain=True)


@pytest.fixture(scope="session")
def printed(browser, tmp_path_factory):
    """The PDF of a built edition: the given file if that is current, or else a new one."""

    def pdf_of(site, path):
        if not is_newer(path, site / "index.html"):
            write_pdf(browser, site, path := tmp_path_factory.mktemp("pdf") / "book.pdf")
        return path

    return pdf_of
