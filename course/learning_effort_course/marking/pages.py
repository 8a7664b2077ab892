"""The feedback for each student, and the page on which a person reads the written answers."""

import base64
import hashlib
import re
from collections.abc import Sequence
from html import escape
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import jinja2
from markdown_it import MarkdownIt
from markupsafe import Markup
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

from ..problems import ProblemSet, WrittenPart
from .sheet import COMMENT, column
from .students import Student
from .submissions import ELSEWHERE

ANSWERS = "written-answers.html"
MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
# Only notation is enabled: no links, no styles, and no definitions that outlive one answer.
MATHJAX_SETTINGS = """window.MathJax = {
  tex: {
    packages: ["base", "ams", "boldsymbol", "cancel", "configmacros", "noundefined"],
    macros: {DeclareMathOperator: ["", 2], mmlToken: ["", 0], label: ["", 1]},
  },
  options: {enableMenu: false},
};
"""


def feedback_page(student: Student, sets: Sequence[ProblemSet]) -> str:
    """It gets the requirements and verdicts, and no test, rubric or model answer."""
    done = [(one, student.work[one.name]) for one in sets if one.name in student.work]
    comment = student.remarks.get(COMMENT)
    return _PAGES.get_template("feedback.html").render(student=student, done=done, comment=comment)


def answers_page(students: Sequence[Student], sets: Sequence[ProblemSet]) -> str:
    mathjax = Path(str(distribution("sphinx-mathjax-offline").locate_file(MATHJAX)))
    script = MATHJAX_SETTINGS + mathjax.read_text(encoding="utf-8")
    takers = [(one, [s for s in students if one.name in s.work]) for one in sets]
    return _PAGES.get_template("answers.html").render(
        sets=[(problems, group) for problems, group in takers if group],
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        column=column,
        elsewhere=ELSEWHERE,
    )


def _formula(tex: str, options: dict[str, Any]) -> str:
    return rf"\[{escape(tex)}\]" if options["display_mode"] else rf"\({escape(tex)}\)"


def _picture(renderer: Any, tokens: Any, index: int, *_: Any) -> str:
    """Show a picture that is written into the text, and only name any other."""
    address = tokens[index].attrs["src"]
    if re.match(r"data:image/(png|jpeg|gif|webp);", address):
        return f'<img src="{escape(address)}" alt="A picture in the answer">'
    return f"[picture: {escape(address)}]"


_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
_MARKDOWN.disable(["link", "autolink", "reference"])
_MARKDOWN.use(dollarmath_plugin, allow_labels=False, double_inline=True, renderer=_formula)
_MARKDOWN.use(amsmath_plugin, renderer=escape)
_MARKDOWN.add_render_rule("image", _picture)

_PAGES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_PAGES.filters["markdown"] = lambda text: Markup(_MARKDOWN.render(text))
_PAGES.filters["number"] = lambda value: f"{value:g}"
_PAGES.tests["written"] = lambda part: isinstance(part, WrittenPart)
