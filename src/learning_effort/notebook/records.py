"""Results that leave a cell: numbers for the prose, tables, and verdicts for the report."""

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


def claim(
    name: str, *, paper: str, ours: str, criteria: Mapping[str, Any], spread: str = ""
) -> None:
    """Compare a statement of the paper with our result, and record it for the report.

    The verdict is *reproduced* if every criterion is met, *not reproduced* if none is, and
    *partly* otherwise. No verdict stops the build.

    Args:
        name: The claim's id.
        paper: What the paper says, in our words.
        ours: What we found.
        criteria: Each criterion in words, with whether it was met.
        spread: How the result varies over seeds, if it depends on random draws.
    """
    if not criteria:
        raise ValueError(f"claim {name} needs at least one criterion")
    met = {text: bool(outcome) for text, outcome in criteria.items()}
    verdict = (
        "reproduced" if all(met.values()) else "partly" if any(met.values()) else "not reproduced"
    )
    lines = [
        ("Paper", paper),
        ("Ours", ours),
        *([("Spread", spread)] if spread else []),
        *(("Met" if outcome else "Not met", text) for text, outcome in met.items()),
    ]
    details = "".join(f"<p><b>{label}:</b> {escape(text)}</p>" for label, text in lines)
    record = dict(name=name, paper=paper, ours=ours, spread=spread, criteria=met, verdict=verdict)
    publish(
        {
            "text/plain": "\n".join([f"{name}: {verdict}", *(": ".join(line) for line in lines)]),
            "text/html": f'<details class="claim {verdict.split()[0]}" id="claim-{name}"><summary>'
            f"Claim <code>{name}</code>: <b>{verdict}</b>. {escape(paper)}</summary>"
            f"{details.partition('</p>')[2]}</details>",
        },
        # A list, because notebooks are saved with their keys sorted.
        {"claim": record | {"criteria": list(met.items())}},
    )
