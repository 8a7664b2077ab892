"""Sphinx warns only as it reads a page, so a second build would hide what the first one found."""

import logging
from pathlib import Path

from sphinx.application import ENV_PICKLE_FILENAME, Sphinx
from sphinx.util.logging import is_suppressed_warning


class _Witness(logging.Handler):
    def __init__(self, app: Sphinx) -> None:
        super().__init__(logging.WARNING)
        self.app, self.warned = app, False

    def emit(self, record: logging.LogRecord) -> None:
        kind = getattr(record, "type", ""), getattr(record, "subtype", "")
        self.warned |= not is_suppressed_warning(*kind, self.app.config.suppress_warnings)


def reread_after_a_warning(app: Sphinx) -> None:
    """Have the next build read every page again. It executes nothing more for that."""
    logging.getLogger("sphinx").addHandler(witness := _Witness(app))

    def forget(app: Sphinx, error: Exception | None) -> None:
        if witness.warned or error is not None:
            Path(app.doctreedir, ENV_PICKLE_FILENAME).unlink(missing_ok=True)

    app.connect("build-finished", forget, priority=900)
