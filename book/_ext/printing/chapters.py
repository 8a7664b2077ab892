"""Read the built pages in order, and rid each of what works only on a screen."""

import re
from dataclasses import dataclass
from html import escape
from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup, Tag

SCREEN_ONLY = (
    "script, .headerlink, .toctree-wrapper, .backstage label, details.hide,"
    ".tag_hide-input .output.stream"
)


@dataclass
class Chapter:
    name: str
    part: str
    body: Tag

    @property
    def number(self) -> str:
        number = self.body.select_one("h1 .section-number")
        return number.text.strip(". ") if number else ""

    @property
    def title(self) -> str:
        return self.body.select("h1")[0].text.removeprefix(f"{self.number}. ").strip()


def read_chapters(site: Path) -> list[Chapter]:
    """The sidebar gives the order, so the book's sources are not needed."""
    places, part = [("index", "")], ""
    for entry in _page(site, "index").select("nav.bd-links :is(p.caption, li > a.internal)"):
        if entry.name == "p":
            part = entry.text.strip()
        elif name := urlsplit(str(entry["href"])).path.removesuffix(".html"):
            places.append((name, part))
    return [Chapter(name, part, _for_paper(_page(site, name), name)) for name, part in places]


def fragment(markup: str) -> BeautifulSoup:
    return BeautifulSoup(markup, "html.parser")


def page_of(target: str) -> str:
    """A blank for the number of the page on which the target falls."""
    return f'<span class="folio" data-target="{target}">000</span>'


def _page(site: Path, name: str) -> BeautifulSoup:
    return fragment((site / f"{name}.html").read_text(encoding="utf-8"))


def _for_paper(page: BeautifulSoup, name: str) -> Tag:
    body = page.select("article.bd-article")[0]
    for element in body.select(SCREEN_ONLY):
        element.extract()
    for cell in body.select(".cell:not(:has(pre, img, .output))"):
        cell.extract()
    for link in body.select("a.image-reference"):
        link.unwrap()
    for image in body.select("figure img"):
        del image["style"]
    for details in body.select("details"):
        details["open"] = ""
    for listing in body.select("pre"):
        _split_at_blank_lines(listing)
    _prefix_ids(body, name)
    for link in body.select(".card-claim > p a"):
        link.append(fragment(f", page {page_of(str(link['href'])[1:])}"))
    for caption in body.select(f":is(.explorer, [id='{name}--plot-sketchpad']) figcaption"):
        caption.append(fragment('<p class="aside">This plot is interactive on the web.</p>'))
    body.attrs = {"id": name, "class": "chapter"}
    return body


def _split_at_blank_lines(listing: Tag) -> None:
    """A listing that runs over a page should break between its functions, not inside one."""
    stanzas = [""]
    for token in listing.contents:
        markup = token.decode() if isinstance(token, Tag) else escape(token.text)
        first, *rest = [markup] if isinstance(token, Tag) else re.split(r"\n{2,}", markup)
        stanzas[-1] += first
        stanzas += rest
    blocks = "".join(f'<span class="stanza">{each}</span>' for each in stanzas)
    listing.replace_with(fragment(f"<pre>{blocks}</pre>").select("pre")[0])


def _prefix_ids(body: Tag, name: str) -> None:
    """Pages reuse ids, and now share one document."""
    for element in body.select("[id]"):
        element["id"] = _anchor(name, str(element["id"]))
    for link in body.select("a[href]"):
        address = urlsplit(str(link["href"]))
        if address.scheme:
            continue
        if address.path and not address.path.endswith(".html"):
            link.unwrap()  # A download does not travel with the PDF.
        else:
            page = address.path.removesuffix(".html") or name
            link["href"] = f"#{_anchor(page, unquote(address.fragment))}"


def _anchor(page: str, name: str) -> str:
    # Chromium percent-encodes anything else in a destination's name.
    plain = re.sub(r"[^\w.-]", lambda match: f"_{ord(match[0]):x}", name, flags=re.ASCII)
    return f"{page}--{plain}" if name else page
