"""What a problem set consists of, whichever grader marks it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    """Code that runs after the student's cells, and raises an exception if their answer is wrong.

    Attributes:
        points: What passing earns.
        requirement: One sentence on what it tests, for the feedback. It gives away no answer.
        code: Python that needs only NumPy, SciPy and the names that the student had to define.
    """

    points: int
    requirement: str
    code: str


@dataclass(frozen=True)
class CodePart:
    """A part that the grader marks.

    Attributes:
        name: A short identifier, unique in its set, which heads a column of the marks.
        title: Its heading in the notebook.
        minutes: How long we expect a student to need.
        prompt: The task, in Markdown with mathematics between dollar signs.
        starter: The code cell that the student gets.
        solution: The code cell that the instructor gets.
        example: A cell with which students try their answer on a case that earns no marks.
        checks: The hidden tests.
    """

    name: str
    title: str
    minutes: int
    prompt: str
    starter: str
    solution: str
    example: str
    checks: tuple[Check, ...]

    @property
    def points(self) -> int:
        return sum(check.points for check in self.checks)


@dataclass(frozen=True)
class WrittenPart:
    """A derivation or an explanation, which a person marks.

    Attributes:
        name: As for `CodePart`, and likewise `title`, `minutes` and `prompt`.
        solution: A model answer, in Markdown.
        rubric: The points for each thing that an answer should contain. Students do not see it.
        experiment: A code cell, given to everyone, whose result the answer has to explain.
    """

    name: str
    title: str
    minutes: int
    prompt: str
    solution: str
    rubric: tuple[tuple[int, str], ...]
    experiment: str = ""

    @property
    def points(self) -> int:
        return sum(points for points, _ in self.rubric)


@dataclass(frozen=True)
class ProblemSet:
    """One notebook.

    Attributes:
        name: The notebook's name without its ending, such as `set-1`.
        title: Its heading.
        introduction: The setting, in Markdown, with the chapters to read first.
        setup: The first code cell, with the imports and the given numbers.
        parts: In the order in which they are answered.
    """

    name: str
    title: str
    introduction: str
    setup: str
    parts: tuple[CodePart | WrittenPart, ...]
