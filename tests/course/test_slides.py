"""What the slides take from the book, and how the command treats its folders."""

import base64
import json
import re
import shutil

import pytest
from bs4 import BeautifulSoup
from learning_effort_course.cli import main
from learning_effort_course.slides import folder
from learning_effort_course.slides.book import Book
from learning_effort_course.slides.build import LECTURES

SOURCES = sorted(LECTURES.glob("*.md"))
# What may hold a digit: a directive's argument, and references that are no results.
NO_RESULT = re.compile(
    r"^:::.*|\{(number|verdict)\}`[^`]+`|Lecture \d|Figure\s\d|equations?\s\d(\sand\s\d)?"
    r"|\(20\d\d\)|arXiv:2601\.07830",
    re.M,
)
# Algebra has single digits, as in 2βμ. A result has more, or stands alone in the prose.
RESULT = re.compile(r"\d[\d.,]*\d|%|\$\$|\b(?:is|are)\s+(?:not\s+)?reproduced")
ALONE = re.compile(r"(?<!\S)\d(?=[\s.,])")


def typed_results(text):
    text = NO_RESULT.sub("", text)
    return RESULT.findall(text) + ALONE.findall(re.sub(r"\$[^$]+\$|[=<>] \d", "", text))


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.stem)
def test_no_lecture_types_a_result(source):
    assert typed_results(source.read_text(encoding="utf-8")) == []


@pytest.mark.parametrize(
    "text", ["It earns 4.44.", "by 3%", "$R = 278$", "in 5 runs", "$$x$$", "It is reproduced."]
)
def test_a_typed_result_would_be_noticed(text):
    assert typed_results(text)


@pytest.fixture
def build(tmp_path, site, capsys):
    """Run the command, on a lecture of our own if there is one. Return its status and its words."""

    def run(lecture=None, book=site):
        options = []
        if lecture is not None:
            (tmp_path / "my lectures").mkdir(exist_ok=True)
            (tmp_path / "my lectures" / "talk.md").write_text(lecture, encoding="utf-8")
            options = ["--lectures", str(tmp_path / "my lectures")]
        status = main(["slides", str(book), str(tmp_path / "my slides"), *options])
        return status, "".join(capsys.readouterr())

    run.output = tmp_path / "my slides"
    return run


def page(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def book_of(chapters, site, target):
    """A built book of only these chapters."""
    (target / "_sources").mkdir(parents=True)
    for name in ("_static", "_images"):
        shutil.copytree(site / name, target / name)
    for name in chapters:
        for path in (f"{name}.html", f"_sources/{name}.md"):
            shutil.copyfile(site / path, target / path)
    return target


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(encoding="utf-8"), count=1)
    assert count, pattern
    path.write_text(text, encoding="utf-8")


def test_slides_follow_a_change_in_the_book(build, site, tmp_path):
    book = book_of(["framework"], site, tmp_path / "book")
    chapter = book / "framework.html"
    edit(chapter, r'(pasted-text">)[^<]+(</span>\s+for the flat)', r"\g<1>987.6\2")
    edit(chapter, r"R := \\int", r"Q := \\int")
    edit(chapter, r"Answer: choice \d", "Answer: choice 2")
    (book / page(chapter).select_one("#plot-timing img")["src"]).write_bytes(b"another plot")

    assert build(book=book)[0] == 0
    deck = page(build.output / "1-the-law.html")
    assert "987.6 (flat)" in " ".join(deck.text.split())
    assert r"Q := \int" in deck.text
    assert deck.select_one(".answer").text == "Choice 2. The rising schedule."
    assert base64.b64decode(deck.select_one(".plot")["src"].split(",")[1]) == b"another plot"


def test_a_number_is_the_one_that_the_chapter_computed(site):
    """The build also saves each chapter's numbers under the names that its page has lost."""
    saved = site.parent / "jupyter_execute" / "law-at-work.glue.json"
    numbers = json.loads(saved.read_text(encoding="utf-8"))
    chapter = Book(site).chapter("law-at-work")
    for name in ("mismatch", "law_reward", "flat_reward", "flat_range"):
        assert chapter.number(name) == numbers[name]["data"]["text/plain"].strip("'")


def test_numbers_that_cannot_be_paired_with_names_are_refused(site, tmp_path):
    book = book_of(["framework"], site, tmp_path / "book")
    edit(book / "_sources" / "framework.md", r"\{glue:text\}`falling[^`]*`", "")
    with pytest.raises(ValueError, match="quotes 2 numbers in its source but shows 3"):
        Book(book).chapter("framework")


