"""Stop the build unless every displayed equation is checked, word for word, or is a definition."""

import ast
import re
from pathlib import Path
from typing import Any

from run.execution import ChapterError, read_chapter
from sphinx.application import Sphinx

from learning_effort.notebook.latex import is_definition, tokens

from .plain_notebook import LABELLED_MATH

OTHER_DISPLAYS = re.compile(r"^(?:```+|:::+)\{(?:glue:)?math\}|^\\begin\{", re.M)


def require_checks(app: Sphinx, env: Any, *_: Any) -> list[str]:
    pages = (Path(env.doc2path(name)) for name in sorted(env.found_docs))
    if found := [f"{page.name}: {problem}" for page in pages for problem in unchecked(page)]:
        raise ChapterError("\n".join(found))
    return []


def unchecked(page: Path) -> list[str]:
    """What the page displays without checking, or checks without displaying."""
    notebook = read_chapter(page)
    cells = notebook.cells if notebook else []
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    prose = prose if notebook else page.read_text(encoding="utf-8")
    code = [cell.source for cell in cells if cell.cell_type == "code"]
    checked = {tokens(latex): latex for source in code for latex in _checked_in(source)}
    displayed = {tokens(latex): (latex, label) for latex, label in LABELLED_MATH.findall(prose)}
    problems = [
        f"no nb.check_equation has this equation as displayed, and it is no definition (:=): "
        f"{label or ''} {' '.join(latex.split())}"
        for key, (latex, label) in displayed.items()
        if key not in checked and not is_definition(latex)
    ]
    problems += [
        f"this equation is checked but not displayed: {' '.join(latex.split())}"
        for key, latex in checked.items()
        if key not in displayed
    ]
    return problems + ["display equations between $$"] * bool(OTHER_DISPLAYS.search(prose))


def _checked_in(source: str) -> list[str]:
    """Only calls at the top level of a cell count, since nothing can skip them."""
    if "nb.check_equation" not in source:
        return []
    calls = [node.value for node in ast.parse(source).body if isinstance(node, ast.Expr)]
    return [
        ast.literal_eval(call.args[1])
        for call in calls
        if isinstance(call, ast.Call) and ast.unparse(call.func) == "nb.check_equation"
    ]
