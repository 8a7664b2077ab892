"""The directives and roles that put a piece of the book, named CHAPTER/NAME, on a slide."""

import base64
import mimetypes
import re
from collections.abc import Callable
from html import escape

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective, SphinxRole

from .book import Book, Chapter, ChapterLeftOut

logger = logging.getLogger(__name__)

Borrower = Callable[[Chapter, str], nodes.Element]


class left_out(nodes.Inline, nodes.Element):
    """Stands for a piece of a chapter that the built book does not have."""


def html(text: str, **attributes: object) -> nodes.Element:
    """`cite` says where the book has it, for the foot of the slide."""
    return nodes.raw("", text, format="html", **attributes)


def number(chapter: Chapter, name: str) -> nodes.Element:
    return nodes.inline("", chapter.number(name), classes=["number"])


def verdict_in_words(chapter: Chapter, name: str) -> nodes.Element:
    _, words, _ = chapter.verdict(name)
    return nodes.inline("", words)


def plot(chapter: Chapter, name: str) -> nodes.Element:
    label, image = chapter.plot(name)
    path = chapter.site / str(image["src"])
    data = base64.b64encode(path.read_bytes()).decode()
    # The style sheet keeps a plot larger than it is in the book, so that its text can be read.
    height = re.search(r"height: (\d+px)", str(image.get("style")))
    return html(
        f'<img class="plot" style="--in-book: {height[1] if height else "0px"}" '
        f'alt="{escape(str(image["alt"]))}" '
        f'src="data:{mimetypes.guess_type(path)[0]};base64,{data}">',
        cite=label.lower(),
    )


def equation(chapter: Chapter, name: str) -> nodes.Element:
    label, latex = chapter.equation(name)
    alone = re.sub(r"\s*[.,]$", "", latex)  # In the book it is part of a sentence.
    return html(f'<div class="math">\\[{escape(alone)}\\]</div>', cite=f"equation {label}")


def verdict(chapter: Chapter, name: str) -> nodes.Element:
    kind, words, claim = chapter.verdict(name)
    return html(
        f'<p class="claim">{_badge(kind, words)} <span>{escape(claim)}</span></p>',
        cite=f"claim {name}",
    )


def tally(chapter: Chapter, _: str) -> nodes.Element:
    rows = (
        f"<b>{count}</b><span>{_badge(kind, words)}</span>"
        for kind, words, count in chapter.tally()
    )
    return html(f'<div class="tally">{"".join(rows)}</div>', cite=chapter.title)


def results(chapter: Chapter, heading: str) -> nodes.Element:
    return html(str(chapter.table(heading)), cite=f"chapter {chapter.title}")


def choices(chapter: Chapter, phrase: str) -> nodes.Element:
    items = "".join(f"<li>{choice}</li>" for choice in chapter.question(phrase).choices)
    return html(f'<ol class="choices">{items}</ol>', asks=(chapter.name, phrase))


def answer(chapter: Chapter, phrase: str) -> nodes.Element:
    question = chapter.question(phrase)
    return html(
        f'<p class="answer"><b>Choice {question.answer}.</b> '
        f"{question.choices[question.answer - 1]}</p>",
        answers=(chapter.name, phrase),
    )


def reading(chapter: Chapter, _: str) -> nodes.Element:
    return html(f'<p class="reading">{escape(chapter.title)}</p>', reading=True)


def _badge(kind: str, words: str) -> str:
    return f'<b class="verdict {escape(kind)}">{escape(words)}</b>'


def add_to(app: Sphinx, book: Book) -> None:
    def borrow(borrower: Borrower, reference: str, location: str) -> list[nodes.Node]:
        chapter, _, name = " ".join(reference.split()).partition("/")
        try:
            return [borrower(book.chapter(chapter), name)]
        except ChapterLeftOut:
            return [left_out(chapter=chapter, borrower=borrower.__name__)]
        except (ValueError, OSError) as error:
            logger.error(str(error), location=location)
            return []

    class Quote(SphinxRole):
        def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
            return borrow(roles[self.name], self.text, self.get_location()), []

    class Borrow(SphinxDirective):
        required_arguments = 1
        final_argument_whitespace = True

        def run(self) -> list[nodes.Node]:
            return borrow(directives[self.name], self.arguments[0], self.get_location())

    blocks = (plot, equation, verdict, tally, results, choices, answer, reading)
    directives: dict[str, Borrower] = {borrower.__name__: borrower for borrower in blocks}
    roles: dict[str, Borrower] = {"number": number, "verdict": verdict_in_words}
    for name in roles:
        app.add_role(name, Quote())
    for name in directives:
        app.add_directive(name, Borrow)
