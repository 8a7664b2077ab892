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
    text, markup = (
        "\n".join(map(" | ".join, cells)),
        html_table([map(escape, row) for row in cells]),
    )
    publish({"text/plain": text, "text/html": f'<div class="results">{markup}</div>'})


def html_table(rows: Sequence[Iterable[str]]) -> str:
    """A table of cells that are already markup. The first row is its header."""
    head, *body = (
        "<tr>" + "".join(f"<td>{cell}</td>" if i else f"<th>{cell}</th>" for cell in row) + "</tr>"
        for i, row in enumerate(rows)
    )
    return f'<table class="table"><thead>{head}</thead><tbody>{"".join(body)}</tbody></table>'
