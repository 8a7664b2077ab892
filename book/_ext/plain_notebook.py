"""Turn an executed MyST chapter into a notebook that plain Jupyter can show."""

import re
from ast import literal_eval
from functools import cache
from pathlib import Path

import pybtex.database
from nbformat import NotebookNode, from_dict
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from pybtex.richtext import Text

DIRECTIVE = re.compile(
    r"^(?P<fence>```+|:::+)\{(?P<name>[\w-]+)\}[ ]*(?P<title>[^\n]*)\n"
    r"(?P<options>(?::[\w-]+:[^\n]*\n)*)(?P<body>.*?)^(?P=fence)$",
    re.M | re.S,
)
LABELLED_MATH = re.compile(r"\$\$((?:(?!\$\$).)*?)\$\$(?: \(([\w-]+)\))?", re.S)
ROLE = re.compile(r"\{([\w:]+)\}`([^`]+)`")
PAGE_LINK = re.compile(r"\[([^\]]+)\]\([\w-]+\.md(?:#[\w-]+)?\)")
TARGET = re.compile(r"^\([\w-]+\)=\n", re.M)
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def to_plain_notebook(chapter: NotebookNode, book: Path) -> NotebookNode:
    prose = _Prose(chapter, book)
    cells = [
        new_markdown_cell(
            "*A chapter of* Learning effort. *To run it, install `learning-effort` with its "
            "`book` extra. Sliders work on the book's pages; here you see their first frame.*"
        )
    ]
    for cell in chapter.cells:
        if cell.cell_type == "markdown":
            if text := prose.plain(cell.source).strip():
                cells.append(new_markdown_cell(text))
        elif "remove-cell" not in cell.metadata.get("tags", []):
            cells.append(_code_cell(cell))
            if caption := cell.metadata.get("mystnb", {}).get("figure", {}).get("caption"):
                cells.append(new_markdown_cell("> " + " ".join(prose.plain(caption).split())))
    if prose.cited:
        cells.append(new_markdown_cell("## References\n\n" + "\n".join(sorted(prose.cited))))
    for index, cell in enumerate(cells):
        cell.id = f"cell-{index}"
    return new_notebook(cells=cells, metadata={"kernelspec": KERNEL})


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
            source = (self.book / f"{target}.md").read_text(encoding="utf-8")
            return f"*{re.findall(r'^# (.+)$', source, re.M)[0]}*"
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
            return f"#### Solution to exercise {self.exercises}\n\n{body}"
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
