"""Other ways to do the same work."""

from collections.abc import Callable

import casadi
import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

import learning_effort as le

Floats = NDArray[np.float64]


def ipopt(
    clock: Floats, performance: Floats, objective: le.Objective, steps: int, flat: float
) -> Callable[[], Floats]:
    """Build the same one-dimensional problem, and return a function that only solves it.

    The unknowns are the clock's readings, so the Hessian is tridiagonal. The start is the best
    flat schedule. The result is the rate at steps + 1 times.
    """
    assert isinstance(objective.cost, le.QuadraticCost)
    dt = objective.horizon / steps
    curve = casadi.interpolant("curve", "bspline", [clock], performance)
    readings = casadi.MX.sym("clock", steps)
    rates = casadi.diff(casadi.vertcat(0, readings)) / dt
    weights = np.append(np.full(steps - 1, dt), dt / 2)
    earned = casadi.dot(weights, curve.map(steps)(readings.T).T)
    problem = {"x": readings, "f": dt * objective.cost.beta * casadi.sumsqr(rates) - earned}
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    solver = casadi.nlpsol("solver", "ipopt", problem, quiet)

    def solve() -> Floats:
        found = solver(x0=flat * dt * np.arange(1, steps + 1), lbx=0, ubx=clock[-1])
        if not solver.stats()["success"]:
            raise RuntimeError(f"IPOPT failed: {solver.stats()['return_status']}")
        held = np.diff(np.asarray(found["x"]).ravel(), prepend=0.0).clip(0) / dt
        first = 1.5 * held[0] - 0.5 * held[1]
        return np.concatenate([[first], (held[1:] + held[:-1]) / 2, [0.0]])

    return solve


def printed_kernel(stored: Floats, observed: Floats, fade: float, width: float) -> Floats:
    """The estimate of P(T) at every step, summing the kernel afresh over all memories at once."""
    estimates = [stored[:, -1].mean()]
    recency, scratch = fade ** np.arange(len(observed))[::-1].copy(), np.empty_like(stored)
    for n in range(1, len(observed)):
        gaps = np.subtract(stored[:, : n + 1], observed[: n + 1], out=scratch[:, : n + 1])
        distance = np.square(gaps, out=gaps) @ recency[-n - 1 :]
        estimates.append(softmax(-distance / (2 * n * width**2)) @ stored[:, -1])
    return np.array(estimates)
