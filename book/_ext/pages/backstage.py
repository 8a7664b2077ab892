"""Under each title: how many checks passed, and a switch for the code that is out of the way."""

from docutils import nodes
from nbformat import NotebookNode
from run.execution import executed_page
from sphinx.application import Sphinx

SWITCH = (
    '<p class="backstage"><span>{passed}</span><label><input type="checkbox" role="switch">'
    " Show plotting and checking code</label></p>"
)


def checks_in(notebook: NotebookNode) -> int:
    printed = (out.get("text", "") for cell in notebook.cells for out in cell.get("outputs", []))
    lines = "".join(printed).splitlines()
    return sum(line.startswith("✓") and line != "✓ Correct." for line in lines)


def add_switch(app: Sphinx, doctree: nodes.document) -> None:
    if (found := executed_page(app, app.env.docname)) is None:
        return
    count = checks_in(found)
    passed = f"{count} check{'s' * (count != 1)} passed when this page was built."
    title = next(doctree.findall(nodes.title))
    title.parent.insert(1, nodes.raw("", SWITCH.format(passed=passed), format="html"))
