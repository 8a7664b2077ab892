"""Find what a slide borrows in the pages of a built book."""

import re
from dataclasses import dataclass
from pathlib import Path

from bs4 import BeautifulSoup, Tag

from learning_effort.notebook.editions import book_sources

QUOTED_NUMBER = re.compile(r"\{glue:text\}`([^`:]+)")


class ChapterLeftOut(Exception):
    """The whole book has this chapter, but the built one does not."""


@dataclass(frozen=True)
class Question:
    choices: list[str]  # As HTML.
    answer: int  # Counted from 1.


class Chapter:
    """One built page, less its solutions, so that no slide can borrow from them."""

    def __init__(self, site: Path, name: str) -> None:
        self.site, self.name = site, name
        html = (site / f"{name}.html").read_text(encoding="utf-8")
        self.page = self._one("article", BeautifulSoup(html, "html.parser").select("article"))
        self._name_numbers()
        for unwanted in self.page.select(".solution, .headerlink"):
            unwanted.extract()

    def _name_numbers(self) -> None:
        """The page drops the numbers' names, but shows them in the order of its source."""
        source = (self.site / "_sources" / f"{self.name}.md").read_text(encoding="utf-8")
        names, shown = QUOTED_NUMBER.findall(source), self.page.select(".pasted-text")
        if len(names) != len(shown):
            raise ValueError(
                f"{self.name} quotes {len(names)} numbers in its source but shows {len(shown)}; "
                "build the book again"
            )
        for name, number in zip(names, shown, strict=True):
            number["data-name"] = name

    def _one(self, what: str, found: list[Tag]) -> Tag:
        if len(found) != 1:
            raise ValueError(f"{self.name} has {'more than one' if found else 'no'} {what}")
        return found[0]

    def _with_id(self, what: str, selector: str, name: str) -> Tag:
        return self._one(what, [tag for tag in self.page.select(selector) if tag["id"] == name])

    @property
    def title(self) -> str:
        return _text(self._one("title", self.page.select("h1")))

    def number(self, name: str) -> str:
        shown = self.page.select(".pasted-text")
        # A chapter may quote one number twice.
        distinct = {_text(tag): tag for tag in shown if tag["data-name"] == name}
        return _text(self._one(f"number {name!r}", list(distinct.values())))

    def plot(self, name: str) -> tuple[str, Tag]:
        """The plot's label and its image."""
        figure = self._with_id(f"plot {name!r}", "figure[id]", name)
        label = self._one(f"label for {name!r}", figure.select(".caption-number"))
        return _text(label), self._one(f"image for {name!r}", figure.select("img"))

    def equation(self, name: str) -> tuple[str, str]:
        """The equation's number and its LaTeX."""
        display = self._with_id(f"equation {name!r}", "div.math[id]", f"equation-{name}")
        number, _, latex = display.get_text().partition(r"\[")
        return number.strip(), latex.strip().removesuffix(r"\]").strip()

    def verdict(self, name: str) -> tuple[str, str, str]:
        """The verdict's class, its words, and the paper's claim."""
        claim = self._with_id(f"claim {name!r}", ".claim[id]", f"claim-{name}")
        verdict = self._one(f"verdict on {name!r}", claim.select("summary .verdict"))
        statement = _text(self._one(f"statement of {name!r}", claim.select("summary")))
        statement = statement.removeprefix(_text(verdict)).removesuffix(name).strip()
        return str(claim["class"][-1]), _text(verdict), statement

    def tally(self) -> list[tuple[str, str, int]]:
        """Each verdict's class and words, and how many claims have it."""
        rows = self._one("tally of verdicts", self.page.select(".glance")).select(":scope > div")
        return [
            (str(row["class"][-1]), _text(row.select(".verdict")[0]), len(row.select("a")))
            for row in rows
        ]

    def table(self, heading: str) -> Tag:
        """Tables have no names, so one is known by the heading of any column."""
        tables = self.page.select(".results table")
        found = [table for table in tables if heading in map(_text, table.select("th"))]
        return self._one(f"table with the heading {heading!r}", found)

    def question(self, phrase: str) -> Question:
        """Predictions have no names, so one is known by a phrase of its own."""
        found = [box for box in self.page.select(".predict") if phrase in _text(box)]
        box = self._one(f"prediction with the words {phrase!r}", found)
        answer = box.find_next(class_="answer")
        if not (right := answer and re.match(r"Answer: choice (\d+)", _text(answer))):
            raise ValueError(f"{self.name} has no answer to the prediction {phrase!r}")
        return Question([p.decode_contents() for p in box.select("li > p")], int(right[1]))


class Book:
    def __init__(self, folder: Path) -> None:
        sites = [folder / "_build" / "html", folder]
        built = [site for site in sites if (site / "_sources").is_dir()]
        if not built:
            raise ValueError(f"{folder} holds no built book; run jupyter-book build on it first")
        self.site = built[0]
        self._chapters: dict[str, Chapter] = {}

    def chapter(self, name: str) -> Chapter:
        if name not in self._chapters:
            if (self.site / f"{name}.html").is_file():
                self._chapters[name] = Chapter(self.site, name)
            elif (book_sources() / f"{name}.md").is_file():
                raise ChapterLeftOut(name)
            else:
                raise ValueError(f"the book has no chapter {name!r}")
        return self._chapters[name]


def _text(tag: Tag) -> str:
    return " ".join(tag.get_text().split())
