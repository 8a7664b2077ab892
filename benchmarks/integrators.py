"""`trace` beside diffrax's solvers, for the table in docs/solver.md: make bench-diffrax.

diffrax is told where the curve ends, and gets the loosest tolerance at which it is as accurate as
the tests require of `trace`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import diffrax
import jax
import jax.numpy as jnp
import lineax
import numpy as np
import optimistix
from jax.flatten_util import ravel_pytree

import learning_effort as le
from learning_effort.simulators import mnist, tasks

from .timing import from_scratch, once, side_by_side

TOLERANCES = 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6
MAX_STEPS = 200_000  # Ten times what `trace` allows itself.


class Case(NamedTuple):
    name: str
    loss: Callable[[Any], Any]
    params: Any
    objective: le.Objective
    accuracy: float


class ConjugateGradients(lineax.AbstractLinearSolver):
    """Solves Newton's equations roughly, from products with the Hessian alone."""

    def init(self, operator, options):
        return operator

    def compute(self, state, vector, options):
        solution, _ = jax.scipy.sparse.linalg.cg(state.mv, vector, tol=1e-2, maxiter=100)
        return solution, lineax.RESULTS.successful, {}

    def transpose(self, state, options):
        return state, options

    conj = transpose

    def assume_full_rank(self):
        return True


def implicit(tolerance: float) -> diffrax.AbstractSolver:
    newton = optimistix.Newton(tolerance, tolerance / 100, linear_solver=ConjugateGradients())
    return diffrax.Kvaerno3(root_finder=newton)


SOLVERS = {"Tsit5": lambda tolerance: diffrax.Tsit5(), "Kvaerno3": implicit}


def cases() -> list[Case]:
    network = tasks.teacher_student(dtype=np.float32)
    digits = mnist.mnist(mnist.load_digits().split(held_out=100)[0], steps=1)

    def sliding(w: jax.Array) -> jax.Array:
        return 5 * jnp.abs(w[0] - w[1]) + (w.sum() - 2) ** 2 / 4

    rng = np.random.default_rng(0)
    x = rng.normal(size=(32, 3))
    y = np.sin(2 * x[:, 0]) + x[:, 1] * x[:, 2]
    layers = [np.float32(0.3 * rng.normal(size=shape)) for shape in ((3, 8), 8, 8)]

    def relu(p: list[jax.Array]) -> jax.Array:
        return jnp.mean((jax.nn.relu(x @ p[0] + p[1]) @ p[2] - y) ** 2)

    def aim(horizon: float, beta: float) -> le.Objective:
        return le.Objective(horizon, le.QuadraticCost(beta))

    return [
        Case("Figure 2a", network.full_loss, network.params, aim(80, 0.5), 1e-4),
        Case("MNIST", digits.full_loss, digits.params, aim(150, 0.1), 1e-4),
        Case("Sliding along a kink", sliding, np.float32([0, 0.3]), aim(10, 0.1), 1e-3),
        Case("A small ReLU network", relu, layers, aim(10, 0.1), 1e-3),
    ]


def follower(case: Case, solver: diffrax.AbstractSolver, tolerance: float, end: float) -> Any:
    """A function that returns the clock and the gain at each of the solver's steps."""
    start, unravel = ravel_pytree(case.params)

    def loss(weights: jax.Array) -> jax.Array:
        return case.loss(unravel(weights))

    @jax.jit
    def follow(weights: jax.Array) -> tuple[jax.Array, jax.Array]:
        found = diffrax.diffeqsolve(
            diffrax.ODETerm(lambda clock, at, _: -jax.grad(loss)(at)),
            solver,
            t0=0.0,
            t1=end,
            dt0=1e-3,
            y0=weights,
            stepsize_controller=diffrax.PIDController(tolerance, tolerance / 100),
            saveat=diffrax.SaveAt(steps=True, fn=lambda clock, at, _: loss(at)),
            max_steps=MAX_STEPS,
            throw=False,
        )
        return found.ts, loss(weights) - found.ys

    return lambda: [np.asarray(each, float) for each in follow(start)]


def accurate_enough(case: Case, name: str, curve: le.LearningCurve, patience: float) -> Any:
    """The cheapest follower that is accurate, or else a sentence that says why there is none."""
    for tolerance in TOLERANCES:
        follow = follower(case, SOLVERS[name](tolerance), tolerance, curve.end)
        seconds, (clock, gain) = once(follow)
        clock, gain = clock[np.isfinite(clock)], gain[np.isfinite(clock)]
        if clock.max(initial=0) < 0.999 * curve.end:
            return f"runs out of its {MAX_STEPS:,} steps before it is accurate"
        if abs(gain - curve(clock.clip(0, curve.end))).max() <= case.accuracy * gain.max():
            return follow
        if seconds > patience:
            return f"not yet accurate at {seconds:.0f} s"
    return "never accurate"


def main() -> None:
    print("| Seconds: warm (with compilation) | `trace` |", " | ".join(SOLVERS), "|")
    print("|---|---|---|---|")
    for case in cases():
        ours = partial(le.trace, case.loss, case.params, case.objective)
        seconds, curve = once(ours)
        found = {name: accurate_enough(case, name, curve, 10 + 2 * seconds) for name in SOLVERS}
        cells = {"trace": ours} | found
        works = {name: work for name, work in cells.items() if callable(work)}
        warm = side_by_side(*works.values(), rounds=3)
        cold = side_by_side(*(partial(from_scratch, work) for work in works.values()), rounds=3)
        for name, after, first in zip(works, warm, cold, strict=True):
            cells[name] = f"{after.warm:.2g} ({first.warm:.2g})"
        print(f"| {case.name} | {' | '.join(cells.values())} |", flush=True)


if __name__ == "__main__":
    main()