def test_the_tally_is_the_report_s(build, site):
    assert build("# Talk\n:::{tally} reproduction\n:::")[0] == 0
    counts = [b.text for b in page(build.output / "talk.html").select(".tally > b")]
    sentence = re.search(r"Of \d+ claims, (.*)", page(site / "reproduction.html").text)[1]
    assert counts == re.findall(r"\d+", sentence)


def test_a_solution_cannot_be_borrowed(site):
    assert page(site / "noise.html").select(".solution #plot-one-drop")
    with pytest.raises(ValueError, match="no plot 'plot-one-drop'"):
        Book(site).chapter("noise").plot("plot-one-drop")


@pytest.mark.parametrize(
    ("slide", "cause"),
    [
        ("{number}`framework/fallen`", "framework has no number 'fallen'"),
        ("{number}`framewrok/flat`", "no chapter 'framewrok'"),
        ("{verdict}`framework/fig9`", "no claim 'fig9'"),
        (":::{plot} framework/plot-clock\n:::", "no plot 'plot-clock'"),
        (":::{equation} framework/the-law\n:::", "no equation 'the-law'"),
        (":::{results} framework/reward\n:::", "no table with the heading 'reward'"),
        (":::{choices} closed-loop/rate\n:::", "more than one prediction"),
        (":::{choices} framework/same total effort\n:::", "on consecutive slides"),
        (":::{notes} soon\nSay hello.\n:::", "a number of minutes"),
        ("# Another title", "exactly one # heading"),
    ],
)
def test_a_fault_in_a_lecture_is_named_and_nothing_is_written(build, slide, cause):
    status, said = build(f"# Talk\n\n## Topic\n\n{slide}\n")
    assert status == 1 and cause in said and "talk.md" in said
    assert not build.output.exists()


def test_a_course_of_a_few_chapters_keeps_only_their_topics(build, site, tmp_path):
    book = book_of(["framework", "closed-loop", "rats"], site, tmp_path / "book")
    status, said = build(book=book)
    assert status == 0
    assert "“Does it survive noise?”, which needs digits" in said
    assert "Beyond the paper: left out" in said
    decks = [link["href"] for link in page(build.output / "index.html").select("li a")]
    assert decks == sorted(path.name for path in build.output.glob("?-*.html"))
    assert decks == ["1-the-law.html", "2-the-papers-results.html"]
    deck = page(build.output / decks[1])
    assert ["Rats" in reading.text for reading in deck.select(".reading")] == [True]
    assert ["rats" in item.text for item in deck.select(".recap li")] == [True]


@pytest.mark.slow
def test_the_student_edition_gives_the_same_slides(build, student_site):
    def decks():
        return [page(path).text for path in sorted(build.output.glob("*.html"))]

    assert build()[0] == 0
    full = decks()
    assert build(book=student_site.parents[1])[0] == 0
    assert decks() == full


def test_a_book_that_is_not_built_is_refused(build, tmp_path):
    status, said = build(book=tmp_path)
    assert status == 1 and "no built book" in said


def test_a_folder_of_something_else_is_refused(build):
    build.output.mkdir()
    (build.output / "index.html").write_text("mine")
    status, said = build()
    assert status == 1 and "something other than slides" in said
    assert [path.read_text() for path in build.output.iterdir()] == ["mine"]


def write(path, **files):
    path.mkdir(exist_ok=True)
    for name, text in files.items():
        (path / name).write_text(text)
    return path


def read(path):
    return {file.name: file.read_text() for file in path.iterdir() if file.name != folder.RECORD}


def test_a_rebuild_replaces_our_files_and_keeps_the_user_s(tmp_path):
    output = tmp_path / "output"
    folder.publish(write(tmp_path / "first", deck="old", stale="old"), output)
    write(output, handout="mine")
    folder.publish(write(tmp_path / "second", deck="new"), output)
    assert read(output) == {"deck": "new", "handout": "mine"}


@pytest.mark.parametrize(("name", "cause"), [("deck", "edited"), ("pdf", "overwritten")])
def test_a_rebuild_loses_nothing_of_the_user_s(tmp_path, name, cause):
    output = tmp_path / "output"
    folder.publish(write(tmp_path / "first", deck="old"), output)
    before = read(write(output, **{name: "mine"}))
    with pytest.raises(ValueError, match=cause):
        folder.publish(write(tmp_path / "second", deck="new", pdf="new"), output)
    assert read(output) == before
