"""`allocate`, and IPOPT from many starts, on the same sets of tasks."""

from collections.abc import Callable, Sequence
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import casadi
import numpy as np

import learning_effort as le

from .timing import once

STEPS, TARGET = 200, 25
# IPOPT's starts come in rounds, between which `allocate` is timed. It gets more rounds until this
# many starts have reached our reward, to within a share that allows for its coarser grid.
PER_ROUND, ROUNDS, MOST_ROUNDS, ENOUGH, SAME = 20, 5, 25, 5, 1e-4
CLOCK = np.linspace(0, 80, 8001)
Formula = Callable[[Any], Any]
# The formulas call NumPy on CasADi's symbols too. This says so, and silences a notice.
casadi.GlobalOptions.setNumpyMode(-1)


def quick(gain: float, speed: float) -> Formula:
    return lambda clock: gain * (1 - np.exp(-speed * clock))


def late(gain: float, centre: float, steepness: float) -> Formula:
    at_start = np.tanh(-steepness * centre / 2)
    return lambda clock: gain * (np.tanh(steepness * (clock - centre) / 2) - at_start) / 2


class Problem(NamedTuple):
    name: str
    formulas: Sequence[Formula]
    horizon: float = 10.0
    discount: float = 1.0
    beta: float = 0.2


PROBLEMS = [
    Problem("Two concave", [quick(1, 2), quick(1, 0.5)]),
    Problem("The same, γ = 0.8", [quick(1, 2), quick(1, 0.5)], discount=0.8),
    Problem("Two equal plateaus", [late(1, 3, 2)] * 2),
    Problem("Concave and plateau, T = 3", [quick(0.5, 0.4), late(2, 4, 2)], horizon=3.0),
    Problem("The same, T = 10", [quick(0.5, 0.4), late(2, 4, 2)]),
    Problem("The same, γ = 0.7", [quick(0.5, 0.4), late(2, 4, 2)], discount=0.7),
    Problem("Concave and two plateaus", [quick(0.5, 1), late(1, 2, 3), late(2, 6, 2)]),
    Problem(
        "Eight plateaus",
        [late(*p) for p in np.random.default_rng(0).uniform([0.3, 1, 1], [2, 6, 4], (8, 3))],
    ),
]


def ours(problem: Problem) -> Callable[[], le.Allocation]:
    curves = [le.LearningCurve(CLOCK, formula(CLOCK)) for formula in problem.formulas]
    objective = le.Objective(problem.horizon, le.QuadraticCost(problem.beta), problem.discount)
    return partial(le.allocate, curves, objective)


def ipopt(problem: Problem) -> Callable[[], np.ndarray]:
    """Each call is one more start. The unknowns are the clocks, so the Hessian is banded."""
    count, dt = len(problem.formulas), problem.horizon / STEPS
    readings = casadi.SX.sym("clock", STEPS, count)
    clocks = casadi.vertcat(casadi.SX.zeros(1, count), readings)
    rates, middles = casadi.diff(clocks) / dt, (clocks[1:, :] + clocks[:-1, :]) / 2
    gained = sum(formula(middles[:, task]) for task, formula in enumerate(problem.formulas))
    weights = dt * problem.discount ** (dt * (np.arange(STEPS) + 0.5))
    loss = casadi.dot(weights, problem.beta * casadi.sum2(rates) ** 2 - gained)
    program = {"x": casadi.vec(readings), "f": loss, "g": casadi.vec(rates)}
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    solver = casadi.nlpsol("solver", "ipopt", program, quiet)
    rng = np.random.default_rng(0)

    def start() -> np.ndarray:
        # The tasks take turns, in a random order and for random spans.
        turn = np.searchsorted(np.sort(rng.random(count - 1)), np.arange(STEPS) / STEPS)
        working = rng.permutation(count)[turn] == np.arange(count)[:, None]
        pace = rng.uniform(1, 8 * count) / problem.horizon * np.linspace(2, 0, STEPS)
        found = solver(x0=dt * (working * pace).cumsum(axis=1).ravel(), lbg=0)
        return np.reshape(found["g"], (count, STEPS)).clip(0)

    return start


def reward(problem: Problem, rates: np.ndarray) -> float:
    """What rates earn if each is held for an equal span, by the midpoint rule on a fine grid."""
    rates = np.repeat(rates, 1 + 200_000 // rates.shape[1], axis=1)
    dt = problem.horizon / rates.shape[1]
    clocks = dt * (rates.cumsum(axis=1) - rates / 2)
    gained = sum(formula(clock) for formula, clock in zip(problem.formulas, clocks, strict=True))
    weights = dt * problem.discount ** (dt * (np.arange(rates.shape[1]) + 0.5))
    return float(weights @ (gained - problem.beta * rates.sum(axis=0) ** 2))


def race(problem: Problem) -> tuple[float, float, float]:
    """Print a row. Return our seconds, IPOPT's to match us (or infinity), and its shortfall."""
    allocate, start = ours(problem), ipopt(problem)
    rates = allocate().rates
    goal = reward(problem, (rates[:, 1:] + rates[:, :-1]) / 2)
    mine, theirs, shortfalls = [], [], np.empty(0)
    while len(mine) < (ROUNDS if np.sum(shortfalls <= SAME) >= ENOUGH else MOST_ROUNDS):
        mine.append(once(allocate)[0])
        seconds, found = once(lambda: [start() for _ in range(PER_ROUND)])
        theirs.append(seconds / PER_ROUND)
        shortfalls = np.append(shortfalls, [1 - reward(problem, each) / goal for each in found])
    hits = np.sum(shortfalls <= SAME)
    needed = median(theirs) * len(shortfalls) / hits if hits else np.inf
    outcome = f"{needed:.2g} | {needed / median(mine):.2g}×" if hits else "never | none"
    print(
        f"| {problem.name} | {median(mine):.2g} | {hits} of {len(shortfalls)} "
        f"| {shortfalls.min():.4%} | {outcome} |",
        flush=True,
    )
    return median(mine), needed, shortfalls.min()


def contest() -> bool:
    """Whether `allocate` meets its target in speed, and no start of IPOPT earns more."""
    print("\n| Tasks | `allocate`, s | Starts that match it | Best start's shortfall ", end="")
    print("| IPOPT, s | Speed-up |\n|---|---|---|---|---|---|")
    times = np.array([race(problem) for problem in PROBLEMS])
    mine, theirs = times[np.isfinite(times[:, 1]), :2].sum(axis=0)
    met = theirs / mine >= TARGET
    verdict = f"{theirs / mine:.2g}×; the target of {TARGET}× is {'met' if met else 'MISSED'}"
    print(f"| All that IPOPT matches | {mine:.2g} | | | {theirs:.2g} | {verdict} |")
    return bool(met and times[:, 2].min() >= 0)
