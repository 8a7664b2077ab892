"""The learning-effort-course command. Each package beside this file adds its own subcommands."""

import argparse
import sys
from collections.abc import Sequence

from .marking import command as marking
from .slides import command as slides


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="learning-effort-course", description="Teach a course from the book Learning effort."
    )
    commands = parser.add_subparsers(required=True)
    slides.add_to(commands)
    marking.add_to(commands)
    options = vars(parser.parse_args(argv))
    try:
        print(options.pop("action")(**options))
    except ModuleNotFoundError as error:
        return _fail(f"{error.name} is missing; install learning-effort with its course extra")
    except (ValueError, OSError) as error:
        return _fail(str(error))
    return 0


def _fail(message: str) -> int:
    print(f"learning-effort-course: error: {message}", file=sys.stderr)
    return 1
