import pytest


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
