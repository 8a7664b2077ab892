"""Lay the document out in Chromium, and print it until its page numbers are true."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote

from playwright.sync_api import Browser, Error, Page, Route, sync_playwright

from .outline import places

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
OLDEST_CHROMIUM = 131  # The first to print text in a page's margins.
# Requests to this address are answered from the book's folder, and reach no network.
ORIGIN = "http://book.invalid/"
PASSES = 12


class PrintError(Exception):
    pass


def chromium_path() -> str | None:
    named = os.environ.get("CHROMIUM")
    return next(filter(None, map(shutil.which, [named] if named else BROWSERS)), None)


@contextmanager
def chromium() -> Iterator[Browser]:
    if (path := chromium_path()) is None:
        named = os.environ.get("CHROMIUM")
        missing = f"CHROMIUM is {named}, which is no program" if named else "None is on PATH"
        raise PrintError(
            f"Printing needs Chromium or Chrome. {missing}. Install one (on Debian, "
            "apt-get install chromium), or set CHROMIUM to its path."
        )
    with sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=path, args=["--disable-quic"])
        except Error as error:
            raise PrintError(f"{path} did not start as Chromium: {error.message}") from error
        if int(browser.version.split(".")[0]) < OLDEST_CHROMIUM:
            raise PrintError(
                f"Page numbers need Chromium {OLDEST_CHROMIUM} or later, not {browser.version}."
            )
        yield browser


@contextmanager
def opened(browser: Browser, site: Path, document: str) -> Iterator[Page]:
    """The document, typeset and fitted to the column. Any fault in it is an error."""
    problems = []

    def answer(route: Route) -> None:
        address = route.request.url
        path = site / unquote(address.removeprefix(ORIGIN).split("?")[0])
        if address == ORIGIN:
            route.fulfill(body=document, content_type="text/html")
        elif address.startswith(ORIGIN) and path.is_file():
            route.fulfill(path=path)
        else:
            problems.append(f"not part of the built book: {address.removeprefix(ORIGIN)}")
            route.abort()

    with browser.new_context(offline=True) as context:
        context.route("**/*", answer)
        page = context.new_page()
        page.emulate_media(media="print")
        page.goto(ORIGIN, timeout=0)
        if problems := problems or page.evaluate("prepare()") + problems:
            raise PrintError("\n  ".join(["The pages have faults:", *problems]))
        yield page


def paginate(page: Page) -> bytes:
    """Only a printed copy says where things fall, and acting on that can move them."""
    for _ in range(PASSES):
        printed = page.pdf(prefer_css_page_size=True, print_background=True)
        if not page.evaluate("places => revise(places)", places(printed)):
            return printed
    raise PrintError(f"The page numbers still moved after {PASSES} passes.")
