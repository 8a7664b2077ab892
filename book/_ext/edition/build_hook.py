"""Hatchling calls this as it builds a course's package, to put the course's pages inside."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Listed by name, so that homework or marks that lie in the same folder are never packed.
BOOK = ("*.md", "_config.yml", "_toc.yml", "references.bib", "constraints.txt", "_ext", "_static")


class AddPages(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        for pattern in BOOK:
            for path in Path(self.root).glob(pattern):
                build_data["force_include"][str(path)] = f"learning_effort/_book/{path.name}"
