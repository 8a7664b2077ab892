"""The homework and grade subcommands."""

import sys
from pathlib import Path
from typing import Any

SAFE_SEED_LENGTH = 16
SEED_WARNING = (
    "The generator of the problems is public, so anyone who guesses the seed gets the solutions. "
    f"Use at least {SAFE_SEED_LENGTH} random characters, and keep them secret."
)
CODE_WARNING = (
    "Marking runs the students' code with your rights, and not in a sandbox. That code can read, "
    "change or send anything that you can, including the solutions and the marks. Mark in a "
    "separate account or virtual machine that holds nothing else of value."
)


def add_to(commands: Any) -> None:
    summary = "Write the problem sets as notebooks, and their solutions apart from them."
    parser = commands.add_parser("homework", help=summary, description=f"{summary} {SEED_WARNING}")
    parser.add_argument("--seed", required=True, help="a secret text that chooses the problems")
    parser.add_argument("output", type=Path, help="the folder for students/ and instructor/")
    parser.set_defaults(action=_homework)

    summary = "Mark a folder of handed-in notebooks. This runs the students' code."
    parser = commands.add_parser("grade", help=summary, description=CODE_WARNING)
    parser.add_argument("homework", type=Path, help="the folder that the homework command wrote")
    parser.add_argument(
        "submissions", type=Path, help="a folder with a notebook or a subfolder for each student"
    )
    parser.add_argument("output", type=Path, help="the folder for the marks and the feedback")
    parser.add_argument(
        "--timeout",
        type=int,
        default=30,
        metavar="S",
        help="the seconds allowed for each cell and each hidden test (default: %(default)s)",
    )
    parser.add_argument(
        "--again", action="store_true", help="also run notebooks that have not changed"
    )
    parser.set_defaults(action=_grade)


def _homework(seed: str, output: Path) -> str:
    if not seed.strip():
        raise ValueError(f"the seed is empty. {SEED_WARNING}")
    from ..homework import problem_sets
    from .homework_folder import write_homework

    write_homework(problem_sets(seed), seed, output)
    if len(seed) < SAFE_SEED_LENGTH:
        _tell(f"Warning: this seed is short. {SEED_WARNING}")
    return (
        f"Hand out the notebooks in {output / 'students'}.\n"
        f"Keep {output / 'instructor'} and the seed to yourself: either gives the solutions."
    )


def _grade(homework: Path, submissions: Path, output: Path, timeout: int, again: bool) -> str:
    if timeout < 1:
        raise ValueError(f"--timeout must be at least 1 second, not {timeout}")
    from .grade import grade

    _tell(f"Warning: {CODE_WARNING}")
    return grade(homework, submissions, output, timeout=timeout, again=again, progress=_tell)


def _tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
