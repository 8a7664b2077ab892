"""What a course hands out: the student edition, and the package that it builds."""

import html
import json
import os
import re
import subprocess
import sys
import zipfile
from email import message_from_bytes
from importlib.metadata import requires

import pytest
from chapters import TEXT

from learning_effort.cli import main
from learning_effort.notebook.editions import SOLUTION

pytestmark = pytest.mark.slow


def packed(folder, *flags):
    """The files of the wheel that a new copy of the book builds."""
    assert main(["book", str(folder / "copy"), *flags]) == 0
    for private in ("homework", "marks", "submissions", "_build"):
        (folder / "copy" / private).mkdir()
        (folder / "copy" / private / "private.md").write_text("Private.", encoding="utf-8")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder]
    subprocess.run([*build, folder / "copy"], check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
        return {name: wheel.read(name) for name in wheel.namelist()}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("handout")


@pytest.fixture(scope="module")
def handout(folder):
    return packed(folder, "--student")


def squashed(text):
    return re.sub(r"\s+", "", text)


def solutions_in(files):
    """A pattern that fits this book's one spelling finds them, so the parser is not its own judge.

    An import tells nothing, and nor does a line that the book also shows outside its solutions.
    """
    everything = squashed("".join(content.decode() for content in files.values()))
    shown = squashed("".join(SOLUTION.sub("", text) for text in TEXT.values()))
    for name, text in TEXT.items():
        for solution in SOLUTION.findall(text):
            lines = [squashed(x) for x in solution.splitlines()[1:] if not x.startswith("from ")]
            if found := [x for x in lines if len(x) > 20 and x in everything and x not in shown]:
                yield name, found


def test_no_solution_is_in_the_wheel_though_all_are_in_a_full_editions(handout, tmp_path):
    assert list(solutions_in(handout)) == []
    total = sum(text.count("{solution-start}") for text in TEXT.values())
    assert len(list(solutions_in(packed(tmp_path)))) == total > 0


def test_no_solution_is_anywhere_in_the_student_site(site, student_site):
    def texts(folder):
        for path in (*folder.glob("*.html"), *folder.glob("_sources/*")):
            text = path.read_text(encoding="utf-8")
            if path.suffix == ".html":
                text = html.unescape(re.sub(r"<[^>]+>", "", text))
            elif path.suffix == ".ipynb":
                text = "".join("".join(cell["source"]) for cell in json.loads(text)["cells"])
            yield path, text.encode()

    assert list(solutions_in(dict(texts(student_site)))) == []
    for ending in (".html", ".ipynb", ".md"):
        assert any(solutions_in({p: text for p, text in texts(site) if p.suffix == ending}))


def test_the_wheel_holds_the_whole_library_and_nothing_of_the_instructors(handout, root):
    library = {
        path.relative_to(root / "src").as_posix(): path.read_bytes()
        for path in (root / "src").rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    ours = {name: handout[name] for name in handout if not re.search("/_book/|dist-info/", name)}
    assert ours == library
    assert not [name for name in handout if re.search("private|_package|pycache", name)]


def test_the_wheel_needs_what_the_ordinary_package_needs(handout):
    (metadata,) = (content for name, content in handout.items() if name.endswith("/METADATA"))
    wanted = {
        line for line in requires("learning-effort") if not re.search("== '(?!book|pdf)", line)
    }
    assert set(message_from_bytes(metadata).get_all("Requires-Dist")) == wanted


def test_its_own_command_writes_the_exercises_and_cannot_restore_a_solution(handout, folder):
    program = "from learning_effort.cli import main; raise SystemExit(main(['book', 'again']))"
    installed = os.environ | {"PYTHONPATH": str(folder / "site")}
    subprocess.run([sys.executable, "-c", program], cwd=folder, env=installed, check=True)
    page = (folder / "again" / "framework.md").read_text(encoding="utf-8")
    assert "{exercise" in page and "{solution" not in page
