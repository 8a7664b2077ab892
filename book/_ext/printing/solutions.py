"""Move the solutions to the back of the book, each linked both ways with its exercise."""

from html import escape

from .chapters import Chapter, fragment, page_of


def gather_solutions(chapters: list[Chapter]) -> Chapter | None:
    """Take the solutions out of the chapters. The student edition has none."""
    back = fragment('<article id="solutions" class="chapter"><h1>Solutions</h1></article>')
    body = back.select("article")[0]
    for chapter in chapters:
        solutions = chapter.body.select("div.solution")
        if solutions:
            heading = escape(f"{chapter.number}. {chapter.title}".removeprefix(". "))
            body.append(fragment(f'<h2 id="solutions--{chapter.name}">{heading}</h2>'))
        for solution in solutions:
            title = solution.select(".admonition-title")[0]
            link = title.select("a")[0]
            here, there = str(solution["id"]), str(link["href"])[1:]
            exercise = chapter.body.select(f"[id='{there}'] > .admonition-title")[0]
            exercise.insert(0, fragment(_pointer("Solution", here)))
            link.unwrap()
            title.insert(0, fragment(_pointer("Exercise", there)))
            body.append(solution.extract())
    return Chapter("solutions", "", body) if body.select("div.solution") else None


def _pointer(label: str, target: str) -> str:
    return f'<a class="pointer" href="#{target}">{label} on page {page_of(target)}</a>'
