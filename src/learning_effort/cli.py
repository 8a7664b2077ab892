"""The learning-effort command, and its reports. Heavy imports wait until they are needed."""

import argparse
import io
import json
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from .errors import ConvergenceError, PlanWarning
from .logs.columns import described

if TYPE_CHECKING:
    from .logs.planning import LogPlan

CAVEAT = (
    "This balances effort against performance. It is not a recipe for the lowest final loss:\n"
    "noisy training gains from a falling rate in ways that one learning curve cannot show."
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"learning-effort: error: {message} (see --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", PlanWarning)
            print(arguments.action(arguments), flush=True)
    except BrokenPipeError:
        # The reader left early, as `head` does. Stop Python from complaining again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, ConvergenceError) as error:
        if isinstance(error, OSError) and error.filename:
            error = OSError(f"{error.filename}: {error.strerror}")
        print("learning-effort: error:", *str(error).split(), file=sys.stderr)
        return 1
    for warning in caught:
        print(f"learning-effort: warning: {warning.message}", file=sys.stderr)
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
    plan.add_argument("--json", action="store_true", help="print the plan as one JSON object")
    plan.add_argument(
        "--output", type=Path, metavar="FILE", help="save the schedule: JSON for .json, else CSV"
    )
    plan.add_argument("--plot", type=Path, metavar="FILE", help="save a .png, .svg or .pdf")
    reading = plan.add_argument_group("reading the log")
    reading.add_argument("--rate", type=float, metavar="R", help="a constant learning rate")
    for role in ("step", "rate", "loss", "performance"):
        reading.add_argument(f"--{role}-column", metavar="NAME", help=f"the {role}'s column")
    reading.add_argument("--count-rows", action="store_true", help="use the row number as the step")
    reading.add_argument("--encoding", metavar="NAME", help="such as cp1251; usually detected")

    book = commands.add_parser("book", help="write out the book's sources")
    book.set_defaults(action=_book)
    book.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    book.add_argument("--student", action="store_true", help="leave out the solutions")
    return parser


def _plan(arguments: argparse.Namespace) -> str:
    from .logs.planning import plan_from_log

    options = vars(arguments).copy()
    for name in ("command", "action", "json"):
        del options[name]
    log, output, plot = (options.pop(name) for name in ("log", "output", "plot"))
    paths = [path.resolve() for path in (log, output, plot) if path]
    if len(set(paths)) < len(paths):
        raise ValueError("the log, --output and --plot must be different files")
    plan = plan_from_log(log, **options)
    files = {}
    if output:
        text = _as_json(plan) if output.suffix.lower() == ".json" else _as_csv(plan)
        files[output] = text.encode("utf-8")
    if plot:
        with _plain_matplotlib():
            files[plot] = _as_picture(plan, plot)
    _write_all_or_none(files)
    return _as_json(plan) if arguments.json else _summary(plan)


@contextmanager
def _plain_matplotlib() -> Iterator[None]:
    """A user's settings may ask for LaTeX, or for a backend that is not installed here."""
    backend = {name: os.environ.pop(name) for name in {"MPLBACKEND"} & os.environ.keys()}
    from matplotlib import style

    os.environ.update(backend)
    with style.context("default"):
        yield


def _write_all_or_none(files: dict[Path, bytes]) -> None:
    drafts = {}
    try:
        for path, content in files.items():
            if path.exists() and not path.is_file():
                raise OSError(f"cannot write {path}: it is not an ordinary file")
            target = path.resolve()
            drafts[target] = target.with_name(f".{target.name}.{os.getpid()}.draft")
            try:
                drafts[target].write_bytes(content)
            except OSError as error:
                raise OSError(f"cannot write {path}: {error.strerror}") from None
        for target, draft in drafts.items():
            draft.replace(target)
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()


def _book(arguments: argparse.Namespace) -> str:
    from .notebook.editions import write_book

    write_book(arguments.folder, student=arguments.student)
    return f"Wrote the book. With the book extra installed: jupyter-book build {arguments.folder}"


def _summary(plan: "LogPlan") -> str:
    final = plan.start + plan.performance[-1]
    is_loss = "loss" in plan.log.columns
    bound, capped = (
        ("at most ", ", the fastest that the log covers,") if plan.flat_is_capped else ("", "")
    )
    lines = {
        "read": f"{len(plan.log.step):,} rows ({described(plan.log.columns)})",
        "beta": f"{plan.beta:.6g}",
        "initial rate": f"{plan.rate[0]:.4g}",
        "final performance": f"{plan.performance[-1]:.4g} above the start "
        + (f"(loss {-final:.4g})" if is_loss else f"(value {final:.4g})"),
        "reward": f"{plan.reward:.6g}",
        "gain over best flat rate": f"{bound}{plan.reward - plan.flat.reward:.4g} "
        f"(a flat {plan.flat.rate[0]:.4g}{capped} earns {plan.flat.reward:.6g})",
    }
    return "\n".join([*(f"{label + ':':26}{text}" for label, text in lines.items()), "", CAVEAT])


def _as_json(plan: "LogPlan") -> str:
    fields = {
        "reward": plan.reward,
        "beta": plan.beta,
        "horizon": plan.objective.horizon,
        "discount": plan.objective.discount,
        "residual": plan.residual,
        "flat_rate": float(plan.flat.rate[0]),
        "flat_reward": plan.flat.reward,
        "flat_is_capped": plan.flat_is_capped,
        "columns": plan.log.columns,
        "time": plan.time.tolist(),
        "rate": plan.rate.tolist(),
        "performance": plan.performance.tolist(),
    }
    return json.dumps(fields, allow_nan=False)


def _as_csv(plan: "LogPlan") -> str:
    rows = zip(plan.time, plan.rate, plan.performance, strict=True)
    return "time,rate,performance\n" + "".join("{:.10g},{:.10g},{:.10g}\n".format(*r) for r in rows)


def _as_picture(plan: "LogPlan", path: Path) -> bytes:
    """The fit over the data, beside the schedule. The file's ending chooses the format."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), dpi=130, layout="constrained")
    fit, schedule = figure.subplots(1, 2)
    log, thin = plan.log, len(plan.log.step) // 5000 + 1
    measure, sign = ("loss", -1) if "loss" in log.columns else ("performance", 1)
    fit.plot(log.clock[::thin], sign * log.performance[::thin], ".", c="0.65", ms=3, label="log")
    fitted = sign * (plan.start + plan.curve.performance)
    fit.plot(plan.curve.clock, fitted, color="black", lw=1, label="fit")
    fit.axvline(plan.clock[-1], color="#D55E00", linestyle=":", label="where the plan ends")
    fit.set(xlabel="learning clock (summed rate)", ylabel=measure)
    schedule.plot(plan.time, plan.rate, color="#D55E00", label="optimal")
    schedule.plot(plan.flat.time, plan.flat.rate, color="#0072B2", label="best flat")
    schedule.set(xlabel="step", ylabel="learning rate")
    fit.legend(frameon=False)
    schedule.legend(frameon=False)
    image = io.BytesIO()
    figure.savefig(image, format=path.suffix[1:] or "png")
    return image.getvalue()
