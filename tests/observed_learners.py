"""Simulated learners, as an experimenter would see them."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.signal import lfilter
from scipy.special import expit

import learning_effort as le

CLOCK, TIME = np.linspace(0, 80, 8001), np.linspace(0, 10, 201)
TWO_STAGES = le.LearningCurve(CLOCK, (expit(2.5 * (CLOCK - 5)) - np.expm1(-1.5 * CLOCK)) / 2)
EXPONENTIAL = le.LearningCurve(CLOCK, -np.expm1(-CLOCK))


def optimal(curve, beta, discount, time=TIME):
    plan = le.solve(curve, le.Objective(time[-1], le.QuadraticCost(beta), discount))
    return [np.interp(time, plan.time, values) for values in (plan.rate, plan.performance)]


RIVALS = {
    "flat": lambda time, error: 1.0 + 0 * time,
    "ramp": lambda time, error: 2 * (1 - time / 10),
    "error": lambda time, error: 3 * error,
}


def rival(name, curve, pace=1.0):
    def rate(time, clock):
        return pace * RIVALS[name](time, 1 - curve(clock) / curve.performance[-1])

    clock = solve_ivp(rate, (0, 10), [0.0], t_eval=TIME, rtol=1e-8, atol=1e-10).y[0]
    return rate(TIME, clock), curve(clock)


def drifting(rng, shape, share=0.0, correlation=0.95):
    """Noise of unit variance, a share of which is correlated from each time to the next."""
    white = rng.normal(size=shape)
    if not share:
        return white
    kicks = rng.normal(size=shape) * np.sqrt(1 - correlation**2 * (np.arange(shape[-1]) > 0))
    return np.sqrt(1 - share) * white + np.sqrt(share) * lfilter([1], [1, -correlation], kicks)


def noisy(rng, rate, performance, runs=8, noise=1.0, **drift):
    """Noise of 5% of the peak on the rate, and 2% of the gain on performance."""
    shape = runs, np.shape(rate)[-1]
    return (
        rate + noise * 0.05 * rate.max() * drifting(rng, shape, **drift),
        performance + noise * 0.02 * performance.max() * drifting(rng, shape, **drift),
    )


BETAS = np.geomspace(0.05, 0.2, 21)


@cache
def _population():
    return np.array([optimal(TWO_STAGES, beta, 0.9) for beta in BETAS])


def people(rng, count, answers=False, **drift):
    """One run each, and their β, which span a factor of four around 0.1. All have γ = 0.9.

    With `answers`, performance is right or wrong on each trial, and the rate has 20% noise.
    """
    chosen = rng.integers(len(BETAS), size=count)
    rate, performance = _population()[chosen].transpose(1, 0, 2)
    if not answers:
        return *noisy(rng, rate, performance, count, **drift), BETAS[chosen]
    noise = 0.2 * _population()[10, 0].max() * drifting(rng, rate.shape, **drift)
    return rate + noise, (rng.random(rate.shape) < 0.5 + 0.45 * performance) / 0.45, BETAS[chosen]


def trials(rng, speedup=2.0, size=40, *, drift=0.0, leaving=0.0, guessing=0.0, probes="even"):
    """A pay experiment. People differ in speed and in ceiling, and the slow group may guess."""
    groups = []
    for group, pace, count in [("slow", 1, 160), ("fast", speedup, 80)]:
        trial, shape = np.arange(1, count + 1), (size, count)
        speeds = pace / 60 * rng.lognormal(0, 0.5, (size, 1))
        chance = 0.5 - rng.uniform(0.35, 0.45, (size, 1)) * np.expm1(-speeds * (trial - 0.5))
        chance += drift * drifting(rng, shape, share=1.0)
        probe = np.broadcast_to(trial % 2 == 0, shape)
        if probes != "even":
            probe = rng.random(shape) < probes
        chance = np.where(~probe & (group == "slow"), chance + guessing * (0.5 - chance), chance)
        last = np.where(rng.random((size, 1)) < leaving, rng.integers(10, count, (size, 1)), count)
        columns = dict(participant=np.arange(size)[:, None], trial=trial, probe=probe)
        columns["correct"] = (rng.random(shape) < chance).astype(int)
        present = np.broadcast_to(trial <= last, shape)
        rows = {name: np.broadcast_to(each, shape)[present] for name, each in columns.items()}
        groups.append(pd.DataFrame(rows).assign(group=group))
    return pd.concat(groups, ignore_index=True)


def fit_and_warning(*data, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = le.fit_effort(*data, **options)
    return fit, "".join(str(each.message) for each in caught)


def random_learner(rng):
    """On two stages, every one of these goes through both."""
    return np.exp(rng.uniform(np.log(0.03), np.log(0.15))), rng.uniform(0.7, 1)
