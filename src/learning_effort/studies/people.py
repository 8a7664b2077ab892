"""Whether people practise a task in proportion to the root of what they expect to learn of it.

``python -m learning_effort.studies.people FOLDER`` recomputes people.json from a clone of
github.com/flowersteam/Humans-monitor-LP. It holds nothing about any one person.
"""

import json
import sys
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZipFile

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from .._numerics import Floats

GROUPS = {"told to learn": "eg", "no goal": "ig"}
FORCED_TRIALS, FREE_TRIALS = 15, 250  # In that study: for each task, and then among them all.
EARLY_TRIALS, HALF, FOLDS, AT_95 = 50, FORCED_TRIALS // 2, 10, 1.96  # Our analysis.
CREDIT = (
    "Computed from the trials and ratings of Ten, Kaushik, Oudeyer and Gottlieb (2021), Nature "
    "Communications 12:5972, github.com/flowersteam/Humans-monitor-LP at commit 17e1b27."
)


class Group(NamedTuple):
    """Each field has a row for each person, and a column for each task from easy to impossible."""

    rating: Floats
    errors: Floats
    progress: Floats
    share: Floats
    early_share: Floats


def read_group(clone: Path, prefix: str) -> Group:
    with ZipFile(clone / "data" / "raw" / "raw_data.zip") as archive:
        members = {Path(name).name: name for name in archive.namelist()}
        trials, answers = (
            pd.read_csv(archive.open(members[f"{prefix}_{kind}.csv"])) for kind in ("main", "extra")
        )
    trials, answers = trials.sort_values(["sid", "trial"]), answers.set_index("sid")
    forced = trials[trials.stage == "train"].groupby(["sid", "activity"])
    families = forced.family.first()
    ratings = [answers.at[sid, f"future.learn.0.{name}"] for (sid, _), name in families.items()]
    correct = np.array([rows.correct for _, rows in forced], dtype=float).reshape(
        -1, 4, FORCED_TRIALS
    )

    def share(count: int) -> Floats:
        # Some people with no goal went on past the last trial.
        free = trials[trials.stage == "free"].groupby("sid").head(count)
        return pd.crosstab(free.sid, free.activity, normalize="index").to_numpy()

    return Group(
        np.reshape(ratings, (-1, 4)).astype(float),
        1 - correct.mean(axis=2),
        correct[..., -HALF:].mean(axis=2) - correct[..., :HALF].mean(axis=2),
        share(FREE_TRIALS),
        share(EARLY_TRIALS),
    )


def fit_shares(share: Floats, terms: Floats) -> tuple[Floats, Floats]:
    """Weights w for share ∝ exp(terms·w), and standard errors that count each person once."""

    def slopes(weights: Floats) -> Floats:
        return np.einsum("pt,ptw->pw", share - softmax(terms @ weights, axis=1), terms)

    weights = minimize(
        lambda w: -np.sum(share * log_softmax(terms @ w, axis=1)),
        np.zeros(terms.shape[2]),
        jac=lambda w: -slopes(w).sum(axis=0),
    ).x
    chances = softmax(terms @ weights, axis=1)
    centred = terms - np.einsum("pt,ptw->pw", chances, terms)[:, None]
    influence = np.linalg.solve(
        np.einsum("pt,ptv,ptw->vw", chances, centred, centred), slopes(weights).T
    )
    return weights, np.linalg.norm(influence, axis=1)


def _exponents(group: Group) -> dict[str, list[float]]:
    """k in share ∝ rating^k, under each way of analysing the data that we tried."""
    logged, tasks = np.log(group.rating), _which_task(group)
    learnable = group.share[:, :3].sum(axis=1, keepdims=True)
    some = learnable[:, 0] > 0
    among_three = group.share[some, :3] / learnable[some]
    analyses = {
        "all 250 choices": (group.share, [logged]),
        "the first 50": (group.early_share, [logged]),
        "learnable tasks only": (among_three, [logged[some, :3]]),
        "ratings less a half": (group.share, [np.log(group.rating - 0.5)]),
        "allowing for the task": (group.share, [logged, *tasks]),
        "and for early errors": (group.share, [logged, *tasks, group.errors]),
        "learnable, with the task": (among_three, [x[some, :3] for x in (logged, *tasks[:2])]),
        "first 50, with the task": (group.early_share, [logged, *tasks]),
        "first 50, task and errors": (group.early_share, [logged, *tasks, group.errors]),
    }
    found = {}
    for name, (share, terms) in analyses.items():
        weights, errors = fit_shares(share, np.stack(terms, axis=2))
        found[name] = _interval(weights[0], errors[0])
    # Least squares on log counts gives far more weight to the tasks that someone all but ignored.
    x, y = (a - a.mean(1, keepdims=True) for a in (logged, np.log(FREE_TRIALS * group.share + 1)))
    slope = np.sum(x * y) / np.sum(x * x)
    error = np.linalg.norm(np.sum(x * (y - slope * x), axis=1)) / np.sum(x * x)
    return found | {"log counts, least squares": _interval(slope, error)}


def _held_out(group: Group) -> dict[str, list[float]]:
    """Millibits a choice by which each rule predicts unseen people better than an even split."""
    logged = np.log(group.rating)
    fitted = {
        "largest gap first": [_highest(group.rating)],
        "steepest first": [_highest(group.progress)],
        "most errors first": [_highest(group.errors)],
        "the task alone": _which_task(group),
    }
    scores = {"square root of the gap": logged / 2, "in proportion to the gap": logged}
    fold = np.arange(len(logged)) % FOLDS
    for name, columns in fitted.items():
        terms, scores[name] = np.stack(columns, axis=2), np.empty_like(logged)
        for held in fold == np.arange(FOLDS)[:, None]:
            scores[name][held] = terms[held] @ fit_shares(group.share[~held], terms[~held])[0]
    found = {}
    for name, score in scores.items():
        gains = 1000 * (np.sum(group.share * log_softmax(score, axis=1), axis=1) / np.log(2) + 2)
        found[name] = _interval(gains.mean(), gains.std(ddof=1) / np.sqrt(len(gains)), digits=1)
    return found


def _which_task(group: Group) -> list[Floats]:
    return [np.broadcast_to(row, group.share.shape) for row in np.eye(4)[1:]]


def _highest(values: Floats) -> Floats:
    return np.isclose(values, values.max(axis=1, keepdims=True)).astype(float)


def _interval(estimate: float, error: float, digits: int = 3) -> list[float]:
    return [round(float(estimate + z * error), digits) for z in (0, -AT_95, AT_95)]


def summarise(clone: Path) -> dict[str, Any]:
    """Each result is an estimate and the two ends of its 95% interval."""
    groups = {name: read_group(clone, prefix) for name, prefix in GROUPS.items()}
    return {
        "credit": CREDIT,
        "groups": {
            name: {
                "people": len(group.share),
                "mean_rating": group.rating.mean(axis=0).round(2).tolist(),
                "mean_share": group.share.mean(axis=0).round(3).tolist(),
                "exponent": _exponents(group),
                "held_out": _held_out(group),
            }
            for name, group in groups.items()
        },
    }


def stored_summary() -> dict[str, Any]:
    """Return the stored result of `summarise`."""
    return json.loads(files(__package__).joinpath("people.json").read_text("utf-8"))


if __name__ == "__main__":
    print(json.dumps(summarise(Path(sys.argv[1]))))
