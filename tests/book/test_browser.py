"""The built book in headless Chromium, served under a sub-path of localhost, as Pages serves it."""

import io
import threading
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup
from chapters import EXECUTABLE, TEACHING, TEXT
from PIL import Image

pytestmark = pytest.mark.slow

SUB_PATH = "/a-course/autumn"
WITH_SLIDERS = {"index": 3, "strategies": 1, "memory": 1, "push-or-give-up": 1, "what-to-learn": 2}


class QuietHandler(SimpleHTTPRequestHandler):
    def translate_path(self, path):
        inside = path.startswith(f"{SUB_PATH}/")
        return super().translate_path(path.removeprefix(SUB_PATH) if inside else "/no-such-file")

    def send_error(self, *details):
        # Chromium asks for an icon that no page names.
        super().send_error(*([204] if self.path == "/favicon.ico" else details))

    def end_headers(self):
        # The browser then refuses anything from outside, and reports that as an error.
        allowed = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:"
        self.send_header("Content-Security-Policy", allowed)
        super().end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def origin(site):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}{SUB_PATH}"
        server.shutdown()


@pytest.fixture(scope="module")
def tab(browser):
    """The tests share one tab, in which the browser keeps its scripts compiled."""
    page, problems = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    yield page, problems
    page.close()


@pytest.fixture
def visit(tab, origin):
    page, problems = tab

    def open_page(name, width=1280, predicting=False):
        page.emulate_media(media="screen")
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(f"{origin}/{name}.html")
        page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        if not predicting:
            page.evaluate("document.querySelectorAll('.skip').forEach(each => each.click())")
        if name in WITH_SLIDERS:
            page.wait_for_function("window.Bokeh?.documents?.[1]?.is_idle")
        return page

    problems.clear()
    yield open_page
    assert problems == []


@pytest.mark.parametrize("name", TEXT)
def test_a_page_is_typeset_and_fits_a_phone(visit, name):
    page = visit(name, width=390)
    assert page.locator("article .math:not(:has(mjx-container))").count() == 0
    assert page.locator("mjx-merror, mjx-container [style*='color: red']").count() == 0
    assert "$" not in "".join(page.locator("article p").all_inner_texts())
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    # Wide code, tables and equations may scroll inside their own box, but nothing may stick out.
    sticking_out = page.evaluate("""() => [...document.querySelectorAll('article *')].filter(e => {
        if (e.getBoundingClientRect().right <= 391 || e.closest('mjx-assistive-mml')) return false;
        for (let p = e.parentElement; p.tagName !== 'ARTICLE'; p = p.parentElement)
            if (getComputedStyle(p).overflowX !== 'visible') return false;
        return true;
    }).map(e => e.outerHTML.slice(0, 120))""")
    assert sticking_out == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert (
        page.evaluate("(a => a.scrollWidth - a.clientWidth)(document.querySelector('article'))")
        <= 1
    )
    page.evaluate(
        "document.querySelectorAll('.toggle-hidden .admonition-title').forEach(e => e.click())"
    )
    # An equation is whole, or else it scrolls and the page says so just below it.
    page.wait_for_function("""() => [...document.querySelectorAll('article div.math')].every(e => {
        const box = e.querySelector('mjx-container'), frame = box.getBoundingClientRect();
        const formula = box.querySelector('mjx-math').getBoundingClientRect();
        if (formula.left < frame.left - 1 || e.scrollWidth > e.clientWidth + 1) return false;
        const cue = e.nextElementSibling;
        return formula.right <= frame.right + 1.5 || (getComputedStyle(box).overflowX === 'auto'
            && cue?.matches('.scroll-cue') && cue.checkVisibility({visibilityProperty: true}));
    })""")
    # Each plot opens at the width that it was drawn for.
    opened = page.evaluate("""() => [...document.querySelectorAll('article figure img')]
        .filter(image => image.offsetWidth).map(image => {
            image.click();
            const dialog = document.querySelector('dialog.enlarged[open]');
            const width = dialog.querySelector('img').offsetWidth;
            dialog.close();
            return [width, image.closest('figure').querySelector('.enlarge').checkVisibility()];
        })""")
    assert all(each == [760, True] for each in opened) and (opened or name not in TEACHING)


@pytest.mark.parametrize("name", TEACHING)
def test_a_result_waits_for_a_prediction_from_the_keyboard(visit, name):
    page = visit(name, predicting=True)
    boxes, answers = page.locator(".predict").all(), page.locator(".admonition.answer").all()
    assert len(boxes) == len(answers) > 0
    for box, answer in zip(boxes, answers, strict=True):
        result = box.locator("xpath=following::*[self::figure or self::table or self::pre]")
        assert not answer.is_visible() and not result.first.is_visible()
        box.get_by_role("button", name="Show the result").press("Enter")
        assert "Choose one" in box.inner_text() and not answer.is_visible()
        box.get_by_role("radio").first.focus()
        for key in ("ArrowDown", "Enter"):
            page.keyboard.press(key)
        right = answer.locator(".admonition-title").text_content().endswith("2")
        verdict = "You chose 2, which is right." if right else "You chose 2."
        assert answer.is_visible() and answer.locator(".chosen").inner_text() == verdict
    assert page.locator(".held-back").count() == 0


def test_without_scripts_and_in_print_the_answer_simply_follows(browser, visit, origin):
    with browser.new_context(java_script_enabled=False) as context:
        (page := context.new_page()).goto(f"{origin}/framework.html")
        assert page.is_visible("#plot-timing img") and page.is_visible(".answer")
    page = visit("framework", predicting=True)
    assert not page.is_visible("#plot-timing img")
    page.emulate_media(media="print")
    assert page.is_visible("#plot-timing img") and not page.is_visible(".choosing")


