"""Statements of the paper, and the one rule that gives each its verdict."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .records import publish

VERDICTS = {
    "reproduced": "reproduced",
    "reproduced with a change": "changed",
    "partly": "partly",
    "not reproduced": "not",
}
#: How near counts as a match, for what the paper derives exactly and for all else.
EXACT, APPROXIMATE = 0.05, 0.10


class Change(NamedTuple):
    """A stated setting that we altered, and the same criteria tried again after altering it."""

    what: str
    criteria: Mapping[str, Any]


def matches(ours: ArrayLike, theirs: ArrayLike, *, exact: bool = False) -> bool:
    """Whether no difference exceeds the report's tolerance, as a share of their largest value."""
    difference = np.abs(np.subtract(ours, theirs)).max()
    return bool(difference <= (EXACT if exact else APPROXIMATE) * np.abs(theirs).max())


def verdict(as_stated: Sequence[bool], after_change: Sequence[bool] = ()) -> str:
    if all(as_stated):
        return "reproduced"
    if after_change and all(after_change):
        return "reproduced with a change"
    return "partly" if any([*as_stated, *after_change]) else "not reproduced"


def claim(
    name: str,
    *,
    paper: str,
    ours: str,
    criteria: Mapping[str, Any],
    spread: str = "",
    chosen: str = "",
    change: Change | None = None,
    stress: str = "",
    plot: str = "",
    wrong: Mapping[str, Mapping[str, Any]] | None = None,
    does_not_show: str = "",
) -> None:
    """Compare a statement of the paper with our result, and record it for the report.

    Only ``criteria`` and ``change`` decide the verdict. No verdict stops the build.

    Args:
        name: The claim's id.
        paper: What the paper says, in our words.
        ours: What we found.
        criteria: Each part of the statement, with whether it held at the paper's settings. Give
            one outcome for each seed if it depends on random draws; most must hold.
        spread: How the result varies over seeds and over the chosen settings.
        chosen: The settings that the paper leaves open, as we chose them.
        change: What happens once we alter a setting that the paper states.
        stress: Our own tests, beyond what the paper claims.
        plot: The name of the figure that the report shows with it.
        wrong: For each of some wrong models, its name and its outcomes on the same criteria.
        does_not_show: What passing leaves open. It is required if a wrong model meets every
            criterion, or if some criterion rejects no wrong model.
    """
    if not criteria:
        raise ValueError(f"claim {name} needs at least one criterion")
    if change and list(change.criteria) != list(criteria):
        raise ValueError(f"claim {name} must be held to the same criteria after the change")
    stated, changed = _judged(criteria), _judged(change.criteria if change else {})
    result = verdict([met for _, met in stated], [met for _, met in changed])
    rejections = _rejections(name, criteria, wrong or {})
    passing = _unrejected(wrong or {}, rejections)
    if (passing or not all(models for _, models in rejections)) and not does_not_show:
        raise ValueError(
            f"claim {name} must say what it does not show. The wrong models {passing} pass it, "
            f"and the criteria reject these: {dict(rejections)}"
        )
    # A criterion that our own model misses is no evidence against any other model.
    held = [met or later for (_, met), (_, later) in zip(stated, changed or stated, strict=True)]
    rejections = list(compress(rejections, held))
    record = {
        "name": name,
        "paper": paper,
        "ours": ours,
        "chosen": chosen,
        "spread": spread,
        "criteria": stated,
        "change": change.what if change else "",
        "changed": changed,
        "stress": stress,
        "verdict": result,
        "plot": plot,
        "rejections": rejections,
        "passing": _unrejected(wrong or {}, rejections) if rejections else [],
        "does_not_show": does_not_show,
    }
    lines = findings(record)
    details = "".join(f"<p><b>{escape(label)}:</b> {escape(text)}</p>" for label, text in lines)
    heading = f"{result} ({change.what})" if change and VERDICTS[result] == "changed" else result
    publish(
        {
            "text/plain": "\n".join(map(": ".join, [(name, heading), ("Paper", paper), *lines])),
            "text/html": f'<details class="claim {VERDICTS[result]}" id="claim-{name}"><summary>'
            f'<b class="verdict">{escape(heading)}</b> {escape(paper)} <code>{name}</code>'
            f"</summary>{details}</details>",
        },
        {"claim": record},
    )


def findings(record: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A claim's labelled lines: our result, the criteria, and the wrong models that they reject."""
    labels = {"ours": "Ours", "chosen": "We chose", "spread": "Spread", "stress": "Stress test"}
    lines = [(label, record[key]) for key, label in labels.items()]
    as_stated = " as stated" if record["change"] else ""
    for key, when in (("criteria", as_stated), ("changed", f" with {record['change']}")):
        lines += [(("Met" if met else "Not met") + when, text) for text, met in record[key]]
    for text, models in record["rejections"]:
        rejected = "; ".join(models) or "none that we tried"
        lines.append(("Wrong models", f"“{text}” rejects: {rejected}."))
    lines += [("Passes too", model) for model in record["passing"]]
    return [line for line in [*lines, ("Does not show", record["does_not_show"])] if line[1]]


def _rejections(
    name: str, criteria: Mapping[str, Any], wrong: Mapping[str, Mapping[str, Any]]
) -> list[tuple[str, list[str]]]:
    rejected: dict[str, list[str]] = {}
    for model, results in wrong.items():
        if list(results) != list(criteria):
            raise ValueError(f"claim {name} must hold '{model}' to the same criteria")
        for text, (_, met) in zip(criteria, _judged(results), strict=True):
            rejected.setdefault(text, []).extend([] if met else [model])
    return list(rejected.items())


def _unrejected(models: Iterable[str], rejections: Sequence[tuple[str, list[str]]]) -> list[str]:
    return [model for model in models if all(model not in each for _, each in rejections)]


def _judged(criteria: Mapping[str, Any]) -> list[tuple[str, bool]]:
    judged = []
    for text, outcome in criteria.items():
        held = np.asarray(outcome, dtype=bool)
        if held.ndim > 1 or not held.size:
            raise ValueError(f"'{text}' needs one outcome, or one for each seed")
        tally = f" ({held.sum()} of {held.size})" if held.ndim else ""
        judged.append((text + tally, bool(held.mean() > 0.5)))
    return judged
