"""The lectures as a room sees them, in Chromium."""

import re
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
from learning_effort_course.slides.build import LECTURES, write_slides
from learning_effort_course.slides.pdf import print_deck
from pypdf import PdfReader

pytestmark = pytest.mark.slow

NAMES = sorted(path.stem for path in LECTURES.glob("*.md"))
# In pixels, on a slide that is 720 high.
SMALLEST_TEXT = 28
SMALLEST_PLOT_TEXT = 21
PLOT_TEXT_IN_BOOK = 12 * 100 / 72  # 12 points, at 100 dots to the inch.
LIGATURES = str.maketrans({"ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi"})

SURVEY = """() => Reveal.getSlides().map((slide) => {
  const { h, v } = Reveal.getIndices(slide);
  Reveal.slide(h, v);
  const all = (selector) => [...slide.querySelectorAll(selector)];
  const shown = all(":not(.cite, mjx-container *)").filter((element) => element.checkVisibility());
  const texts = all(".choices li, .answer").map((element) => element.innerText);
  return {
    title: titleOf(slide),
    overflows: overflows(slide),
    text: slide.innerText,
    smallest: Math.min(...shown.map((element) => parseFloat(getComputedStyle(element).fontSize))),
    // The book draws its plots at twice the size at which it shows them.
    zooms: all(".plot").map((plot) =>
      2 * Math.min(plot.width / plot.naturalWidth, plot.height / plot.naturalHeight)),
    formulas: all(".math").length,
    typeset: all(".math > mjx-container > svg").length,
    faulty: all('[data-mml-node="merror"], [fill="red"]').length,
    notes: slide.querySelector("aside.notes")?.textContent ?? "",
    seconds: Number(slide.dataset.timing),
    choices: slide.querySelector(".choices") ? texts : [],
    answer: slide.querySelector(".answer") ? texts[0] : "",
  };
})"""


@pytest.fixture(scope="module")
def slides(site, browser, tmp_path_factory):
    """In a process of its own, since a thread can run only one Playwright."""
    output = tmp_path_factory.mktemp("slides") / "my slides"
    command = "import sys; from learning_effort_course.cli import main; sys.exit(main())"
    subprocess.run([sys.executable, "-c", command, "slides", site, output, "--pdf"], check=True)
    return output


@contextmanager
def opened(browser, folder, name):
    """A deck under the address `folder`. An error, or a request for anything else, fails."""
    faults = []

    def confine(route):
        if route.request.url.startswith(folder):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    with browser.new_context(viewport={"width": 1280, "height": 720}) as context:
        context.route("**/*", confine)
        context.on("console", lambda said: said.type == "error" and faults.append(said.text))
        context.on("weberror", lambda error: faults.append(error.error))
        page = context.new_page()
        page.goto(f"{folder}/{name}.html")
        page.wait_for_function("Reveal.isReady()")
        page.evaluate("typeset()")
        yield page
    assert not faults, faults


@pytest.fixture(scope="module", params=NAMES)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def deck(browser, slides, name):
    with opened(browser, slides.as_uri(), name) as page:
        return page.evaluate(SURVEY)


def failing(deck, fault):
    return [slide["title"] for slide in deck if fault(slide)]


def test_nothing_overflows(deck):
    assert failing(deck, lambda slide: slide["overflows"]) == []


def test_type_is_large(deck):
    assert failing(deck, lambda slide: slide["smallest"] < SMALLEST_TEXT) == []
    zooms = [zoom for slide in deck for zoom in slide["zooms"]]
    assert min(zooms) * PLOT_TEXT_IN_BOOK >= SMALLEST_PLOT_TEXT


def test_mathematics_is_typeset(deck):
    assert any(slide["formulas"] for slide in deck)
    assert failing(deck, lambda slide: slide["typeset"] != slide["formulas"]) == []
    assert failing(deck, lambda slide: slide["faulty"] or re.search(r"[\\$]", slide["text"])) == []


def test_every_slide_has_notes_and_they_fill_the_lecture(deck):
    assert failing(deck, lambda slide: len(slide["notes"].split()) < 25) == []
    assert 72 <= sum(slide["seconds"] for slide in deck) / 60 <= 78


def test_each_question_is_answered_on_the_next_slide(deck):
    pairs = [pair for pair in zip(deck, deck[1:], strict=False) if pair[0]["choices"]]
    assert 4 <= len(pairs) <= 6
    assert len(pairs) == sum(slide["title"].startswith("Question") for slide in deck)
    for question, following in pairs:
        possible = [f"Choice {n}. {text}" for n, text in enumerate(question["choices"], 1)]
        assert following["answer"] in possible


def test_the_pdf_has_each_slide_on_a_page_of_its_own(deck, slides, name):
    pages = PdfReader(slides / f"{name}.pdf").pages
    assert len(pages) == len(deck)
    for page, slide in zip(pages, deck, strict=True):
        printed = "".join(page.extract_text().split()).translate(LIGATURES)
        assert "".join(slide["title"].split()) in printed
        assert "untilminute" not in printed


def test_overfull_slides_are_noticed(browser, site, tmp_path):
    planted = {
        "Fits": "One line.",
        "Long": "- One of too many lines.\n" * 14,
        "Wide": f"$${' + '.join('x' * 40)}$$",
        "Squeezed": ":::{plot} framework/plot-timing\n:::\n" + "\nA line under the plot.\n" * 6,
    }
    text = "".join(f"\n\n## {title}\n\n{body}" for title, body in planted.items())
    (tmp_path / "talk.md").write_text(f"# Talk{text}")
    write_slides(site, tmp_path / "slides", pdf=False, lectures=tmp_path)
    with opened(browser, (tmp_path / "slides").as_uri(), "talk") as page:
        overfull = failing(page.evaluate(SURVEY), lambda slide: slide["overflows"])
    assert overfull == ["Long", "Wide", "Squeezed"]
    warnings = print_deck(browser, tmp_path / "slides" / "talk.html")
    assert re.findall("“(.*?)”", "".join(warnings)) == overfull


def test_a_stray_request_and_bad_mathematics_are_noticed(browser, site, tmp_path):
    (tmp_path / "talk.md").write_text('# Talk\n\n$\\nonsense$ <img src="../stray.png">')
    write_slides(site, tmp_path / "slides", pdf=False, lectures=tmp_path)
    with (
        pytest.raises(AssertionError, match="stray.png"),
        opened(browser, (tmp_path / "slides").as_uri(), "talk") as page,
    ):
        (slide,) = page.evaluate(SURVEY)
    assert slide["faulty"]


@pytest.fixture(params=["file", "server"])
def address(request, slides):
    if request.param == "file":
        yield slides.as_uri()
        return
    handler = partial(SimpleHTTPRequestHandler, directory=slides.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/my%20slides"
        server.shutdown()


def test_the_speaker_s_view_follows_the_lecture(browser, address):
    with opened(browser, address, NAMES[0]) as page:
        with page.expect_popup() as popup:
            page.keyboard.press("s")
        speaker = popup.value
        speaker.get_by_text("Start with a story").first.wait_for()
        for _ in range(2):
            page.keyboard.press("ArrowRight")
        speaker.get_by_text("This is gradient flow").first.wait_for()
        current = speaker.frame_locator("#current-slide iframe")
        current.get_by_role("heading", name="chooses only its speed").wait_for()
