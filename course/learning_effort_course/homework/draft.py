"""What the three sets share: filling in their templates, and running their model solutions.

A set's folder in `templates` holds

- `model.jinja`, which names the variant's formulae, in LaTeX and in Python, for the other files;
- `introduction.md`;
- for a code part, its prompt `NAME.md` and its solution `NAME.py.jinja`, which defines `my_NAME`;
- for a written part, `NAME.md`, which sets its `prompt`, `answer` and `rubric`;
- `experiment.py.jinja`, the body of the experiment that students explain.
"""

import ast
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import jinja2
import numpy as np

from learning_effort_course.problems import Check, CodePart, ProblemSet, WrittenPart

from .checks import Cases, check_code, percent, rounded

# LaTeX is full of double braces, so a value goes between << and >>.
TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    variable_start_string="<<",
    variable_end_string=">>",
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters["figures"] = lambda value, digits=3: f"{value:#.{digits}g}".rstrip(".")

SETUP = "import matplotlib.pyplot as plt\nimport numpy as np"


class Draft(ABC):
    """One variant of a set, with one draw of its numbers.

    Attributes:
        name: The set's name, and that of its folder of templates.
        choices: The options for each structural choice. A variant takes one of each.
        functions: The code parts whose solutions give the results and the expected answers.
        values: The variant, its numbers and its formulae.
        solved: What the model solutions define.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    choices: ClassVar[dict[str, tuple[object, ...]]]
    functions: ClassVar[tuple[str, ...]]

    def __init__(self, variant: dict[str, object], random: np.random.Generator) -> None:
        self.random = random
        self.values: dict[str, Any] = dict(variant)
        self.values |= self.numbers()
        self.values |= self._exports("model.jinja")
        self.solved: dict[str, Any] = {"np": np}
        for name in self.functions:
            exec(self._render(f"{name}.py.jinja"), self.solved)

    @abstractmethod
    def numbers(self) -> dict[str, Any]:
        """Draw the model's constants, and the settings of the experiment."""

    @abstractmethod
    def measure(self) -> dict[str, Any]:
        """Compute the results that the explanation quotes."""

    @abstractmethod
    def is_clear(self) -> bool:
        """Whether the results show what the model answer says that they do, by a wide margin."""

    @abstractmethod
    def parts(self) -> tuple[CodePart | WrittenPart, ...]:
        """Draw the hidden cases, and make the parts."""

    @cached_property
    def results(self) -> dict[str, Any]:
        return self.measure()

    def problem_set(self) -> ProblemSet:
        parts = self.parts()
        introduction = self._render("introduction.md", minutes=sum(part.minutes for part in parts))
        return ProblemSet(self.name, self.title, introduction, SETUP, parts)

    def between(self, low: float, high: float) -> float:
        """A random number that is short enough to copy by hand."""
        return round(float(self.random.uniform(low, high)), 2)

    def code_part(
        self,
        name: str,
        title: str,
        *,
        minutes: int,
        tolerance: float,
        example: str,
        hidden: Sequence[Cases],
        exact_example: str = "",
        **extra: Any,
    ) -> CodePart:
        solution = self._render(f"{name}.py.jinja", **extra)
        shown = _shown(eval(exact_example or example, self.solved))
        return CodePart(
            name=name,
            title=title,
            minutes=minutes,
            prompt=self._render(f"{name}.md", accuracy=percent(tolerance), **extra),
            starter=_starter(solution, f"my_{name}"),
            solution=solution,
            example=f'print("Yours:   ", {example})\nprint("Expected:", "{shown}")',
            checks=tuple(self._check(cases, tolerance) for cases in hidden),
        )

    def written_part(
        self, name: str, title: str, *, minutes: int, needs: Sequence[str] = ()
    ) -> WrittenPart:
        """A part with an experiment `needs` some of the student's functions."""
        text = self._exports(f"{name}.md", **self.results)
        rubric = re.findall(r"(?ms)^(\d+): (.*?)(?=^\d+: |\Z)", text["rubric"])
        experiment = ""
        if needs:
            body = self._render("experiment.py.jinja", **self.results)
            experiment = TEMPLATES.get_template("experiment.py.jinja").render(
                body=body, needs=needs
            )
        return WrittenPart(
            name=name,
            title=title,
            minutes=minutes,
            prompt=text["prompt"].strip(),
            solution=text["answer"].strip(),
            rubric=tuple((int(points), " ".join(item.split())) for points, item in rubric),
            experiment=experiment,
        )

    def _check(self, cases: Cases, tolerance: float) -> Check:
        answers = [eval(call, self.solved) for call in cases.exact or cases.calls]
        return Check(cases.points, cases.requirement, check_code(cases.calls, answers, tolerance))

    def _render(self, file: str, **extra: Any) -> str:
        return TEMPLATES.get_template(f"{self.name}/{file}").render(self.values | extra).strip()

    def _exports(self, file: str, **extra: Any) -> dict[str, Any]:
        module = TEMPLATES.get_template(f"{self.name}/{file}").make_module(self.values | extra)
        return {name: value for name, value in vars(module).items() if not name.startswith("_")}


def _starter(solution: str, function: str) -> str:
    """The solution's signature and docstring, and nothing else of it."""
    (node,) = (
        node
        for node in ast.parse(solution).body
        if isinstance(node, ast.FunctionDef) and node.name == function
    )
    signature = f"def {function}({ast.unparse(node.args)}):"
    return f'{signature}\n    """{ast.get_docstring(node)}"""\n    # Write your code here.'


def _shown(answer: Any) -> object:
    """An example's answer, with its real numbers cut to five digits."""
    if isinstance(answer, tuple):
        return tuple(_shown(item) for item in answer)
    return answer if isinstance(answer, list) else rounded(answer, 5)
