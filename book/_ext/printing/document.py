"""The whole book as one HTML document: a title page, the contents, the chapters, the solutions."""

import json
from html import escape
from itertools import groupby
from pathlib import Path

from .chapters import Chapter, page_of, read_chapters
from .solutions import gather_solutions

HERE = Path(__file__).parent
DOCUMENT = """<!doctype html>
<html lang="en" data-theme="light">
<meta charset="utf-8">
<title>Learning effort</title>
<link rel="stylesheet" href="_static/pygments.css">
<link rel="stylesheet" href="_static/claims.css">
<style>{style}</style>
<script>{script}</script>
<script src="_static/mathjax/tex-chtml.js"></script>
<header class="title-page">
  <div>
    <p class="title">Learning effort</p>
    <p class="subtitle">An executable companion to <em>Optimal Learning Rate Schedule for Balancing
    Effort and Performance</em></p>
    <p>The paper is by Valentina Njaradi, Rodrigo Carrasco-Davis, Peter Latham and Andrew Saxe
    (2026), <a href="https://arxiv.org/abs/2601.07830">arXiv:2601.07830</a>.</p>
    <p class="edition">{edition}</p>
  </div>
  <div class="imprint">
    <p>Written by the learning-effort developers. We are independent of the paper’s authors. They
    have not reviewed this book, and its mistakes are ours.</p>
    <p>This is the printed form of a web book. Sliders and the drawing figure appear here as still
    pictures. The code that draws the plots, checks the mathematics and marks your answers is left
    out; you will find it in the web book and in its notebooks.</p>
    <p>Text and figures are under the
    <a href="https://creativecommons.org/licenses/by/4.0/">CC BY 4.0</a> licence, and code under
    the MIT licence.</p>
  </div>
</header>
<nav id="contents"><h1>Contents</h1>{contents}</nav>
{chapters}
</html>"""


def assemble(site: Path) -> str:
    chapters = read_chapters(site)
    if solutions := gather_solutions(chapters):
        chapters.append(solutions)
    style = (HERE / "pdf.css").read_text(encoding="utf-8")
    return DOCUMENT.format(
        style=style + "".join(map(_running_title, range(len(chapters)), chapters)),
        script=(HERE / "pdf.js").read_text(encoding="utf-8"),
        edition="With solutions" if solutions else "Student edition",
        contents=_contents(chapters),
        chapters="".join(str(chapter.body) for chapter in chapters),
    )


def _contents(chapters: list[Chapter]) -> str:
    parts = []
    for part, members in groupby(chapters, lambda chapter: chapter.part):
        entries = "".join(
            f'<a href="#{chapter.name}"><b>{chapter.number}</b>'
            f"<span>{escape(chapter.title)}</span><i></i>{page_of(chapter.name)}</a>"
            for chapter in members
        )
        heading = f"<p>{escape(part)}</p>" if part else ""
        parts.append(f"<div>{heading}{entries}</div>")
    return "".join(parts)


def _running_title(index: int, chapter: Chapter) -> str:
    """Chromium has no string-set, so each chapter gets a kind of page of its own."""
    text = f"{chapter.number}. {chapter.title}".removeprefix(". ")
    content = json.dumps(text, ensure_ascii=False)
    return (
        f"[id='{chapter.name}'] {{ page: chapter-{index}; }}\n"
        f"@page chapter-{index} {{ @bottom-left {{ content: {content}; }} }}\n"
    )
