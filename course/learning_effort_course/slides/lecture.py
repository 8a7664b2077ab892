"""Shape a parsed lecture: drop the topics that the book cannot supply, and time what is left.

The first heading is the title slide. Each `##` starts a topic, and each `###` adds a slide to it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective
from sphinx_revealjs.nodes import revealjs_section

from .borrowing import html, left_out

logger = logging.getLogger(__name__)


@dataclass
class Lecture:
    name: str
    title: str
    slides: int = 0
    minutes: float = 0
    # Each dropped topic's title, and the chapters that it lacks.
    dropped: dict[str, list[str]] = field(default_factory=dict)
    empty: bool = False


class Notes(SphinxDirective):
    """sphinx-revealjs has notes of its own, but they hold no time and lose their paragraphs."""

    required_arguments = 1
    has_content = True

    def run(self) -> list[nodes.Node]:
        self.assert_has_content()
        if not self.arguments[0].replace(".", "", 1).isdecimal():
            raise self.error(f"notes start with a number of minutes, not {self.arguments[0]!r}")
        notes = nodes.container(minutes=float(self.arguments[0]))
        self.state.nested_parse(self.content, self.content_offset, notes)
        return [html('<aside class="notes">'), notes, html("</aside>")]


class Takeaway(SphinxDirective):
    """A topic's conclusion. It is shown in the recap, so that it leaves with its topic."""

    has_content = True

    def run(self) -> list[nodes.Node]:
        item = nodes.list_item(takeaway=True)
        self.state.nested_parse(self.content, self.content_offset, item)
        return [item]


class Recap(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        return [nodes.bullet_list(recap=True, classes=["recap"])]


def add_to(app: Sphinx, lectures: list[Lecture]) -> None:
    """Each lecture joins the list as it is read."""

    def shape(app: Sphinx, document: nodes.document) -> None:
        name = app.env.docname
        app.env.metadata[name]["orphan"] = True
        tops = _sections(document)
        if len(tops) != 1:
            logger.error("a lecture needs exactly one # heading, its title", location=name)
            return
        lecture = Lecture(name, _title(tops[0]))
        _drop_topics(tops[0], lecture)
        _gather_takeaways(tops[0])
        slides = list(tops[0].findall(nodes.section))
        _check_questions(slides)
        for slide in slides:
            _cite(slide)
            _time(slide, lecture)
        lectures.append(lecture)

    app.add_directive("notes", Notes)
    app.add_directive("takeaway", Takeaway)
    app.add_directive("recap", Recap)
    app.connect("doctree-read", shape)


def _drop_topics(top: nodes.section, lecture: Lecture) -> None:
    lost_reading = any(node["borrower"] == "reading" for node in top.findall(left_out))
    for topic in _sections(top):
        if lacking := sorted({node["chapter"] for node in topic.findall(left_out)}):
            lecture.dropped[_title(topic)] = lacking
            top.remove(topic)
    for node in list(top.findall(left_out)):
        logger.error(f"the title slide needs the chapter {node['chapter']}", location=top)
        node.parent.remove(node)
    # Slides that name no reading only open and close a lecture, and are no lecture by themselves.
    kept_reading = any(_marked(slide, "reading") for slide in top.findall(nodes.section))
    lecture.empty = lost_reading and not kept_reading


def _gather_takeaways(top: nodes.section) -> None:
    slides = list(top.findall(nodes.section))
    takeaways = [item for slide in slides for item in _marked(slide, "takeaway")]
    for item in takeaways:
        item.parent.remove(item)
    for recap in (recap for slide in slides for recap in _marked(slide, "recap")):
        recap.extend(item.deepcopy() for item in takeaways)


def _check_questions(slides: list[nodes.section]) -> None:
    asked = [[node["asks"] for node in _marked(slide, "asks")] for slide in slides]
    answered = [[node["answers"] for node in _marked(slide, "answers")] for slide in slides]
    for slide, question, answer in zip(slides, asked, [*answered[1:], []], strict=True):
        if question != answer:
            logger.error("{choices} and its {answer} belong on consecutive slides", location=slide)


def _cite(slide: nodes.section) -> None:
    if places := [node["cite"] for node in _marked(slide, "cite")]:
        footer = nodes.paragraph(text=f"In the book: {', '.join(places)}", classes=["cite"])
        slide.insert(len(slide) - len(_sections(slide)), footer)


def _time(slide: nodes.section, lecture: Lecture) -> None:
    lecture.slides += 1
    for notes in _marked(slide, "minutes"):
        minutes = notes["minutes"]
        lecture.minutes += minutes
        pace = f"{minutes:g} min, until minute {lecture.minutes:g}."
        notes.insert(0, nodes.paragraph("", "", nodes.strong(text=pace)))
        slide.insert(1, revealjs_section(**{"data-timing": round(60 * minutes)}))


def _marked(slide: nodes.Element, attribute: str) -> list[nodes.Element]:
    return [node for node in _own(slide) if attribute in node.attributes]


def _own(parent: nodes.Element) -> Iterator[nodes.Element]:
    """A slide's elements, without those of the slides nested under its heading."""
    for child in parent.children:
        if isinstance(child, nodes.Element) and not isinstance(child, nodes.section):
            yield child
            yield from _own(child)


def _sections(parent: nodes.Element) -> list[nodes.section]:
    return [child for child in parent.children if isinstance(child, nodes.section)]


def _title(section: nodes.section) -> str:
    return section[0].astext()
