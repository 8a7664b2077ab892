"""Build the decks and their index out of sight, and publish them only if all is well."""

from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from learning_effort.notebook.editions import copy_writable

from . import folder
from .book import Book
from .convert import convert
from .lecture import Lecture

LECTURES = Path(__file__).parent / "lectures"
INDEX = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Learning effort: lectures</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="_static/slides.css">
<main class="index">
<h1>Learning effort: lectures</h1>
<p>These lectures follow the book <i>Learning effort</i>, a companion to <i>Optimal Learning Rate
Schedule for Balancing Effort and Performance</i> (arXiv:2601.07830). We are independent of the
paper’s authors. The times are our estimates.</p>
<ul>{entries}</ul>
<p>The arrow keys move between slides. Press <kbd>S</kbd> for the speaker’s notes, <kbd>F</kbd> for
the full screen and <kbd>Esc</kbd> for an overview. Nothing here needs a network.</p>
<p>To change a lecture, copy the folder <code>lectures</code> to another place, edit the copy, and
give it to <code>learning-effort-course slides</code> with <code>--lectures</code>.</p>
</main>
</html>
"""


def write_slides(book: Path, output: Path, *, pdf: bool, lectures: Path | None) -> str:
    source = Book(book)
    folder.earlier_files(output)  # Refuse before the slow work.
    with TemporaryDirectory() as temporary:
        built = Path(temporary)
        found = convert(source, lectures or LECTURES, built)
        kept = [lecture for lecture in found if not lecture.empty]
        if not kept:
            raise ValueError(f"{book} has too few chapters for any topic of the lectures")
        for lecture in found:
            if lecture.empty:
                (built / f"{lecture.name}.html").unlink()
        warnings = []
        if pdf:
            from .pdf import print_decks

            warnings = print_decks([built / f"{lecture.name}.html" for lecture in kept])
        entries = "".join(_entry(lecture, pdf) for lecture in kept)
        (built / "index.html").write_text(INDEX.format(entries=entries), encoding="utf-8")
        copy_writable(LECTURES, built / "lectures")
        folder.publish(built, output)
    return "\n".join([*map(_report, found), *warnings, f"Open {output / 'index.html'}."])


def _size(lecture: Lecture) -> str:
    return f"{lecture.slides} slides, about {lecture.minutes:.0f} minutes"


def _entry(lecture: Lecture, pdf: bool) -> str:
    name = quote(lecture.name)
    printed = f' · <a href="{name}.pdf">PDF</a>' if pdf else ""
    return f'<li><a href="{name}.html">{escape(lecture.title)}</a>{_size(lecture)}{printed}</li>'


def _report(lecture: Lecture) -> str:
    state = "left out, since no topic remains" if lecture.empty else _size(lecture)
    dropped = (
        f"  Left out “{topic}”, which needs {', '.join(chapters)}."
        for topic, chapters in lecture.dropped.items()
    )
    return "\n".join([f"{lecture.title}: {state}.", *dropped])
