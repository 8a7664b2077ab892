"""`learning-effort book DIR --chapters ...`."""

import re

import pytest
from bs4 import BeautifulSoup
from chapters import BOOK, TEACHING, TEXT
from pages.routes import in_order

from learning_effort.cli import main


def pages_in(folder):
    return {path.stem: path.read_text(encoding="utf-8") for path in folder.glob("*.md")}


@pytest.mark.parametrize("spelling", [["rats", "hjb"], ["hjb,", "Rats.html"], ["rats.md,hjb,rats"]])
def test_a_course_has_its_chapters_and_their_prerequisites_in_order(tmp_path, spelling):
    assert main(["book", str(tmp_path), "--chapters", *spelling]) == 0
    chapters = " ".join(name for name in in_order(tmp_path) if name in TEACHING)
    assert chapters == "framework closed-loop learning-clock control-primer hjb strategies rats"
    assert sorted(in_order(tmp_path)) == sorted(pages_in(tmp_path))


@pytest.mark.parametrize("name", ["rat", "glossary", ","])
def test_an_unknown_chapter_is_refused_before_anything_is_written(tmp_path, capsys, name):
    assert main(["book", str(tmp_path / "course"), "--chapters", name]) == 1
    assert re.search("no chapter is called .*choose from framework, ", capsys.readouterr().err)
    assert not (tmp_path / "course").exists()


@pytest.mark.parametrize("name", TEACHING)
def test_every_reference_in_a_course_has_its_target(tmp_path, name):
    main(["book", str(tmp_path), "--student", "--chapters", name])
    pages = pages_in(tmp_path)
    text = "\n".join(pages.values())
    for role, target in re.findall(r"\{([\w:]+)\}`([^`]+)`", text):
        if role in ("doc", "route"):
            assert set(target.split()) <= pages.keys()
        elif role in ("eq", "numref"):
            assert f"$$ ({target})" in text or f"name: {target}\n" in text
        else:
            assert role in ("cite:p", "cite:t", "glue:text"), "selection.py must learn this role"
    assert not re.search(r"\]\([\w-]+\.md", text), "selection.py must learn such links"
    assert name in pages


def test_a_course_of_every_chapter_changes_none(tmp_path):
    main(["book", str(tmp_path), "--chapters", *TEACHING])
    assert [name for name in TEACHING if pages_in(tmp_path)[name] != TEXT[name]] == []


@pytest.mark.slow
def test_a_course_builds_without_a_warning_or_a_dead_link(tmp_path, build_copy):
    main(["book", str(tmp_path), "--student", "--chapters", "framework"])
    site = build_copy(tmp_path)
    built = {
        path.name: BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")
        for path in site.glob("*.html")
    }
    for name, page in built.items():
        for link in page.select("article a[href]:not([href^=http])"):
            file, _, anchor = link["href"].partition("#")
            assert not anchor or built[file or name].find(id=anchor), (name, link)
            assert (site / file).exists(), (name, link)
    assert "Discounting the future (in the full book)" in built["glossary.html"].text
    assert "lists only the claims" in built["reproduction.html"].text


def test_the_page_for_instructors_lists_every_name_in_order():
    table = TEXT["instructors"].split("| Part | Names |")[1].split("\n\n")[0]
    assert re.findall(r"`(.+?)`", table) == [name for name in in_order(BOOK) if name in TEACHING]
