"""Make a copy of the book into a repository that pip installs and GitHub publishes.

The library is on no package index, so the copy carries its own. The package that it builds holds
that copy's pages and no others, so one built from a student edition holds no solutions.
"""

import json
import re
from importlib.metadata import distribution
from pathlib import Path
from string import Template

import learning_effort
from learning_effort.notebook.editions import copy_writable

TEMPLATES = Path(__file__).with_name("templates")
FILES = {
    "pages.yml": ".github/workflows/pages.yml",
    "gitignore": ".gitignore",
    "project.toml": "pyproject.toml",
}


def add_repository_files(folder: Path) -> None:
    copy_writable(Path(learning_effort.__file__).parent, folder / "_package" / "learning_effort")
    installed = distribution("learning-effort")
    if (licence := installed.read_text("licenses/LICENSE")) is None:
        raise FileNotFoundError("this installation holds no licence; reinstall learning-effort")
    (folder / "LICENSE").write_text(licence, encoding="utf-8")
    facts = {
        name.replace("-", "_"): json.dumps(installed.metadata[name])
        for name in ("version", "summary", "requires-python", "license-expression")
    }
    for extra in ("required", "book", "pdf"):
        facts[extra] = json.dumps(_requirements(installed.requires or [], extra), indent=4)
    for template, name in FILES.items():
        text = Template((TEMPLATES / template).read_text(encoding="utf-8")).safe_substitute(facts)
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def _requirements(lines: list[str], extra: str) -> list[str]:
    parts = (re.split(r"; extra == ['\"](\w+)['\"]$", line) + ["required"] for line in lines)
    return [requirement for requirement, group, *_ in parts if group == extra]
