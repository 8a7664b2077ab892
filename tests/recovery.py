"""The tables of docs/fitting.md: python tests/recovery.py. Each study has a seed of its own."""

import warnings
from functools import partial
from multiprocessing import Pool
from typing import NamedTuple

import numpy as np
from observed_learners import (
    EXPONENTIAL,
    RIVALS,
    TIME,
    TWO_STAGES,
    fit_and_warning,
    noisy,
    optimal,
    people,
    random_learner,
    rival,
    trials,
)

import learning_effort as le


class Recovery(NamedTuple):
    beta_error: float
    discount_error: float
    beta_covered: float
    discount_covered: float
    rejected: float
    warned: float


def outcome(beta, discount, *data, **options):
    fit, warning = fit_and_warning(TIME, *data, **options)
    (low, high), (least, most) = fit.beta_interval, fit.discount_interval
    errors = abs(fit.beta / beta - 1), abs(fit.discount - discount)
    covered = low <= beta <= high, least <= discount <= most
    return *errors, *covered, fit.p_value < 0.05, bool(warning)


def one_learner(rng, curve=TWO_STAGES, observe=noisy, **options):
    truth = random_learner(rng)
    return outcome(*truth, *observe(rng, *optimal(curve, *truth), **options))


def several_people(rng, count, **options):
    return outcome(0.1, 0.9, *people(rng, count, **options)[:2], person=range(count))


def proportional(rng, rate, performance):
    return rate * rng.normal(1, 0.15, (8, len(rate))), noisy(rng, rate, performance)[1]


def gappy(rng, *course):
    return [np.where(rng.random(each.shape) < 0.4, np.nan, each) for each in noisy(rng, *course)]


STUDIES = {
    "Eight runs": (one_learner, 200),
    "A tenth of the noise drifts": (partial(one_learner, share=0.1), 200),
    "Three tenths drift": (partial(one_learner, share=0.3), 200),
    "All of it, correlated by 0.9": (partial(one_learner, share=1, correlation=0.9), 100),
    "40% of values missing": (partial(one_learner, observe=gappy), 100),
    "Noise of 15% of the current rate": (partial(one_learner, observe=proportional), 300),
    "One run": (partial(one_learner, runs=1), 400),
    "One run, a tenth drifts": (partial(one_learner, runs=1, share=0.1), 200),
    "One run, all correlated by 0.9": (partial(one_learner, runs=1, share=1, correlation=0.9), 100),
    "One run, exponential curve": (partial(one_learner, curve=EXPONENTIAL, runs=1), 200),
    "Ten people, a tenth drifts": (partial(several_people, count=10, share=0.1), 100),
    "Thirty people, right or wrong": (partial(several_people, count=30, answers=True), 100),
}
EXPERIMENTS = {
    "40 people in each group": {},
    "10 people": dict(size=10),
    "Attention drifts": dict(drift=0.08),
    "Half leave early": dict(leaving=0.5),
    "Each trial is a probe with chance 0.1": dict(probes=0.1),
    "No speed-up, but the slow group guesses off the probes": dict(speedup=1, guessing=0.15),
}


def recovery(name, each=map):
    """Median errors, and the shares of learners that are covered, rejected and warned about."""
    study, count = STUDIES[name]
    rows = list(each(study, np.random.default_rng(list(STUDIES).index(name)).spawn(count)))
    return Recovery(*np.median(rows, axis=0)[:2], *np.mean(rows, axis=0)[2:])


def told_apart(name, curve, runs, count, noise=1.0):
    rng = np.random.default_rng(0)
    courses = (rival(name, curve, pace) for pace in np.linspace(0.7, 1.5, count))
    fits = (fit_and_warning(TIME, *noisy(rng, *course, runs, noise))[0] for course in courses)
    return np.mean([fit.p_value < 0.05 for fit in fits])


def speedup_recovery(name, count=400):
    """The median error, the share of intervals that hold the truth, and the share refused."""
    rng, rows = np.random.default_rng(list(EXPERIMENTS).index(name)), []
    truth = EXPERIMENTS[name].get("speedup", 2)
    for _ in range(count):
        table = trials(rng, **EXPERIMENTS[name])
        try:
            with warnings.catch_warnings(action="ignore", category=le.PlanWarning):
                found = le.fit_speedup(table)
        except ValueError:
            continue
        rows.append(
            [abs(found.speedup / truth - 1), found.interval[0] <= truth <= found.interval[1]]
        )
    return np.median(rows, axis=0)[0], np.mean(rows, axis=0)[1], 1 - len(rows) / count


def row(*cells):
    print("", *cells, "", sep=" | ", flush=True)


if __name__ == "__main__":
    with Pool(2) as pool:
        for name, found in zip(EXPERIMENTS, pool.map(speedup_recovery, EXPERIMENTS), strict=True):
            row(name, *(f"{share:.0%}" for share in found))
        for name, (_, count) in STUDIES.items():
            beta, discount, *shares = recovery(name, pool.map)
            row(name, count, f"{beta:.1%}", f"{discount:.3f}", *(f"{s:.0%}" for s in shares))
        designs = [(TWO_STAGES, 1, 40, 1), (TWO_STAGES, 1, 40, 4), (TWO_STAGES, 8, 40, 4)]
        designs += [(EXPONENTIAL, 1, 40, 1), (EXPONENTIAL, 8, 40, 1)]
        for name in RIVALS:
            row(name, *(f"{s:.0%}" for s in pool.starmap(partial(told_apart, name), designs)))
