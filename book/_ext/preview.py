"""Run one chapter, print its outputs and save its figures: python book/_ext/preview.py NAME."""

import base64
import re
import sys
from pathlib import Path
from typing import Any

import psutil
from run.execution import read_chapter
from run.kernels import execute

BOOK = Path(__file__).resolve().parents[1]


def processor_seconds() -> float:
    """Unlike elapsed time, this does not grow when the machine is busy."""
    return sum(sum(each.cpu_times()[:2]) for each in psutil.Process().children(recursive=True))


def preview(name: str) -> None:
    notebook = read_chapter(BOOK / f"{name}.md")
    if notebook is None:
        sys.exit(f"{name}.md has no code to run")
    folder = BOOK / "_build" / "preview"
    folder.mkdir(parents=True, exist_ok=True)
    marks = [0.0]

    def show(cell: Any, cell_index: int, **_: Any) -> None:
        marks.append(processor_seconds())
        if marks[-1] - marks[-2] > 1:
            print(f"[cell {cell_index + 1} took {marks[-1] - marks[-2]:.1f} processor seconds]")
        for output in cell.outputs:
            data = output.get("data", {})
            stills = re.findall(r'base64,([^"]+)', data.get("text/html", ""))
            if image := data.get("image/png") or "".join(stills):
                path = folder / f"{name}-{cell_index + 1}.png"
                path.write_bytes(base64.b64decode(image))
                print(path)
            elif glued := output.get("metadata", {}).get("scrapbook"):
                print(f"{glued['name']} = {next(iter(data.values()))}")
            else:
                print(output.get("text", data.get("text/plain", "")).rstrip(), flush=True)

    execute(notebook, on_cell_executed=show)
    print(f"[{name} took {marks[-1] - marks[0]:.1f} processor seconds]")


if __name__ == "__main__":
    preview(sys.argv[1])
