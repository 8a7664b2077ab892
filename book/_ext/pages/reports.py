"""The two pages that are made from the other chapters' results."""

import os
import platform
from base64 import b64decode
from collections import Counter
from collections.abc import Iterator
from html import escape
from importlib.metadata import version
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from docutils import nodes
from nbformat import NotebookNode
from run.execution import executed
from run.kernels import WORKERS
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from learning_effort.notebook.claims import VERDICTS, findings
from learning_effort.notebook.records import html_table
from learning_effort.notebook.seeds import SPACING, seed

# The API reference is among them because it quotes the library's docstrings.
PAGES = {"reproduction", "build-info", "api"}
PACKAGES = ("jax", "optax", "numpy", "scipy", "sympy", "matplotlib", "pandas")


def always_reread(app: Sphinx, env: Any, *_: Any) -> list[str]:
    return sorted(PAGES & env.found_docs)


def claims_in(notebook: NotebookNode) -> Iterator[dict[str, Any]]:
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "claim" in output.get("metadata", {}):
                yield output.metadata["claim"]


class ClaimsGlance(SphinxDirective):
    """The tally, and one tile for each claim."""

    def run(self) -> list[nodes.Node]:
        claims = [claim for _, ran, _ in executed(self.env.app) for claim in claims_in(ran)]
        tally = Counter(claim["verdict"] for claim in claims)
        rows = []
        for verdict, kind in VERDICTS.items():
            tiles = "".join(
                f'<a href="#claim-{name}" title="{escape(paper)}">{name}</a>'
                for name, paper, given in map(itemgetter("name", "paper", "verdict"), claims)
                if given == verdict
            )
            label = f'<b class="verdict">{verdict}</b>'
            rows.append(f'<div class="{kind}">{label}<span>{tiles or "none"}</span></div>')
        summary = f"Of {len(claims)} claims, {tally_in_words(tally)}."
        return [nodes.paragraph(text=summary), _html(f'<div class="glance">{"".join(rows)}</div>')]


class ClaimsReport(SphinxDirective):
    """Each of our figures, followed by the claims that it bears on."""

    def run(self) -> list[nodes.Node]:
        found: list[nodes.Node] = []
        for page, notebook, _ in executed(self.env.app):
            for plot, claims in groupby(claims_in(notebook), lambda claim: claim["plot"]):
                cards = "".join(self._card(page, claim) for claim in claims)
                figure = self._figure(notebook, plot)
                found.append(_html(f'<div class="evidence">{figure}{cards}</div>'))
        return found

    def _figure(self, notebook: NotebookNode, name: str) -> str:
        for cell in notebook.cells:
            options = cell.metadata.get("mystnb", {})
            if options.get("figure", {}).get("name") == name:
                path = Path(self.env.app.outdir, "_images", f"{name}.png")
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(b64decode(cell.outputs[0].data["image/png"]))
                alt, caption = options["image"]["alt"], options["figure"]["caption"]
                return (
                    f'<figure><img src="_images/{path.name}" alt="{escape(alt)}">'
                    f"<figcaption><p>{escape(caption)}</p></figcaption></figure>"
                )
        raise self.error(f"a claim needs the name of a figure in its chapter, got {name!r}")

    def _card(self, page: str, claim: dict[str, Any]) -> str:
        name, verdict = claim["name"], claim["verdict"]
        link = self.env.app.builder.get_relative_uri(self.env.docname, page)
        change = f" ({claim['change']})" if VERDICTS[verdict] == "changed" else ""
        lines = [("The paper", claim["paper"]), *findings(claim)]
        entries = "".join(
            f"<dt>{escape(label)}</dt><dd>{'<br>'.join(escape(text) for _, text in group)}</dd>"
            for label, group in groupby(lines, lambda line: line[0])
        )
        return (
            f'<div class="card-claim {VERDICTS[verdict]}" id="claim-{name}"><p>'
            f'<b class="verdict">{verdict}{escape(change)}</b> <code>{name}</code>'
            f'<a href="{link}#claim-{name}">See it tested</a></p><dl>{entries}</dl></div>'
        )


def tally_in_words(tally: Counter[str]) -> str:
    whole, changed, partly, failed = (tally[verdict] for verdict in VERDICTS)
    return f"{whole} are reproduced, {changed} with a change, {partly} partly and {failed} not"


def trains_in_32_bits(notebook: NotebookNode) -> bool:
    """`nb.setup()` makes 64 bits the default. The library's MNIST network always has 32."""
    code = "".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    return "float32" in code or "mnist.mnist(" in code


class BuildReport(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        link, times, total = self.env.app.builder.get_relative_uri, [], 0.0
        for page, notebook, seconds in executed(self.env.app):
            precision = "32 bits" if trains_in_32_bits(notebook) else "64 bits"
            name = f'<a href="{link(self.env.docname, page)}">{page}</a>'
            times.append([name, precision, f"{seconds:.0f}"])
            total += seconds
        times.append([f"<b>The sum; they run {WORKERS} at a time</b>", "", f"{total:.0f}"])
        packages = ("learning-effort", "jupyter-book", *PACKAGES)
        versions = [
            ["Machine", f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"],
            ["Seed", str(seed() // SPACING)],
            ["Python", platform.python_version()],
            *([name, version(name)] for name in packages),
        ]
        return [
            _html(html_table([["Page", "Lowest precision", "Seconds"], *times])),
            _html(html_table([["Component", "Version"], *versions])),
        ]


def _html(markup: str) -> nodes.raw:
    return nodes.raw("", markup, format="html")
