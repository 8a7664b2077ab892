"""The student edition takes its outputs from the full edition's run."""

import itertools
import re
from typing import Any

from nbformat import NotebookNode

from learning_effort.notebook.editions import split_solutions

from .provenance import Sources


def borrow(name: str, notebook: NotebookNode, lender: Any, sources: Sources) -> Any:
    """Fill in the outputs from another edition's run of these cells, with its solutions."""
    wanted = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for record in sorted(lender.list_cache_records(), key=lambda each: -each.pk):
        if record.uri != name or not sources.match(record.data) or record.data.get("failed", True):
            continue
        ran = lender.get_cache_bundle(record.pk).nb.cells
        kept = [cell for i, cell in enumerate(ran) if i not in record.data["solutions"]]
        if [cell.source for cell in kept] == [cell.source for cell in wanted]:
            for count, (cell, source) in enumerate(zip(wanted, kept, strict=True), 1):
                cell.update(outputs=source.outputs, execution_count=count)
            return record.data | {"solutions": []}
    return None


def solution_cells(notebook: NotebookNode) -> list[int]:
    """The places, among the code cells, of those that the student edition cuts out."""
    places = itertools.count()
    outline = "\n\n".join(
        f"code-cell-{next(places)}" if cell.cell_type == "code" else cell.source
        for cell in notebook.cells
    )
    cut = "".join(split_solutions(outline)[1])
    return [int(place) for place in re.findall(r"^code-cell-(\d+)$", cut, re.M)]