def test_a_link_to_a_result_shows_it(visit):
    page = visit("paper-map")
    page.click("article a[href$='#plot-strategies']")
    page.wait_for_selector("#plot-strategies img", state="visible")


def test_a_slider_leaves_the_axes_and_the_first_curves_in_place(visit):
    page = visit("index")
    state = """() => (plot => [plot.y_range.end, ...[plot.renderers[0], plot.renderers[2]]
        .map(line => line.data_source.data.y[0])])(Bokeh.documents[0].roots()[0])"""
    before = page.evaluate(state)
    page.locator(".explorer input").first.press("End")
    top, faint, moved = page.evaluate(state)
    assert [top, faint, faint] == before and moved < faint / 3


@pytest.mark.parametrize("name", TEACHING)
def test_each_term_is_linked_once_in_a_chapter(site, name):
    page = BeautifulSoup((site / f"{name}.html").read_text(encoding="utf-8"), "html.parser")
    links = [link["href"] for link in page.select("article a[href^='glossary.html#term-']")]
    assert len(links) == len(set(links)) >= 5
    assert name != "control-primer" or any("Bellman-s" in link for link in links)


@pytest.mark.parametrize("name", EXECUTABLE)
def test_checks_stay_backstage_until_the_switch_is_on_and_no_code_overflows(visit, name):
    page = visit(name)
    page.evaluate(
        "document.querySelectorAll('.toggle-hidden .admonition-title').forEach(e => e.click())"
    )
    assert page.locator("details.hide :is(summary, pre):visible").count() == 0
    assert "✓" not in page.inner_text("article").replace("✓ Correct.", "")
    page.get_by_role("switch").check()
    hidden = page.locator("details.hide pre")
    assert hidden.count() == page.locator("details.hide pre:visible").count() > 0
    ticks = "".join(page.locator(".tag_hide-input .output.stream").all_inner_texts()).count("✓")
    assert page.inner_text(".backstage span").startswith(f"{ticks} check")
    overflowing = page.evaluate("""() => [...document.querySelectorAll('article pre, div.math')]
        .filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.innerText.slice(0, 80))""")
    assert overflowing == []
    pictures = page.evaluate("""() => [...document.querySelectorAll('article figure img')]
        .filter(e => e.offsetWidth).map(e => [e.offsetWidth, e.naturalWidth])""")
    assert all(size == [760, 1520] for size in pictures)


def test_a_request_to_another_origin_would_be_noticed(visit, tab, origin):
    page, other = visit("errata"), origin.replace("127.0.0.1", "localhost")
    with page.expect_console_message():
        page.evaluate("url => { new Image().src = url }", f"{other}/_static/file.png")
    assert "Content Security Policy" in tab[1].pop()


def test_an_address_that_ignores_the_sub_path_would_be_noticed(visit, tab):
    page = visit("errata")
    status = "async address => (await fetch(address)).status"
    assert [page.evaluate(status, each) for each in ("index.html", "/index.html")] == [200, 404]
    assert "404" in tab[1].pop()


def test_there_is_one_search_box_and_it_finds_a_chapter(visit):
    page = visit("framework")
    (box,) = page.locator(".search-button-field:visible, input[type=search]:visible").all()
    assert page.locator("article").bounding_box()["y"] < 60
    box.click()
    page.keyboard.type("Oja\n")
    page.wait_for_selector("#search-results a[href*=clock-limits]")


def test_the_report_leads_from_a_verdict_to_its_figure_and_its_test(visit):
    page = visit("reproduction")
    tiles, cards = page.locator(".glance a"), page.locator(".evidence:has(img) .card-claim")
    assert tiles.count() == cards.count() >= 26 and tiles.last.bounding_box()["y"] < 900
    page.click("#claim-fig4f a")
    page.wait_for_selector("details#claim-fig4f[open]")


@pytest.mark.parametrize("name", WITH_SLIDERS)
def test_sliders_answer_the_keyboard_and_print_shows_a_still(visit, site, name):
    page = visit(name)
    sliders, plots = page.locator(".explorer input").all(), page.locator(".explorer .panels")
    assert len(sliders) == WITH_SLIDERS[name]
    for slider in sliders:
        slider.focus()
        picture, text = plots.screenshot(), page.inner_text(".readout")
        page.keyboard.press("ArrowLeft")
        assert page.inner_text(".readout") != text
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done, 200)))")
        assert plots.screenshot() != picture
    assert not page.is_visible(".explorer .still img")
    page.emulate_media(media="print")
    assert page.is_visible(".explorer .still img") and not page.is_visible(".explorer .live")
    assert (site / f"{name}.html").stat().st_size < 3_000_000


def test_internal_links_resolve(site):
    @cache
    def parsed(path):
        soup = BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")
        return soup, {tag["id"] for tag in soup.select("[id]")}

    links = [
        (path, urlsplit(tag.get("href") or tag.get("src")))
        for path in (site / f"{name}.html" for name in TEXT)
        for tag in parsed(path)[0].select("a[href], img[src]")
    ]
    assert sum(link.fragment.startswith("claim-") for _, link in links) >= 26
    for path, link in links:
        if not link.scheme:
            target = site / unquote(link.path) if link.path else path
            assert target.exists(), f"{path.name}: {link.geturl()}"
            assert not link.fragment or unquote(link.fragment) in parsed(target)[1], link.geturl()


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_results_are_legible_in_both_themes(visit, theme):
    page = visit("memory")
    page.evaluate("theme => document.documentElement.dataset.theme = theme", theme)
    for selector in ("details.claim summary", ".results td", ".readout", ".explorer figcaption"):
        picture = Image.open(io.BytesIO(page.locator(selector).first.screenshot()))
        darkest, lightest = picture.convert("L").getextrema()
        assert lightest - darkest > 120, selector
