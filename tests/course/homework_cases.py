"""Seeds that cover every variant of the homework, and marking by plain `exec`.

HOMEWORK_SEEDS=100 tests that many seeds instead.
"""

import itertools
import os
from functools import cache

import pytest
from learning_effort_course.homework.beyond import BeyondSet
from learning_effort_course.homework.drawing import choose_variant, draw, generator
from learning_effort_course.homework.law import LawSet
from learning_effort_course.homework.results import ResultsSet
from learning_effort_course.problems import CodePart

# The choices that decide which derivation and explanation a set has. Every combination of them is
# tested, and every option of the others.
MAIN = {LawSet: ("cost", "ending"), ResultsSet: ("timing",), BeyondSet: ("obstacle",)}


def variant_of(recipe, seed):
    return choose_variant(recipe, generator(seed, recipe.name))


def seeds(recipe):
    """The first seeds that each bring something new, until nothing is left to cover."""
    if count := os.environ.get("HOMEWORK_SEEDS"):
        return [f"seed {number}" for number in range(int(count))]
    wanted = set(itertools.product(*(recipe.choices[name] for name in MAIN[recipe])))
    wanted |= {(name, option) for name, options in recipe.choices.items() for option in options}
    found = []
    for seed in (f"seed {number}" for number in itertools.count()):
        variant = variant_of(recipe, seed)
        brought = wanted & {tuple(variant[name] for name in MAIN[recipe]), *variant.items()}
        if brought:
            found.append(seed)
        if not (wanted := wanted - brought):
            return found


def each_seed(*recipes):
    cases = [
        pytest.param(recipe, seed, id=f"{recipe.name}, {seed}")
        for recipe in recipes or MAIN
        for seed in seeds(recipe)
    ]
    return pytest.mark.parametrize(("recipe", "seed"), cases)


@cache
def drawn(recipe, seed):
    draft = draw(recipe, seed)
    return draft, draft.problem_set()


def twin(recipe, seed):
    """Another seed that draws the very same variant."""
    others = (f"{seed}, year {year}" for year in itertools.count())
    return next(other for other in others if variant_of(recipe, other) == variant_of(recipe, seed))


def code_parts(problem_set):
    return [part for part in problem_set.parts if isinstance(part, CodePart)]


def run(*cells, **names):
    for cell in cells:
        exec(cell, names)
    return names


def solved(problem_set):
    return run(problem_set.setup, *(part.solution for part in code_parts(problem_set)))


def failures(checks, names):
    """The message of each check that fails. Any error but a failed assertion is raised."""
    messages = []
    for check in checks:
        try:
            exec(check.code, dict(names))
        except AssertionError as error:
            messages.append(str(error))
    return messages


def marks(problem_set, names, errors=AssertionError):
    earned = 0
    for part in code_parts(problem_set):
        for check in part.checks:
            try:
                exec(check.code, dict(names))
                earned += check.points
            except errors:
                pass
    return earned
