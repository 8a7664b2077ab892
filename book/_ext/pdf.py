"""Print a built book: python book/_ext/pdf.py HTML_FOLDER OUTPUT.pdf."""

import argparse
import sys
from pathlib import Path

try:
    from playwright.sync_api import Browser
    from printing.document import assemble
    from printing.outline import with_bookmarks
    from printing.printer import PrintError, chromium, opened, paginate
except ModuleNotFoundError as error:
    sys.exit(f"The PDF needs {error.name}; install learning-effort with its pdf extra.")


def write_pdf(browser: Browser, site: Path, output: Path) -> int:
    """Return the number of pages."""
    with opened(browser, site, assemble(site)) as page:
        book = with_bookmarks(paginate(page), page.evaluate("headings()"))
    output.parent.mkdir(parents=True, exist_ok=True)
    book.write(output)
    return len(book.pages)


def main() -> None:
    parser = argparse.ArgumentParser(description="Print a built book as one PDF.")
    parser.add_argument("site", type=Path, help="the folder that holds the book's index.html")
    parser.add_argument("output", type=Path, help="the PDF to write")
    arguments = parser.parse_args()
    if not (arguments.site / "index.html").is_file():
        sys.exit(f"There is no built book in {arguments.site}; run make book or make student.")
    try:
        with chromium() as browser:
            pages = write_pdf(browser, arguments.site, arguments.output)
    except (PrintError, OSError) as error:
        sys.exit(f"No PDF was written. {error}")
    print(f"Wrote {arguments.output}: {pages} pages.")


if __name__ == "__main__":
    main()
