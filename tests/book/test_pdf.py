"""Both PDFs, read back and compared with the pages that they were printed from."""

import os
import re
import subprocess
import sys
import unicodedata
from types import SimpleNamespace

import pytest
import yaml
from bs4 import BeautifulSoup
from chapters import BOOK
from pdf import write_pdf
from printing.printer import PrintError
from pypdf import PdfReader

pytestmark = pytest.mark.slow

TOC = yaml.safe_load((BOOK / "_toc.yml").read_text(encoding="utf-8"))
NAMES = [TOC["root"], *(entry["file"] for part in TOC["parts"] for entry in part["chapters"])]
RAW = r"\\[a-zA-Z]{2,}|\\[(\[]|\$|```|:::|\{[\w:]+\}`|\]\([\w-]+\.md"


def squashed(text):
    """Extraction keeps spaces, ligatures and apostrophes only roughly."""
    return "".join(unicodedata.normalize("NFKC", text).split()).replace("\u02bc", "’")


def read(path, site):
    reader = PdfReader(path)
    raw = [page.extract_text() for page in reader.pages]
    articles = {
        name: BeautifulSoup((site / f"{name}.html").read_bytes(), "html.parser").article
        for name in NAMES
    }
    for article in articles.values():
        for link in article.select(".headerlink"):
            link.extract()
    return SimpleNamespace(
        reader=reader,
        raw=raw,
        text=dict(enumerate(map(squashed, raw), 1)),
        articles=articles,
        page_of={
            name.removeprefix("/"): reader.get_destination_page_number(target) + 1
            for name, target in reader.named_destinations.items()
        },
    )


@pytest.fixture(scope="module")
def full(site, printed):
    return read(printed(site, site.parent / "learning-effort.pdf"), site)


@pytest.fixture(scope="module")
def student(student_site, printed):
    path = student_site.parents[1] / "learning-effort.pdf"
    return read(printed(student_site, path), student_site)


@pytest.fixture(params=["full", "student"])
def book(request):
    return request.getfixturevalue(request.param)


def links_on(book, number):
    annotations = (each.get_object() for each in book.reader.pages[number - 1].get("/Annots", []))
    return [
        each["/Dest"].removeprefix("/") if "/Dest" in each else each["/A"]["/URI"]
        for each in annotations
    ]


def selected(book, selector):
    found = [(name, tag) for name, page in book.articles.items() for tag in page.select(selector)]
    assert found, selector
    return found


def opening(tag):
    """Its longest run of plain words, which mathematics does not interrupt."""
    runs = (text for text in tag.find_all(string=True) if not text.find_parent(class_="math"))
    return squashed(max(runs, key=len))


def test_the_title_page_says_whose_book_this_is(book):
    for words in ("Learning effort", "arXiv:2601.07830", "independent", "CC BY 4.0", "MIT"):
        assert squashed(words) in book.text[1]


def test_the_contents_give_each_chapter_its_true_page(book):
    starts = [book.page_of[name] for name in NAMES]
    assert starts == sorted(set(starts))
    contents = "".join(book.text[number] for number in range(2, starts[0]))
    for name, start in zip(NAMES, starts, strict=True):
        heading = squashed(book.articles[name].h1.text)
        assert book.text[start].count(heading) >= 2, "as its heading, and in its foot"
        assert re.sub(r"^(\d+)\.", r"\1", heading) + str(start) in contents


def test_each_page_has_its_number_and_its_chapters_title(book):
    titles = {book.page_of[name]: squashed(book.articles[name].h1.text) for name in NAMES}
    titles[book.page_of.get("solutions", 0)] = "Solutions"
    for number in range(book.page_of[NAMES[0]], len(book.text) + 1):
        title = titles[max(start for start in titles if start <= number)]
        assert f"{number}{title}" in book.text[number] or f"{title}{number}" in book.text[number]


def test_bookmarks_lead_to_the_chapters(book):
    def flat(outline):
        for item in outline:
            yield from flat(item) if isinstance(item, list) else [item]

    marks = {
        (squashed(item.title), book.reader.get_destination_page_number(item) + 1)
        for item in flat(book.reader.outline)
    }
    assert marks >= {(squashed(book.articles[name].h1.text), book.page_of[name]) for name in NAMES}


def test_no_raw_tex_or_myst_is_left(book):
    listings = "".join(tag.text for _, tag in selected(book, "pre:not(details.hide *), code"))
    left = {found for text in book.raw for found in re.findall(RAW, text)}
    assert {found for found in left if found not in listings} == set()
    integrals = [tag for _, tag in selected(book, "div.math:has(.eqno)") if r"\int" in tag.text]
    assert integrals
    for number in (tag.select_one(".eqno").text for tag in integrals):
        assert any(number in text and "∫" in text for text in book.text.values()), number


def test_every_internal_link_has_a_target(book):
    links = {link for number in book.text for link in links_on(book, number)}
    outside = {link for link in links if re.match(r"https?://(?!book\.invalid)", link)}
    assert links - outside <= set(book.page_of)
    for kind in ("--equation-", "bibliography--", "--claim-"):
        assert any(kind in link for link in links), kind
    for name, link in selected(book, "a[href^='#equation-']"):
        assert squashed(link.text) in book.text[book.page_of[f"{name}--{link['href'][1:]}"]]


