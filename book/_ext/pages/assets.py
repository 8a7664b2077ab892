"""Scripts and fonts that installed packages supply, so that the book loads nothing from outside."""

from importlib.resources import files
from pathlib import Path

from sphinx.application import Sphinx

SERIF = "font_source_serif_pro/files/SourceSerifPro"
SANS = "font_source_sans_pro/files/SourceSansPro"
ASSETS = {
    # explorer.js loads these, and only on pages that need them.
    "bokeh.min.js": "bokeh/server/static/js/bokeh.min.js",
    "bokeh-api.min.js": "bokeh/server/static/js/bokeh-api.min.js",
    "fonts/serif.ttf": f"{SERIF}-Regular.ttf",
    "fonts/serif-italic.ttf": f"{SERIF}-It.ttf",
    "fonts/serif-bold.ttf": f"{SERIF}-Semibold.ttf",
    "fonts/serif-licence.txt": "font_source_serif_pro/files/LICENSE.txt",
    "fonts/sans.ttf": f"{SANS}-Regular.ttf",
    "fonts/sans-bold.ttf": f"{SANS}-Semibold.ttf",
    "fonts/sans-licence.txt": "font_source_sans_pro/files/LICENSE.txt",
}


def serve(app: Sphinx, error: Exception | None) -> None:
    if error is not None or app.builder.format != "html":
        return
    for name, source in ASSETS.items():
        package, inside = source.split("/", 1)
        target = Path(app.outdir, "_static", name)
        target.parent.mkdir(exist_ok=True)
        target.write_bytes((files(package) / inside).read_bytes())
