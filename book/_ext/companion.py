"""The book's Sphinx extension. It only connects the modules beside it to the build."""

from pathlib import Path
from typing import Any

import displays
import downloads
import execution
import reports
from sphinx.application import Sphinx

BOKEH_FILES = ("bokeh.min.js", "bokeh-api.min.js")


def serve_bokeh(app: Sphinx, error: Exception | None) -> None:
    """explorer.js loads these from the book itself, and only on pages that need them."""
    import bokeh

    if error is None and app.builder.format == "html":
        scripts = Path(bokeh.__file__).parent / "server" / "static" / "js"
        for name in BOKEH_FILES:
            Path(app.outdir, "_static", name).write_bytes((scripts / name).read_bytes())


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Thebe is unused, and its settings are declared twice, which is an error in the browser."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename}{script.attributes.get('body')}"
    ]


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("env-get-outdated", displays.require_checks, priority=400)
    app.connect("env-get-outdated", execution.refresh)
    app.connect("env-get-outdated", reports.always_reread)
    app.add_directive("claims-report", reports.ClaimsReport)
    app.add_directive("build-report", reports.BuildReport)
    app.connect("html-page-context", downloads.offer_notebook, priority=400)
    app.connect("html-page-context", downloads.aim_launch_buttons, priority=900)
    app.connect("html-page-context", drop_thebe, priority=900)
    app.connect("build-finished", downloads.write_notebooks)
    app.connect("build-finished", serve_bokeh)
    return {"parallel_read_safe": False}
