"""Cut a copy of the book down to chosen chapters, and mend what referred to the others."""

import re
from collections.abc import Sequence
from pathlib import Path

import yaml
from pages.routes import DECLARED, in_order, needed_for, title_of

# It plans a course from the whole book, so it has no place in one that is already planned.
PLANNING_PAGE = "instructors"
REFERENCE = re.compile(r"\{(doc|eq|numref)\}`([^`]+)`")
LABEL = re.compile(r"^(?:\$\$ \(| +name: )([\w-]+)\)?$", re.M)
ROUTE = re.compile(r"\{route\}`([^`]+)`")
ROUTE_ROW = re.compile(rf"^\|.*{ROUTE.pattern}.*\n", re.M)
KINDS = {"doc": "", "eq": "an equation in ", "numref": "a plot in "}
NOTICE = """
:::{note}
This edition holds only the chapters that were chosen for a course, and those that they depend on.
Where it mentions any other chapter, it adds the words "in the full book". Its reproduction report
describes our tests of the whole paper, but lists only the claims that these chapters test.
:::
"""
WITH_NOTICE = ("index", "reproduction")


def chapters_of(book: Path) -> list[str]:
    """The pages that teach, which are those that declare prerequisites."""
    return [name for name in in_order(book) if DECLARED.search(_read(book, name))]


def with_prerequisites(book: Path, names: Sequence[str]) -> list[str]:
    """A name may be given as in the page's address or file name, and commas may separate names."""
    wanted = [Path(name).stem for name in re.findall(r"[^,\s]+", " ".join(names).lower())]
    known = chapters_of(book)
    if unknown := [name for name in wanted or [""] if name not in known]:
        raise ValueError(f"no chapter is called {unknown[0]!r}; choose from {', '.join(known)}")
    return needed_for(book, wanted)


def keep_only(book: Path, chosen: Sequence[str]) -> None:
    pages = in_order(book)
    dropped = {*chapters_of(book), PLANNING_PAGE}.intersection(pages) - set(chosen)
    titles = {name: title_of(book, name) for name in dropped}
    labels = {label: titles[name] for name in dropped for label in LABEL.findall(_read(book, name))}

    def in_words(reference: re.Match[str]) -> str:
        role, target = reference.groups()
        title = (titles if role == "doc" else labels).get(target)
        return f"{KINDS[role]}*{title}* (in the full book)" if title else reference[0]

    def if_whole(route: re.Match[str]) -> str:
        return route[0] if dropped.isdisjoint(route[1].split()) else ""

    def goals_only(route: re.Match[str]) -> str:
        goals = route[1].partition(" after ")[0].split()
        return if_whole(route) or " and ".join(f"{{doc}}`{goal}`" for goal in goals)

    for name in pages:
        if name in dropped:
            (book / f"{name}.md").unlink()
            continue
        # A table of routes loses the rows that lead out of the course. A sentence keeps its goal.
        text = ROUTE.sub(goals_only, ROUTE_ROW.sub(if_whole, _read(book, name)))
        text = REFERENCE.sub(in_words, text)
        if name in WITH_NOTICE and NOTICE not in text:
            text = re.sub(r"^# .*\n", lambda title: title[0] + NOTICE, text, count=1, flags=re.M)
        (book / f"{name}.md").write_text(text, encoding="utf-8")
    _drop_from_contents(book / "_toc.yml", dropped)


def _drop_from_contents(path: Path, dropped: set[str]) -> None:
    contents = yaml.safe_load(path.read_text(encoding="utf-8"))
    for part in contents["parts"]:
        part["chapters"] = [entry for entry in part["chapters"] if entry["file"] not in dropped]
    contents["parts"] = [part for part in contents["parts"] if part["chapters"]]
    path.write_text(yaml.safe_dump(contents, sort_keys=False), encoding="utf-8")


def _read(book: Path, name: str) -> str:
    return (book / f"{name}.md").read_text(encoding="utf-8")