def test_claims_are_open_on_the_page_that_the_report_gives(book):
    for name, claim in selected(book, "details.claim"):
        number = book.page_of[f"{name}--{claim['id']}"]
        assert all(squashed(line.text) in book.text[number] for line in claim.select("p"))
        report = book.text[book.page_of[f"reproduction--{claim['id']}"]]
        assert f"Seeittested,page{number}" in report


def test_teaching_code_is_whole_and_hidden_code_is_absent(book):
    everything = "".join(book.text.values())

    def lines(selector):
        listings = selected(book, selector)
        return {squashed(line) for _, tag in listings for line in tag.text.splitlines()}

    shown = lines("pre:not(.tag_hide-input *)")
    assert [line for line in shown if line not in everything] == []
    visible = "".join(shown)
    hidden = {line for line in lines("details.hide pre") if line.startswith(("nb.", "plt.", "ax."))}
    assert [line for line in hidden if line in everything and line not in visible] == []
    assert "Showplotting" not in everything and "Showcodecell" not in everything


@pytest.mark.parametrize("selector", ["figure.explorer", "figure#plot-sketchpad", "figure[id]"])
def test_each_figure_or_stand_in_shares_a_page_with_its_caption(book, selector):
    for name, figure in selected(book, selector):
        words = [opening(part) for part in figure.select("figcaption, .still p")]
        pages = [n for n, text in book.text.items() if all(each in text for each in words)]
        assert any(book.reader.pages[n - 1]["/Resources"].get("/XObject") for n in pages), name


def test_solutions_are_at_the_back_and_linked_both_ways(full):
    assert full.page_of["solutions"] > full.page_of[NAMES[-1]]
    for name, solution in selected(full, "div.solution"):
        link = solution.select_one(".admonition-title a")
        question, answer = f"{name}--{link['href'][1:]}", f"{name}--{solution['id']}"
        asked, answered = full.page_of[question], full.page_of[answer]
        assert asked < full.page_of["solutions"] <= answered
        assert answer in links_on(full, asked) and question in links_on(full, answered)
        assert f"Solutiononpage{answered}" in full.text[asked]
        assert f"Exerciseonpage{asked}" in full.text[answered]
        assert (
            "Solutionto" + re.match(r"Exercise[\d.]+", squashed(link.text))[0]
            in (full.text[answered])
        )


def test_the_student_edition_has_the_exercises_and_no_solution(full, student):
    everything = "".join(student.text.values())
    for _, number in selected(full, ".exercise > .admonition-title .caption-number"):
        assert squashed(number.text) in everything
    back = "".join(text for n, text in full.text.items() if n >= full.page_of["solutions"])
    front = "".join(text for n, text in full.text.items() if n < full.page_of["solutions"])
    telling = {opening(p) for _, p in selected(full, ".solution > section > p")}
    telling = {words for words in telling if len(words) > 40 and words in back}
    assert telling and not [words for words in telling if words in everything or words in front]
    assert "solutions" not in student.page_of
    assert not re.search("SolutiontoExercise|Solutiononpage", everything)


@pytest.fixture
def print_page(browser, site, tmp_path):
    """Prints a book of one page that holds the given HTML."""

    def run(content):
        (tmp_path / "_static").symlink_to(site / "_static")
        page = f'<article class="bd-article"><h1>Alone</h1>{content}</article>'
        (tmp_path / "index.html").write_text(page, encoding="utf-8")
        return write_pdf(browser, tmp_path, tmp_path / "book.pdf")

    return run


def display(latex):
    return rf'<div class="math">\[{latex}\]</div>'


def test_a_slightly_wide_equation_is_shrunk(print_page):
    assert print_page(display("x+" * 24 + "x")) == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<a href="#nowhere">there</a>', "no target for the link to #index--nowhere"),
        (display("x+" * 80 + "x"), "too wide for the page, in index"),
        (display(r"\frac{1}"), "mathematics not typeset"),
        (display(r"\nosuchcommand"), "mathematics not typeset"),
        ('<img src="_images/lost.png">', "not part of the built book: _images/lost.png"),
    ],
    ids=["link", "width", "syntax", "command", "image"],
)
def test_a_fault_is_named_and_nothing_is_written(print_page, tmp_path, content, message):
    with pytest.raises(PrintError, match=message):
        print_page(content)
    assert not (tmp_path / "book.pdf").exists()


@pytest.mark.parametrize(("built", "message"), [(False, "run make book"), (True, "needs Chromium")])
def test_the_command_says_what_is_missing(tmp_path, built, message):
    if built:
        (tmp_path / "index.html").touch()
    result = subprocess.run(
        [sys.executable, BOOK / "_ext" / "pdf.py", tmp_path, tmp_path / "book.pdf"],
        env=os.environ | {"CHROMIUM": "", "PATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1 and message in result.stderr
    assert "Traceback" not in result.stderr
