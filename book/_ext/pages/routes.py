"""Reading lists, made from the prerequisites that each chapter declares under its title."""

import re
from collections.abc import Iterable
from pathlib import Path

import yaml
from docutils import nodes
from sphinx.util.docutils import SphinxRole

DECLARED = re.compile(r"\*\*Prerequisites:\*\*(.*?)\*\*Time:\*\*\s+(\d+)", re.S)


def in_order(book: Path) -> list[str]:
    contents = yaml.safe_load((book / "_toc.yml").read_text(encoding="utf-8"))
    parts = contents.get("parts", [contents])
    return [contents["root"], *(entry["file"] for part in parts for entry in part["chapters"])]


def title_of(book: Path, name: str) -> str:
    return re.findall(r"^# (.+)$", (book / f"{name}.md").read_text(encoding="utf-8"), re.M)[0]


def declared(book: Path, name: str) -> tuple[list[str], int]:
    """A page's own prerequisites, and the minutes that it takes."""
    found = DECLARED.search((book / f"{name}.md").read_text(encoding="utf-8"))
    return (re.findall(r"\{doc\}`(.+?)`", found[1]), int(found[2])) if found else ([], 0)


def needed_for(book: Path, goals: Iterable[str]) -> list[str]:
    """The goals and all that they rest on, as far as the contents list them, and in that order."""
    found, waiting = set(), list(goals)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += declared(book, name)[0]
    return [name for name in in_order(book) if name in found]


def route_as_myst(book: Path, request: str) -> str:
    """`a b` lists what those chapters need. `a b after c` leaves out what c needed already."""
    goals, _, earlier = " ".join(request.split()).partition(" after ")
    known = needed_for(book, earlier.split())
    route = [name for name in needed_for(book, goals.split()) if name not in known]
    hours = max(1, round(sum(declared(book, name)[1] for name in route) / 60))
    links = " → ".join(f"{{doc}}`{name}`" for name in route)
    return f"{links} (about {hours} hour{'s' * (hours > 1)})"


class Route(SphinxRole):
    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        book = Path(self.env.srcdir)
        for name in in_order(book):
            self.env.note_dependency(str(book / f"{name}.md"))
        text = route_as_myst(book, self.text)
        return self.inliner.parse(text, self.lineno, None, self.inliner.parent)
