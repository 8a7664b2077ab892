"""The learning-effort command. Heavy imports wait until they are needed."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NoReturn

from ..errors import ConvergenceError, PlanWarning


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"learning-effort: error: {message} (see --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    options = vars(_parser().parse_args(argv))
    del options["command"]
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", PlanWarning)
            print(options.pop("action")(**options), flush=True)
    except BrokenPipeError:
        # The reader left early, as `head` does. Stop Python from complaining again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, ConvergenceError) as error:
        if isinstance(error, OSError) and error.filename:
            error = OSError(f"{error.filename}: {error.strerror}")
        print("learning-effort: error:", *str(error).split(), file=sys.stderr)
        return 1
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        print(f"learning-effort: warning: {message}", file=sys.stderr)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="learning-effort", description="How fast to learn when it costs effort.")
    parser.add_argument("--version", action="version", version=version("learning-effort"))
    commands = parser.add_subparsers(required=True, dest="command")

    plan = commands.add_parser(
        "plan",
        help="turn one logged run into the optimal schedule",
        description="Find the schedule that maximises performance less beta * rate^2, summed over "
        "the run. This is a theory of costly learning, not a recipe for the lowest final loss.",
    )
    plan.set_defaults(action=_plan)
    plan.add_argument("log", type=Path, help="CSV, TSV, JSON, JSON Lines or xlsx; at most 500 MB")
    cost = plan.add_mutually_exclusive_group(required=True)
    cost.add_argument("--beta", type=float, metavar="B", help="the cost of effort")
    cost.add_argument(
        "--initial-rate", type=float, metavar="R", help="the rate you can afford; implies beta"
    )
    plan.add_argument(
        "--horizon", type=float, required=True, metavar="T", help="in the log's steps"
    )
    plan.add_argument("--discount", type=float, default=1.0, metavar="G", help="a step; default 1")
    _add_shared_options(plan)

    forecast = commands.add_parser(
        "forecast",
        help="forecast the final loss of schedules, from several logged runs",
        description="Fit the harm that gradient noise does, to runs of one model under different "
        "schedules. Forecast the final loss of the best schedule and of the usual ones.",
    )
    forecast.set_defaults(action=_forecast)
    forecast.add_argument("runs", type=Path, nargs="+", metavar="RUN", help="logs, as for plan")
    forecast.add_argument("--horizon", type=float, required=True, metavar="N", help="in steps")
    forecast.add_argument("--max-rate", type=float, metavar="R", help="default: the highest logged")
    forecast.add_argument(
        "--warmup",
        type=float,
        default=0,
        metavar="N",
        help="steps over which the rate rises from zero, in late logs and in every new schedule",
    )
    _add_shared_options(forecast)

    book = commands.add_parser("book", help="write out the book's sources")
    book.set_defaults(action=_book)
    book.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    book.add_argument("--student", action="store_true", help="leave out the solutions")
    book.add_argument("--chapters", nargs="+", metavar="NAME", help="these and their prerequisites")

    opening = commands.add_parser("open", help="open a chapter as a notebook in JupyterLab")
    opening.set_defaults(action=_open)
    opening.add_argument("chapter", nargs="?", default="framework", help="default: the first")
    return parser


def _add_shared_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", dest="as_json", help="print a JSON object")
    command.add_argument(
        "--output", type=Path, metavar="FILE", help="save the schedule: JSON for .json, else CSV"
    )
    command.add_argument("--plot", type=Path, metavar="FILE", help="save a .png, .svg or .pdf")
    reading = command.add_argument_group("reading the log")
    reading.add_argument("--rate", type=float, metavar="R", help="a constant learning rate")
    for role in ("step", "rate", "loss", "performance"):
        reading.add_argument(f"--{role}-column", metavar="NAME", help=f"the {role}'s column")
    reading.add_argument("--count-rows", action="store_true", help="use the row number as the step")
    reading.add_argument("--encoding", metavar="NAME", help="such as cp1251; usually detected")


def _plan(**options: Any) -> str:
    from .planning import report

    return report(**options)


def _forecast(**options: Any) -> str:
    from .forecasting import report

    return report(**options)


def _open(chapter: str) -> str:
    from ..notebook.editions import book_tool

    if not find_spec("jupyterlab") or not find_spec("jupyter_book"):
        raise ValueError('this needs the book extra: pip install ".[book]"')
    return book_tool("lab").open_chapter(chapter)


def _book(**options: Any) -> str:
    from ..notebook.editions import book_tool

    return book_tool("edition").write(**options)
