"""Sets of tasks, and a search for their best plan that shares no code with `allocate`."""

from itertools import permutations

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import minimize
from scipy.special import expit

import learning_effort as le

CLOCK = np.linspace(0, 80, 8001)


def ex(gain, speed):
    return le.LearningCurve(CLOCK, -gain * np.expm1(-speed * CLOCK))


def sg(gain, centre, steepness):
    return le.LearningCurve(CLOCK, gain * expit(steepness * (CLOCK - centre)))


def added(*curves):
    return le.LearningCurve(CLOCK, sum(curve.performance for curve in curves))


def random_curve(rng):
    def rise(latest):
        return sg(rng.uniform(0.3, 2), rng.uniform(0.5, latest), rng.uniform(1, 5))

    quick = ex(rng.uniform(0.2, 1.5), np.exp(rng.uniform(-1.5, 1.2)))
    kinds = [quick, rise(5), rise(5), added(quick, rise(7)), added(rise(2), rise(5), rise(9))]
    return kinds[rng.integers(len(kinds))]


def random_problem(seed, count=None):
    rng = np.random.default_rng(seed)
    curves = [random_curve(rng) for _ in range(count or rng.integers(2, 4))]
    cost = le.PowerCost(np.exp(rng.uniform(-2.3, 0.3)), rng.choice([1.5, 2, 2, 3]))
    return curves, le.Objective(rng.uniform(2, 12), cost, rng.choice([1, 1, 0.9, 0.7, 0.5]))


def earned(curves, objective, rates, parts=8):
    """The reward of rates that are linear between even times, by the trapezoid rule."""
    time = np.linspace(0, objective.horizon, (rates.shape[1] - 1) * parts + 1)
    rates = np.array([np.interp(time, time[::parts], rate) for rate in rates])
    clocks = cumulative_trapezoid(rates, time, initial=0)
    gained = sum(curve(clock) for curve, clock in zip(curves, clocks, strict=True))
    earnings = gained - objective.cost(rates.sum(axis=0))
    return np.trapezoid(objective.discount**time * earnings, time)


def brute_force(curves, objective, starts, steps=80):
    """The best of many climbs on a time grid, each from a random sequence of bouts."""
    rng, cost, dt = np.random.default_rng(0), objective.cost, objective.horizon / steps
    weights = dt * objective.discount ** (dt * (np.arange(steps) + 0.5))
    scale = np.sqrt(weights)
    slopes = [np.gradient(curve.performance, curve.clock) for curve in curves]

    def read(tables, clocks):
        return np.array(
            [np.interp(s, c.clock, y) for s, c, y in zip(clocks, curves, tables, strict=True)]
        )

    def loss(scaled):
        rates = scaled.reshape(len(curves), steps) / scale
        clocks, total = dt * (rates.cumsum(axis=1) - rates / 2), rates.sum(axis=0)
        gained = read([curve.performance for curve in curves], clocks).sum(axis=0)
        pull = dt * weights * read(slopes, clocks)
        marginal = weights * cost.beta * cost.exponent * total ** (cost.exponent - 1)
        gradient = pull[:, ::-1].cumsum(axis=1)[:, ::-1] - pull / 2 - marginal
        return weights @ (cost(total) - gained), -(gradient / scale).ravel()

    def climb():
        bouts = rng.integers(1, 2 * len(curves) + 1)
        turn = np.searchsorted(np.sort(rng.random(bouts - 1) ** 1.5), np.arange(steps) / steps)
        working = rng.integers(len(curves), size=bouts)[turn] == np.arange(len(curves))[:, None]
        pace = rng.uniform(1, 8 * len(curves)) / objective.horizon * np.linspace(2, 0, steps)
        start = (working * pace * scale).ravel()
        options = {"maxiter": 300, "ftol": 1e-9}
        bounds = [(0, None)] * start.size
        return minimize(loss, start, jac=True, bounds=bounds, method="L-BFGS-B", options=options)

    best = min((climb() for _ in range(starts)), key=lambda found: found.fun)
    held = np.repeat(best.x.reshape(len(curves), steps) / scale, 100, axis=1)
    return earned(curves, objective, held, parts=1)


def cliff(gain, length):
    """Nothing is gained until the last tenth of the length."""
    share = np.linspace(0, 1, 21)
    rise = gain * (3 * share**2 - 2 * share**3)
    return le.LearningCurve(length * np.r_[0, 0.9 + 0.1 * share, 2], np.r_[0, rise, gain])


def packing_problem(seed, max_rate):
    """Tasks that pay about equally for their length, so that what fits the time decides."""
    rng = np.random.default_rng(seed)
    lengths = rng.uniform(2.5, 6, 6)
    gains = lengths * rng.uniform(0.97, 1.13, 6)
    cost = le.QuadraticCost(0.3) if max_rate else le.PowerCost(0.3, 8)
    return gains, lengths, le.Objective(rng.uniform(9, 12), cost, max_rate=max_rate)


def best_in_turn(gains, lengths, objective):
    """The best of all sequences of cliffs, each finished at a rate of 1."""
    rewards = [0.0]
    for count in range(1, 5):
        for order in map(list, permutations(range(len(gains)), count)):
            ends = np.cumsum(lengths[order])
            if ends[-1] <= objective.horizon:
                enjoyed = objective.horizon - ends + 0.05 * lengths[order]
                rewards.append(gains[order] @ enjoyed - objective.cost(1.0) * ends[-1])
    return max(rewards)
