"""Random learning curves, and independent ways to judge a schedule on them.

Nothing here uses the solver, or even the library's interpolation: curves are formulas.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.special import expit

import learning_effort as le


@dataclass
class Staircase:
    heights: np.ndarray
    centres: np.ndarray
    widths: np.ndarray

    @classmethod
    def random(cls, rng, steps=3):
        return cls(
            rng.dirichlet(np.ones(steps)),
            np.sort(rng.uniform(0, 12, steps)),
            rng.uniform(0.3, 2.0, steps) / steps,
        )

    def _sigmoids(self, clock):
        return expit((np.asarray(clock)[..., None] - self.centres) / self.widths)

    def __call__(self, clock):
        return (self._sigmoids(clock) - self._sigmoids(0.0)) @ self.heights

    def slope(self, clock):
        rise = self._sigmoids(clock)
        return rise * (1 - rise) @ (self.heights / self.widths)

    def curve(self, end=60.0, samples=12_001):
        clock = np.linspace(0, end, samples)
        return le.LearningCurve(clock, self(clock))


def replayed(stairs, plan, marginal_inverse=None):
    """The reward of a plan's schedule, and its distance from the optimality condition."""
    objective, fine = plan.objective, 8
    time = np.linspace(0, objective.horizon, fine * (len(plan.time) - 1) + 1)
    dt, rate = time[1], np.interp(time, plan.time, plan.rate)
    clock = np.append(0, np.cumsum((rate[1:] + rate[:-1]) / 2 + objective.base_rate) * dt)
    earning = objective.discount**time * (stairs(clock) - objective.cost(rate))
    slope, fade = stairs.slope(clock)[::-1], objective.discount**dt
    price = np.append(0, lfilter([dt / 2], [1, -fade], slope[1:] + fade * slope[:-1]))[::-1]
    if marginal_inverse is None:
        beta, exponent = objective.cost.beta, objective.cost.exponent
        wanted = (price / (beta * exponent)) ** (1 / (exponent - 1))
    else:
        wanted = marginal_inverse(price)
    gap = np.abs(np.minimum(wanted, objective.ceiling) - rate)[::fine].max()
    return np.trapezoid(earning, time), gap / (rate.max() or 1)


def brute_force(stairs, objective, end=25.0, levels=400, stages=40, pieces=10):
    """The best reward found by dynamic programming on a grid, then L-BFGS-B from its path."""
    span = min(objective.horizon, 12 / objective.impatience if objective.impatience else np.inf)
    dt, base = span / stages, objective.base_rate
    grid = np.linspace(0, end, levels)
    drift = base * dt * np.arange(stages + 1)
    move = (grid[None, :] - grid[:, None]) / dt
    allowed = (move >= 0) & (move <= objective.ceiling)
    cost = np.where(allowed, objective.cost(np.abs(move)), np.inf)
    fade = objective.discount**dt
    rest = np.linspace(0, objective.horizon - span, 200)
    value = np.trapezoid(objective.discount**rest, rest) * stairs(grid + drift[-1])
    choices = []
    for k in reversed(range(stages)):
        ahead = fade * (value + dt / 2 * stairs(grid + drift[k + 1]))
        total = ahead[None, :] - dt * np.sqrt(fade) * cost
        choices.append(total.argmax(axis=1))
        value = total.max(axis=1) + dt / 2 * stairs(grid + drift[k])
    path = [0]
    for choice in reversed(choices):
        path.append(choice[path[-1]])
    start = np.repeat(np.diff(grid[path]) / dt, pieces)

    h = dt / pieces
    weights = objective.discount ** (h * (np.arange(len(start)) + 0.5))
    scale = np.sqrt(weights)

    def negative_reward(x):
        rate = x / scale
        clock = np.cumsum(rate + base) * h - (rate + base) * h / 2
        pull = weights * stairs.slope(clock) * h
        marginal = (objective.cost(rate + 1e-7) - objective.cost(rate)) / 1e-7
        gradient = np.cumsum(pull[::-1])[::-1] - pull / 2 - weights * marginal
        return -weights @ (stairs(clock) - objective.cost(rate)) * h, -gradient * h / scale

    bounds = [(0, objective.ceiling * each) for each in scale]
    found = minimize(negative_reward, start * scale, jac=True, bounds=bounds, method="L-BFGS-B")
    # Score that schedule finely over the whole horizon, so the result is a reward really earned.
    count = int(np.ceil(objective.horizon / h * 20 - 1e-6))
    edges = np.minimum(np.arange(count + 1) * h / 20, objective.horizon)
    rate = np.append(np.repeat(found.x / scale, 20), np.zeros(count))[:count]
    widths = np.diff(edges)
    clock = np.cumsum((rate + base) * widths) - (rate + base) * widths / 2
    valued = objective.discount ** (edges[:-1] + widths / 2) * widths
    return valued @ (stairs(clock) - objective.cost(rate))


def random_problem(seed):
    rng = np.random.default_rng(seed)
    stairs = Staircase.random(rng, steps=rng.choice([1, 2, 3, 3, 3, 6]))
    beta = 10 ** rng.uniform(-2.5, 0)
    exponent = rng.choice([2, 2, 2, 1.5, 3])
    objective = le.Objective(
        horizon=rng.choice([3.0, 10.0, 30.0, 80.0]),
        cost=le.QuadraticCost(beta) if exponent == 2 else le.PowerCost(beta, exponent),
        discount=rng.choice([1.0, 1.0, 0.97, 0.9, 0.7, 0.5, 0.3, 0.1]),
        base_rate=rng.choice([0, 0, 0, rng.uniform(0, 0.3)]),
        max_rate=rng.choice([None, None, rng.uniform(0.3, 3)]),
    )
    return stairs, objective
