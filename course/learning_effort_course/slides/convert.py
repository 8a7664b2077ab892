"""Turn a folder of lectures into reveal.js decks, with sphinx-revealjs."""

import shutil
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sphinx.application import Sphinx
from sphinx.util.console import strip_colors
from sphinx.util.docutils import docutils_namespace

from . import borrowing, lecture
from .book import Book

# This one file has all of TeX, and draws without fonts, so it never fetches anything.
MATHJAX = "mathjax/tex-svg-full.js"
FROM_THE_BOOK = (MATHJAX, "fonts/sans.ttf", "fonts/sans-bold.ttf", "fonts/sans-licence.txt")
REVEAL = {
    "width": 1280,
    "height": 720,
    "margin": 0,
    "center": False,
    "display": "flex",
    "controls": False,
    "hash": True,
    "navigationMode": "linear",
    "slideNumber": "c",
    "transition": "none",
    "backgroundTransition": "none",
    "maxScale": 4,
    "pdfMaxPagesPerSlide": 1,
    # Seconds for a slide without notes. Setting it turns on the speaker's pacing timer.
    "defaultTiming": 60,
}


def convert(book: Book, sources: Path, decks: Path) -> list[lecture.Lecture]:
    names = sorted(path.stem for path in sources.glob("*.md"))
    if not names:
        raise ValueError(f"{sources} holds no lecture; each is a file whose name ends in .md")
    if "index" in names:
        raise ValueError(f"rename {sources / 'index.md'}, since index.html lists the lectures")
    lectures: list[lecture.Lecture] = []
    problems = StringIO()
    with TemporaryDirectory() as cache, docutils_namespace():
        app = Sphinx(
            sources, None, decks, cache, "revealjs", _settings(names), status=None, warning=problems
        )
        app.set_html_assets_policy("always")  # Sphinx cannot see the borrowed mathematics.
        borrowing.add_to(app, book)
        lecture.add_to(app, lectures)
        app.build()
    if problems.getvalue():
        raise ValueError(f"the lectures have faults:\n{strip_colors(problems.getvalue()).strip()}")
    for name in FROM_THE_BOOK:
        (decks / "_static" / name).parent.mkdir(exist_ok=True)
        shutil.copyfile(book.site / "_static" / name, decks / "_static" / name)
    return lectures


def _settings(names: list[str]) -> dict[str, Any]:
    return {
        "extensions": ["myst_parser", "sphinx_revealjs"],
        "root_doc": names[0],
        "include_patterns": ["*.md"],
        "html_copy_source": False,
        "myst_enable_extensions": ["colon_fence", "dollarmath"],
        "mathjax_path": MATHJAX,
        "mathjax3_config": {"options": {"enableMenu": False}},
        "revealjs_html_theme": "revealjs-simple",
        "revealjs_static_path": [str(Path(__file__).parent / "static")],
        "revealjs_style_theme": "slides.css",
        "revealjs_script_files": ["slides.js"],
        "revealjs_script_conf": dict(REVEAL),
        "revealjs_script_plugins": [
            {"name": "RevealNotes", "src": "revealjs/plugin/notes/notes.js"}
        ],
    }
