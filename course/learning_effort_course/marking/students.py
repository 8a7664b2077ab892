"""What is known of each student: the notebooks that were run, and the marks that were typed."""

import hashlib
import re
from dataclasses import dataclass, field

from ..problems import CodePart, ProblemSet, WrittenPart
from .results import Result
from .submissions import Cell

# A row with several notebooks shows the first of these that applies to one of them.
STATUSES = ("timed out", "crashed", "marked", "empty")


@dataclass
class Work:
    """One student's work on one set.

    Attributes:
        file: Its path within the folder of submissions.
        digest: Changes when the notebook's cells do.
        settings: Changes when the hidden tests or the time limit do.
        result: None if a person gave marks without a notebook that could be run.
        typed: The marks that a person gave, by part.
        outdated: Whether they gave them for an earlier version of the notebook.
        answers: What the student wrote, by part.
    """

    file: str = ""
    digest: str = ""
    settings: str = ""
    result: Result | None = None
    typed: dict[str, float] = field(default_factory=dict)
    outdated: bool = False
    answers: dict[str, list[Cell]] = field(default_factory=dict)

    def automatic(self, part: CodePart | WrittenPart) -> float | None:
        earned = self.result.points.get(part.name) if self.result else None
        return None if earned is None else sum(earned)

    def points(self, part: CodePart | WrittenPart) -> float | None:
        return self.typed.get(part.name, self.automatic(part))

    def total(self, problems: ProblemSet) -> float:
        return sum(self.points(part) or 0 for part in problems.parts)


@dataclass
class Student:
    """One row of the marks.

    Attributes:
        work: By the name of the set.
        refused: A sentence on each file that could not be marked.
        doubts: A sentence on each thing that a person should check.
        remarks: The comment and any other columns that a person added, by heading.
    """

    name: str
    work: dict[str, Work] = field(default_factory=dict)
    refused: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    remarks: dict[str, str] = field(default_factory=dict)

    @property
    def id(self) -> str:
        """Unlike a name such as 00123, this survives a spreadsheet."""
        return "id-" + hashlib.sha256(self.name.encode()).hexdigest()[:10]

    @property
    def feedback(self) -> str:
        """The id keeps apart names that differ only in case or punctuation."""
        readable = "-".join(re.findall(r"\w+", self.name))[:40] or "student"
        return f"feedback/{readable}.{self.id}.html"

    @property
    def status(self) -> str:
        if not self.work:
            return "not marked"
        found = [work.result.status for work in self.work.values() if work.result]
        return "check" if self.doubts else min(found, key=STATUSES.index, default="marked")

    @property
    def reason(self) -> str:
        outcomes = [
            f"In {name}: {work.result.reason}" if len(self.work) > 1 else work.result.reason
            for name, work in self.work.items()
            if work.result
        ]
        overruled = [
            f"The mark for {name} {part} was changed by hand."
            for name, work in self.work.items()
            for part in work.typed
            if work.result and part in work.result.points
        ]
        return " ".join(self.doubts + outcomes + overruled + self.refused)
