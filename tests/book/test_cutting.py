"""Cutting solutions out of MyST however they are spelt, and writing out the copy."""

import json
import os
import random
import stat

import pytest
from docutils import nodes
from docutils.core import publish_doctree
from docutils.parsers.rst import Directive, directives
from myst_parser.parsers.docutils_ import Parser

from learning_effort.notebook import editions
from learning_effort.notebook.editions import split_solutions, without_solutions, write_book

SPELLINGS = {
    "plain": "```{solution} e\nANSWER\n```",
    "longer fence": "````{solution} e\nANSWER\n```python\nANSWER\n```\nANSWER\n````",
    "colons": ":::{solution} e\n```python\nANSWER\n```\n:::",
    "tildes": "~~~{solution} e\nANSWER\n~~~",
    "spaces and capitals": "  ``` {Solution} e\n  ANSWER\n  ```  ",
    "gated": "```{solution-start} e\n```\n```{code-cell}\nANSWER\n```\n```{solution-end}\n```",
    "gated, mixed": ":::{solution-start} e\n:::\n\nANSWER\n\n````{solution-end}\n\n````",
    "in a box": "::::{note}\n:class: tip\n\n:::{solution} e\nANSWER\n:::\n::::",
    "in a division": "::::aside\n```{solution} e\nANSWER\n```\n::::",
    "in a list": "1. Add.\n\n    ```{solution} e\n    ANSWER\n    ```",
    "in a quotation": "> ```{solution} e\n> ANSWER\n> ```",
}


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_solution_is_cut_and_all_else_is_kept(spelling, newline):
    page = f"---\na: b\n---\n# Title\n\nBefore\u2028\f.\n\n{SPELLINGS[spelling]}\n\nAfter.\n"
    rest = without_solutions(page := page.replace("\n", newline))
    assert "ANSWER" not in rest and "olution" not in rest
    assert rest.startswith(page[: page.index(".")]) and rest.endswith(f"{newline}After.{newline}")


def random_blocks(rng, depth, words):
    blocks = []
    for _ in range(rng.randint(1, 3)):
        if depth == 0 or rng.random() < 0.3:
            blocks.append(f"word{next(words)}")
            continue
        fence, name = rng.choice("`~:") * (2 + depth), rng.choice(["{solution}", "{note}"])
        block = f"{fence}{name}\n\n{random_blocks(rng, depth - 1, words)}\n{fence}"
        first, others = rng.choice([("", ""), ("> ", "> "), ("- Item.\n\n  ", "  ")])
        blocks.append(first + block.replace("\n", "\n" + others))
    return "\n\nText.\n\n".join(blocks)


def test_what_is_cut_is_what_the_books_own_parser_takes_for_a_solution(monkeypatch):
    class Unseen(Directive):
        has_content = True

        def run(self):
            return []

    monkeypatch.setitem(directives._directives, "solution", Unseen)
    settings = {"myst_enable_extensions": ["colon_fence"], "report_level": 5}
    rng, cut = random.Random(0), 0
    for _ in range(100):
        page = random_blocks(rng, 3, iter(range(1000))) + "\n"
        tree = publish_doctree(page, parser=Parser(), settings_overrides=settings)
        shown = [text for text in tree.findall(nodes.Text) if text.startswith("word")]
        assert [word for word in without_solutions(page).split() if "word" in word] == shown
        cut += page.count("word") - len(shown)
    assert cut > 100


@pytest.mark.parametrize(
    "page, cause",
    [
        ("Text.\n\n```{solution-start} e\n```\nANSWER\n", "starts on line 3 has no end"),
        ("ANSWER\n```{solution-end}\n```\n", "line 2 is out of place"),
        ("```{solution-start} e\n```\n" * 2 + "```{solution-end}\n```\n", "line 3 is out of place"),
        ("```{eval-rst}\n.. solution:: e\n\n   ANSWER\n```\n", "cannot be cut"),
        ("<div>\n```{solution} e\nANSWER\n```\n</div>\n", "cannot be cut"),
    ],
)
def test_a_solution_that_cannot_be_cut_is_an_error(page, cause):
    with pytest.raises(ValueError, match=cause):
        without_solutions(page)


def test_prose_may_mention_the_directive():
    page = "Write `{solution}` after a fence.\n"
    assert split_solutions(page) == (without_solutions(page), []) == (page, [])


@pytest.fixture
def sources(tmp_path, monkeypatch):
    (book := tmp_path / "book" / "week 1").mkdir(parents=True)
    (book / "page.md").write_text(f"{SPELLINGS['colons']}\n\nKept.\n", encoding="utf-8-sig")
    monkeypatch.setattr(editions, "book_sources", lambda: book.parent)
    return book.parent


def test_a_page_in_a_subfolder_is_cut(sources, tmp_path):
    write_book(tmp_path / "out", student=True)
    assert (tmp_path / "out/week 1/page.md").read_text(encoding="utf-8").split() == ["Kept."]


def test_a_notebook_with_a_solution_is_refused_by_name_and_nothing_is_written(sources, tmp_path):
    cells = [{"cell_type": "markdown", "source": SPELLINGS["plain"]}]
    (sources / "added.ipynb").write_text(json.dumps({"cells": cells}), encoding="utf-8")
    with pytest.raises(ValueError, match="added.ipynb: a solution cannot be cut"):
        write_book(tmp_path / "out", student=True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("student", [False, True])
def test_a_read_only_installation_gives_a_writable_copy(sources, tmp_path, student):
    installed = [sources, *sources.rglob("*")]
    for path in installed:
        os.chmod(path, 0o555)
    write_book(out := tmp_path / "out", student=student)
    modes = [path.stat().st_mode & stat.S_IWUSR for path in (out, *out.rglob("*"))]
    assert len(modes) == len(installed) and all(modes)
