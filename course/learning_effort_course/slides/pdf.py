"""Print decks in Chromium, one page a slide."""

from pathlib import Path

from playwright.sync_api import Browser, Error

from learning_effort.notebook.editions import book_tool

PATIENCE = 300_000  # Milliseconds, enough for a slow and busy machine.


def print_decks(decks: list[Path]) -> list[str]:
    """Write a PDF beside each deck, and return a warning for each slide that is too full."""
    printer = book_tool("printing.printer")
    try:
        with printer.chromium() as browser:
            return [warning for deck in decks for warning in print_deck(browser, deck)]
    except (printer.PrintError, Error) as error:
        raise ValueError(f"the slides could not be printed. {error}") from error


def print_deck(browser: Browser, deck: Path) -> list[str]:
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE)
        page.goto(f"{deck.resolve().as_uri()}?print-pdf")
        page.wait_for_selector(".pdf-page")
        page.evaluate("typeset()")
        page.pdf(path=deck.with_suffix(".pdf"), prefer_css_page_size=True, print_background=True)
        overfull = page.evaluate("Reveal.getSlides().filter(overflows).map(titleOf)")
    return [f"Too much is on the slide “{title}” of {deck.name}." for title in overfull]
