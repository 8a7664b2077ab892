"""Results that leave a cell: numbers for the prose, and tables."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

GLUE_PREFIX = "application/papermill.record/"


def publish(data: Mapping[str, Any], metadata: Mapping[str, Any] | None = None) -> None:
    from IPython.display import publish_display_data

    publish_display_data(dict(data), metadata=dict(metadata or {}))


def quote(**numbers: str) -> None:
    """Offer formatted numbers to this page's prose, where ``{glue:text}`name``` inserts them."""
    for name, text in numbers.items():
        if not isinstance(text, str):
            raise TypeError(f"format {name} as a string, with the digits that are stable")
        # myst-nb evaluates what it is given, and would show an unquoted 0.50 as 0.5.
        publish(
            {GLUE_PREFIX + "text/plain": repr(text)},
            {"scrapbook": {"name": name, "mime_prefix": GLUE_PREFIX}},
        )


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Show rows of already formatted values."""
    cells = [[str(value) for value in row] for row in [header, *rows]]

    def html_row(row: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"

    body = "".join(html_row(row, "td") for row in cells[1:])
    publish(
        {
            "text/plain": "\n".join(" | ".join(row) for row in cells),
            "text/html": '<div class="results"><table class="table">'
            f"<thead>{html_row(cells[0], 'th')}</thead><tbody>{body}</tbody></table></div>",
        }
    )
