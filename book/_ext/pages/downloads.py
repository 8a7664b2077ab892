"""Offer each chapter as a notebook, from the download menu and the launch buttons."""

from pathlib import Path
from typing import Any

import nbformat
from run.execution import executed, read_chapter
from sphinx.application import Sphinx

from .plain_notebook import to_plain_notebook

# Jupyter Book fills this in when a book names no repository of its own.
DEFAULT_REPOSITORY = "https://github.com/executablebooks/jupyter-book"


def offer_notebook(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    path = Path(app.srcdir, f"{page}.md")
    if path.exists() and read_chapter(path) is not None:
        context["ipynb_source"] = f"{page}.ipynb"


def aim_launch_buttons(
    app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any
) -> None:
    """The theme points Binder and Colab at the Markdown source, which Colab cannot open."""
    for group in context.get("header_buttons", []):
        if group.get("label") == "launch-buttons":
            for button in group["buttons"]:
                if "url" in button:
                    button["url"] = button["url"].replace(f"{page}.md", f"{page}.ipynb")


def write_notebooks(app: Sphinx, error: Exception | None) -> None:
    if error is not None or app.builder.format != "html":
        return
    folder = Path(app.outdir, "_sources")
    folder.mkdir(exist_ok=True)
    for page, notebook, _ in executed(app):
        text = nbformat.writes(to_plain_notebook(notebook, Path(app.srcdir), _repository(app)))
        (folder / f"{page}.ipynb").write_text(text, encoding="utf-8")


def _repository(app: Sphinx) -> str:
    address = app.config.html_theme_options.get("repository_url") or ""
    return "" if address == DEFAULT_REPOSITORY else address.rstrip("/")
