"""What a chapter concluded in one run, and how that differs between runs."""

import re
from ast import literal_eval
from collections.abc import Mapping
from typing import Any, NamedTuple

from nbformat import NotebookNode

NUMBER = re.compile(r"[-−]?\d[\d,]*(?:\.\d+)?")
TALLY = re.compile(r" \([\d,]+ of [\d,]+\)$")


class Results(NamedTuple):
    claims: dict[str, dict[str, Any]]
    quoted: dict[str, str]
    failure: str = ""


def results_of(notebook: NotebookNode) -> Results:
    found = Results({}, {})
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        metadata = output.get("metadata", {})
        if "claim" in metadata:
            found.claims[metadata["claim"]["name"]] = metadata["claim"]
        if "scrapbook" in metadata:
            text = literal_eval(next(iter(output.data.values())))
            found.quoted[metadata["scrapbook"]["name"]] = text
    return found


def changed_verdicts(printed: Results, fresh: Results) -> list[str]:
    before, after = (
        {name: claim["verdict"] for name, claim in run.claims.items()} for run in (printed, fresh)
    )
    return [
        f"{name} is {after.get(name, 'missing')}, but the book says {before.get(name, 'nothing')}"
        for name in before | after
        if before.get(name) != after.get(name)
    ]


def changed_outcomes(printed: Results, fresh: Results) -> list[str]:
    """Criteria that came out the other way, for our model or for a wrong one."""
    return [
        f"{name}: now {outcome}"
        for name in printed.claims
        if name in fresh.claims
        for outcome in sorted(_outcomes(fresh.claims[name]) - _outcomes(printed.claims[name]))
    ]


def moved_most(runs: Mapping[str, Mapping[int, Results]], printed_seed: int) -> list[str]:
    """A line for each quoted text that moved, the furthest first."""
    moves = []
    for page, by_seed in runs.items():
        for name, printed in by_seed[printed_seed].quoted.items():
            texts = {run.quoted[name] for run in by_seed.values() if name in run.quoted}
            if len(texts) > 1:
                furthest = max(_distance(printed, text) for text in texts)
                low, *_, high = sorted(texts, key=lambda text: (_numbers(text), text))
                line = f"{furthest:5.0f}  {page}, {name}: printed {printed}, from {low} to {high}"
                moves.append((-furthest, line))
    return [line for _, line in sorted(moves)]


def _outcomes(claim: Mapping[str, Any]) -> set[str]:
    found = {
        f"{'met' if met else 'not met'}{when}: {TALLY.sub('', text)}"
        for key, when in (("criteria", ""), ("changed", " after the change"))
        for text, met in claim[key]
    }
    rejections = claim.get("rejections", [])
    models = {model for _, rejected in rejections for model in rejected}
    return found | {
        f"“{text}” {'rejects' if model in rejected else 'passes'} {model}"
        for text, rejected in rejections
        for model in models.union(claim["passing"])
    }


def _numbers(text: str) -> list[float]:
    return [float(each.replace(",", "").replace("−", "-")) for each in NUMBER.findall(text)]


def _distance(printed: str, other: str) -> float:
    """In units of the last printed digit. A change in words alone counts as one."""
    units = [10.0 ** -len(each.partition(".")[2]) for each in NUMBER.findall(printed)]
    pairs = zip(_numbers(printed), _numbers(other), units, strict=False)
    return max([abs(old - new) / unit for old, new, unit in pairs] + [float(printed != other)])
