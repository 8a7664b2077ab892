"""Turn an executed MyST chapter into a notebook that plain Jupyter can show."""

import re
from ast import literal_eval
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pybtex.database
from nbformat import NotebookNode, from_dict
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from pybtex.richtext import Text

from .routes import route_as_myst, title_of

DIRECTIVE = re.compile(
    r"^(?P<fence>```+|:::+)\{(?P<name>[\w-]+)\}[ ]*(?P<title>[^\n]*)\n"
    r"(?P<options>(?::[\w-]+:[^\n]*\n)*)(?P<body>.*?)^(?P=fence)$",
    re.M | re.S,
)
LABELLED_MATH = re.compile(r"\$\$((?:(?!\$\$).)*?)\$\$(?: \(([\w-]+)\))?", re.S)
ROLE = re.compile(r"\{([\w:]+)\}`([^`]+)`")
PAGE_LINK = re.compile(r"\[([^\]]+)\]\([\w-]+\.md(?:#[\w-]+)?\)")
TARGET = re.compile(r"^\([\w-]+\)=\n", re.M)
BEFORE_HEADING = re.compile(r"^(?=#{2,4} )", re.M)
SOLUTION_HEADING = "#### Solution to exercise"
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
PREFACE = """\
**A chapter of *Learning effort***

Choose **Run ▸ Run All Cells**. The folded cells draw the plots and check the mathematics, and you
need not open them. The lines that they print after a ✓ are the book's tests of itself. Where a
box asks you to predict, choose before you scroll on, because the answer follows. Sliders and the
drawing figure work on the book's web pages, and here you see a still. The exercises are at the
end. Press **+** in the toolbar for a new cell to work in. If your edition has solutions, they are
folded under each exercise.

**If the first code cell fails,** you need Python 3.11 or later and the `learning-effort` package,
which is not on PyPI. {install}

Then restart the kernel."""
FROM_REPOSITORY = """\
To install it, run this in a new cell:

```
%pip install "learning-effort[book] @ git+{repository}"
```"""
FROM_COPY = """\
To install it, get a clone of the project or its wheel (a `.whl` file) from
whoever gave you the book. Run one of these in a new cell, with the path of your copy:

```
%pip install "/path/to/clone[book]"
%pip install "/path/to/learning_effort-{version}-py3-none-any.whl[book]"
```"""


def preface(repository: str) -> str:
    install = FROM_REPOSITORY if repository else FROM_COPY
    return PREFACE.format(
        install=install.format(repository=repository, version=version("learning-effort"))
    )


def to_plain_notebook(chapter: NotebookNode, book: Path, repository: str = "") -> NotebookNode:
    prose = _Prose(chapter, book)
    cells = [new_markdown_cell(preface(repository))]
    for cell in chapter.cells:
        if cell.cell_type == "markdown":
            sections = map(str.strip, BEFORE_HEADING.split(prose.plain(cell.source)))
            cells += [part for text in sections if text for part in _markdown_cells(text)]
        elif "remove-cell" not in cell.metadata.get("tags", []):
            cells.append(_code_cell(cell))
            if caption := cell.metadata.get("mystnb", {}).get("figure", {}).get("caption"):
                cells.append(new_markdown_cell("> " + " ".join(prose.plain(caption).split())))
    if prose.cited:
        cells.append(new_markdown_cell("## References\n\n" + "\n".join(sorted(prose.cited))))
    for index, cell in enumerate(cells):
        cell.id = f"cell-{index}"
    return new_notebook(cells=cells, metadata={"kernelspec": KERNEL})


def _markdown_cells(section: str) -> list[NotebookNode]:
    """JupyterLab folds the cells after a heading's own, so a solution's heading stands alone."""
    if not section.startswith(SOLUTION_HEADING):
        return [new_markdown_cell(section)]
    heading, _, body = section.partition("\n\n")
    folded = new_markdown_cell(heading, metadata={"jp-MarkdownHeadingCollapsed": True})
    return [folded, new_markdown_cell(body)] if body else [folded]


