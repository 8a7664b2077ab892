"""The slides subcommand."""

from pathlib import Path
from typing import Any


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "slides",
        help="build the lectures from a built book",
        description="Build the lectures, with the plots, equations and numbers of a built book.",
    )
    parser.add_argument("book", type=Path, help="a built book's folder, or its _build/html")
    parser.add_argument("output", type=Path, help="a new folder, or one that this command wrote")
    parser.add_argument("--pdf", action="store_true", help="also print each lecture, in Chromium")
    parser.add_argument(
        "--lectures",
        type=Path,
        metavar="DIR",
        help="build from your edited copy of the folder OUTPUT/lectures",
    )
    parser.set_defaults(action=_slides)


def _slides(book: Path, output: Path, pdf: bool, lectures: Path | None) -> str:
    from .build import write_slides

    return write_slides(book, output, pdf=pdf, lectures=lectures)
