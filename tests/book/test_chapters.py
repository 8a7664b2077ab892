"""What every chapter's source must have."""

import re
from collections import Counter

import nbformat
import pytest
from chapters import BOOK, EXECUTABLE, TEACHING, TEXT, chapter_cells
from pages.displays import unchecked
from pages.reports import claims_in, tally_in_words, trains_in_32_bits

from learning_effort.notebook.editions import split_solutions

STORE = BOOK.parent / "tests" / "notebooks"
CLAIMS = """eq5 base-rate fig2a fig2b fig2c fig2d fig2e fig2f fig2g fig2h fig3a fig3b fig3c fig3d
memory-near-optimal eq7 fig4a fig4b fig4c fig4d eq9 fig4e hpm-modes fig4f fig5-rats fig5-model"""


def stored(name):
    return nbformat.read(STORE / f"{name}.ipynb", 4)


@pytest.mark.parametrize("name", EXECUTABLE)
def test_nbval_runs_the_chapters_own_code(name):
    cells = stored(name).cells
    assert [c.source for c in cells] == [c.source for c in chapter_cells(name)], "run make outputs"
    # nbval compares nothing in a cell that was never executed.
    assert all(cell.execution_count for cell in cells)


def test_each_claim_is_tested_once():
    found = [claim["name"] for name in EXECUTABLE for claim in claims_in(stored(name))]
    assert sorted(found) == sorted(CLAIMS.split())


def test_each_claim_is_tried_on_a_wrong_model():
    claims = [claim for name in EXECUTABLE for claim in claims_in(stored(name))]
    assert [c["name"] for c in claims if not any(models for _, models in c["rejections"])] == []


@pytest.mark.parametrize("name", EXECUTABLE)
def test_a_chapter_that_trains_in_32_bits_says_so(name):
    assert "32-bit" in TEXT[name] or not trains_in_32_bits(stored(name))


def test_the_readme_gives_the_reports_tally():
    found = Counter(claim["verdict"] for name in EXECUTABLE for claim in claims_in(stored(name)))
    readme = (BOOK.parent / "README.md").read_text(encoding="utf-8")
    assert tally_in_words(found) in " ".join(readme.split())


def test_every_displayed_equation_is_checked_or_is_a_definition():
    assert [f"{name}: {each}" for name in TEXT for each in unchecked(BOOK / f"{name}.md")] == []


@pytest.mark.parametrize(
    ("old", "new", "problems"),
    [
        (r"\cos(\sigma^2 \theta T).", r"\sin(\sigma^2 \theta T).", 2),
        (r"\cos(\sigma^2 \theta T).", r"\cos\left( \sigma^{2}\,\theta T \right)", 0),
        ("## Summary", "$$\na = b\n$$ (new)\n", 1),
        ("## Summary", "$$\na := b\n$$ (new)\n", 0),
        ("## Summary", "$$\na := b = c\n$$ (new)\n", 1),
        ("## Summary", "$$\na := b, \\quad c = d\n$$\n", 1),
        ("## Summary", "```{math}\n:label: new\na = b\n```\n", 1),
        ('nb.check_equation(\n    "its final loss', 'if False: nb.check_equation(\n    "its', 1),
    ],
)
def test_an_edit_to_an_equation_is_noticed(tmp_path, old, new, problems):
    assert old in TEXT["perceptron"]
    (page := tmp_path / "page.md").write_text(TEXT["perceptron"].replace(old, new), "utf-8")
    assert len(unchecked(page)) == problems


def test_every_page_is_in_the_contents():
    listed = re.findall(r"(?:file|root): (\S+)", (BOOK / "_toc.yml").read_text(encoding="utf-8"))
    assert sorted(listed) == sorted(TEXT)


@pytest.mark.parametrize("name", TEACHING)
def test_a_teaching_chapter_has_all_its_parts(name):
    text = TEXT[name]
    for part in ("**Objectives.**", "**Prerequisites:**", "**Time:**", "## Summary"):
        assert part in text
    kinds = re.findall(r"\{exercise(?:-start)?\} ([\w ]+):", text)
    assert {"On paper", "Project"} <= set(kinds) <= {"On paper", "In code", "Explore", "Project"}
    assert ":class: predict" in text[: text.index("## Summary")]
    solutions = split_solutions(text)[1]
    assert len(solutions) == len(kinds) and all(":class: dropdown" in each for each in solutions)
    # The build runs `verify`, which tries a self-check on the solution, the stub and a mistake.
    self_checks = re.findall(r"@nb\.SelfCheck\ndef (\w+)", text)
    assert len(self_checks) == kinds.count("In code") + kinds.count("Project")
    assert self_checks == re.findall(r"(\w+)\.verify\(", "".join(solutions))


@pytest.mark.parametrize("name", TEACHING)
def test_a_chapter_ends_with_a_project_in_steps_that_has_a_plot(name):
    task, solution = TEXT[name].split("} Project: ")[1].split("{solution-start}")
    assert 20 <= int(re.search(r"Allow (\d+) minutes", task)[1]) <= 40
    assert "\n3. " in task and "@nb.SelfCheck" in task and "plt.show()" in solution


@pytest.mark.parametrize("name", EXECUTABLE)
def test_checks_and_plotting_are_hidden_and_print_nothing_for_the_reader(name):
    for cell, ran in zip(chapter_cells(name), stored(name).cells, strict=True):
        if {"hide-input", "remove-cell"} & set(cell.metadata.get("tags", [])):
            printed = "".join(output.get("text", "") for output in ran.outputs)
            assert all(line.startswith("✓") for line in printed.splitlines())
        else:
            assert not re.search(r"nb\.check|nb\.claim|plt\.show", cell.source)


def test_nothing_is_called_or_required_before_it_is_taught():
    order = re.findall(r"file: (\S+)", (BOOK / "_toc.yml").read_text(encoding="utf-8"))
    taught = {"le.trace": "learning-clock", "le.solve": "learning-clock", "lax.scan": "closed-loop"}
    taught |= {"le.optimise_schedule": "closed-loop", "envelope theorem": "control-primer"}
    for word, chapter in taught.items():
        assert next(name for name in order if name in TEACHING and word in TEXT[name]) == chapter
    for name in TEACHING:
        needs = re.search(r"Prerequisites:(.*?)Time:", TEXT[name], re.S)[1]
        assert set(re.findall(r"\{doc\}`(.+?)`", needs)) <= set(order[: order.index(name)])


def test_students_and_instructors_are_asked_for_one_background():
    asked = [
        re.search(r"need\s+calculus.*?NumPy", TEXT[n], re.S)[0] for n in ("index", "instructors")
    ]
    assert asked[0].split() == asked[1].split()


@pytest.mark.parametrize("name", EXECUTABLE)
def test_every_figure_has_a_caption_and_alt_text(name):
    for cell, ran in zip(chapter_cells(name), stored(name).cells, strict=True):
        if any("<Figure" in out.get("data", {}).get("text/plain", "") for out in ran.outputs):
            assert cell.metadata["mystnb"]["figure"]["caption"]
            assert cell.metadata["mystnb"]["image"]["alt"]


@pytest.mark.parametrize("name", EXECUTABLE)
def test_every_figure_has_a_digest(name):
    for output in (output for cell in stored(name).cells for output in cell.outputs):
        if re.search(r"<Figure|<figure", str(output.get("data"))):
            assert output.metadata["digest"]
