"""The downloadable notebooks, and the student edition."""

import builtins
import html
import json
import re
import symtable

import jupytext
import nbformat
import pytest
from bs4 import BeautifulSoup
from chapters import BOOK, EXECUTABLE, TEACHING, TEXT, chapter_cells, code_cells
from run.kernels import execute

from learning_effort.notebook.editions import split_solutions, without_solutions

pytestmark = pytest.mark.slow

RAW_MYST = r"```\{|:::|\{[\w:]+\}`|\]\([\w-]+\.md|\$\$ \(|^\([\w-]+\)=|^:\w+:"


def download(site, name):
    return nbformat.read(site / "_sources" / f"{name}.ipynb", 4)


def words(text):
    return " ".join(re.findall(r"[a-z]+", text.lower()))


@pytest.mark.parametrize("name", EXECUTABLE)
def test_a_download_is_plain_and_holds_the_code_that_the_build_ran(site, name):
    notebook = download(site, name)
    nbformat.validate(notebook)
    assert f"_sources/{name}.ipynb" in (site / f"{name}.html").read_text(encoding="utf-8")
    for cell in notebook.cells:
        assert cell.cell_type == "code" or not re.search(RAW_MYST, cell.source, re.M)
    assert '"digest"' not in json.dumps(notebook)
    kept = [
        c.source for c in chapter_cells(name) if "remove-cell" not in c.metadata.get("tags", [])
    ]
    assert [cell.source for cell in code_cells(notebook)] == kept


@pytest.mark.parametrize("name", [name for name in EXECUTABLE if "{glue:text}" in TEXT[name]])
def test_numbers_in_the_prose_keep_their_digits(site, root, name):
    stored = nbformat.read(root / "tests" / "notebooks" / f"{name}.ipynb", 4)
    quoted = {
        output.metadata.scrapbook.name: next(iter(output.data.values())).strip("'")
        for cell in stored.cells
        for output in cell.outputs
        if "scrapbook" in output.get("metadata", {})
    }
    page = BeautifulSoup((site / f"{name}.html").read_text(encoding="utf-8"), "html.parser")
    expected = [quoted[key] for key in re.findall(r"\{glue:text\}`(\w+)`", TEXT[name])]
    assert [span.text for span in page.select(".pasted-text")] == expected


def test_a_download_runs_in_an_empty_folder(site):
    notebook = download(site, "rats")
    for cell in code_cells(notebook):
        cell.outputs = []
    execute(notebook)
    assert "✓ Correct." in json.dumps(notebook, ensure_ascii=False)


@pytest.mark.parametrize("name", TEACHING)
def test_nothing_outside_a_solution_uses_its_variables(name):
    """The student edition borrows the full one's outputs, so no build would show this."""
    cut = [c.source for c in code_cells(jupytext.reads(without_solutions(TEXT[name]), "md:myst"))]
    from_solutions = set()
    for cell in chapter_cells(name):
        scope = symtable.symtable(cell.source, name, "exec")
        bound = {s.get_name() for s in scope.get_symbols() if s.is_assigned() or s.is_imported()}
        if cell.source in cut:
            assert not from_solutions & global_reads(scope) - bound
            from_solutions -= bound
        else:
            from_solutions |= bound


@pytest.mark.parametrize("name", TEACHING)
def test_shown_code_uses_only_names_that_the_reader_has_seen(name):
    seen = {"np", "le", *dir(builtins)}
    for cell in chapter_cells(name):
        if not {"hide-input", "remove-cell"} & set(cell.metadata.get("tags", [])):
            # The welcome page explains the line that sets the seed.
            scope = symtable.symtable(cell.source.replace("nb.seed(0)", "0"), name, "exec")
            seen |= {
                s.get_name() for s in scope.get_symbols() if s.is_assigned() or s.is_imported()
            }
            assert {x for x in global_reads(scope) - seen if not x.startswith("check_")} == set()


def global_reads(scope):
    own = {s.get_name() for s in scope.get_symbols() if s.is_referenced() and s.is_global()}
    return own.union(*map(global_reads, scope.get_children()))


@pytest.mark.parametrize("name", TEACHING)
def test_the_student_edition_has_the_exercises_and_no_solution(site, student_site, name):
    def published(folder):
        page = (folder / f"{name}.html").read_text(encoding="utf-8")
        return [
            words(html.unescape(re.sub(r"<[^>]+>", "", page))),
            words((folder / "_sources" / f"{name}.md").read_text(encoding="utf-8")),
            words(" ".join(cell.source for cell in download(folder, name).cells)),
        ]

    rest = words(without_solutions(TEXT[name]))
    for solution in split_solutions(TEXT[name])[1]:
        lines = {words(line) for line in solution.splitlines()}
        telling = [line for line in lines if len(line) > 12 and line not in rest]
        for full, student in zip(published(site), published(student_site), strict=True):
            assert any(line in full for line in telling)
            assert not [line for line in telling if line in student]
            assert "notimplementederror" in student


def test_the_student_search_index_knows_no_solution(site, student_site):
    def terms(folder):
        index = (folder / "searchindex.js").read_text(encoding="utf-8")
        content = json.loads(index[index.index("(") + 1 : -1])
        # The API reference takes its words from docstrings, not from the book's source.
        api = content["docnames"].index("api")
        return {term for term, pages in content["terms"].items() if pages != api}

    outside = " ".join(map(without_solutions, TEXT.values())).lower()
    outside += (BOOK / "references.bib").read_text(encoding="utf-8").lower()
    inside = " ".join(" ".join(split_solutions(text)[1]) for text in TEXT.values()).lower()
    # Stemming can change a word's last letter.
    secret = {term for term in terms(site) if term in inside and term[:-1] not in outside}
    secret = {term for term in secret if term.isalpha() and len(term) > 5} - {"solution"}
    assert secret and not secret & terms(student_site)