def _code_cell(cell: NotebookNode) -> NotebookNode:
    outputs = [from_dict(o) for o in cell.outputs if "scrapbook" not in o.get("metadata", {})]
    for output in outputs:
        output.get("metadata", {}).pop("digest", None)
    folded = {"hide-input", "hide-cell", "remove-input"} & set(cell.metadata.get("tags", []))
    return new_code_cell(
        cell.source,
        outputs=outputs,
        execution_count=cell.execution_count,
        metadata={"jupyter": {"source_hidden": True}} if folded else {},
    )


class _Prose:
    """Rewrites the MyST that chapters may use. Anything else is an error, not raw text."""

    def __init__(self, chapter: NotebookNode, book: Path) -> None:
        self.book, self.cited = book, set[str]()
        self.quoted = {
            output.metadata.scrapbook.name: literal_eval(next(iter(output.data.values())))
            for cell in chapter.cells
            for output in cell.get("outputs", [])
            if "scrapbook" in output.get("metadata", {})
        }
        text = "\n".join(cell.source for cell in chapter.cells if cell.cell_type == "markdown")
        self.equations = [label for _, label in LABELLED_MATH.findall(text) if label]
        self.exercises = 0

    def plain(self, text: str) -> str:
        text = LABELLED_MATH.sub(self._math, TARGET.sub("", text))
        text = PAGE_LINK.sub(r"*\1*", ROLE.sub(self._role, text))
        return DIRECTIVE.sub(self._directive, text)

    def _math(self, match: re.Match[str]) -> str:
        tag = f"\\tag{{{self.equations.index(match[2]) + 1}}}\n" if match[2] else ""
        return f"$${match[1]}{tag}$$"

    def _role(self, match: re.Match[str]) -> str:
        role, target = match.groups()
        if role == "glue:text":
            return self.quoted[target]
        if role == "eq" and target in self.equations:
            return f"({self.equations.index(target) + 1})"
        if role == "doc":
            return f"*{title_of(self.book, target)}*"
        if role == "route":
            return ROLE.sub(self._role, route_as_myst(self.book, target))
        if role in ("cite:p", "cite:t"):
            works = [self._cite(key.strip()) for key in target.split(",")]
            if role == "cite:t":
                return ", ".join(f"{who} ({year})" for who, year in works)
            return "(" + "; ".join(f"{who}, {year}" for who, year in works) + ")"
        raise ValueError(f"{match[0]} has no form in a plain notebook; see docs/architecture.md")

    def _cite(self, key: str) -> tuple[str, str]:
        entry = _bibliography(self.book / "references.bib").entries[key]
        names = [
            _unlatex(" ".join(p.prelast_names + p.last_names)) for p in entry.persons["author"]
        ]
        year = entry.fields["year"]
        self.cited.add(f"- {', '.join(names)} ({year}). {_unlatex(entry.fields['title'])}.")
        return (" and ".join(names) if len(names) < 3 else f"{names[0]} et al."), year

    def _directive(self, match: re.Match[str]) -> str:
        name, title, body = match["name"], match["title"], match["body"].strip()
        if name in ("exercise", "exercise-start"):
            self.exercises += 1
            return f"### Exercise {self.exercises}: {title}\n\n{body}"
        if name in ("solution", "solution-start"):
            return f"{SOLUTION_HEADING} {self.exercises}\n\n{body}"
        if name in ("exercise-end", "solution-end"):
            return ""
        if name in ("admonition", "dropdown", "note", "tip", "warning"):
            lines = [f"**{title or name.capitalize()}**", "", *body.splitlines()]
            return "\n".join(f"> {line}".rstrip() for line in lines)
        raise ValueError(f"{{{name}}} has no form in a plain notebook; see docs/architecture.md")


@cache
def _bibliography(path: Path) -> pybtex.database.BibliographyData:
    return pybtex.database.parse_string(path.read_text(encoding="utf-8"), "bibtex")


def _unlatex(text: str) -> str:
    return str(Text.from_latex(text))
