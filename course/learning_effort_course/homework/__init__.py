"""Three problem sets, one for each lecture, whose models and numbers are drawn from a seed."""

from learning_effort_course.problems import ProblemSet


def problem_sets(seed: str) -> tuple[ProblemSet, ...]:
    """Return `set-1`, `set-2` and `set-3` for this seed, which may be any text that is not blank.

    The sets do not hold the seed. Keep it secret, since anyone who has it can make the solutions.
    """
    from .beyond import BeyondSet
    from .drawing import draw
    from .law import LawSet
    from .results import ResultsSet

    return tuple(draw(recipe, seed).problem_set() for recipe in (LawSet, ResultsSet, BeyondSet))
