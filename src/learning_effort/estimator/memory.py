"""Episodic memory: forecast a trajectory from the stored ones that began most like it.

`EpisodicMemory` computes the kernel as printed. `Recall` keeps the same kernel as running sums, for
use inside the compiled training loop.
"""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial
from numpy.typing import ArrayLike
from scipy.special import softmax

from .._numerics import ROUNDING_32, Floats, ratio
from ..costs import QuadraticCost
from ..errors import _validate
from ..objective import Objective
from ..plan.law import quadratic_law
from ..simulators.controllers import Controller

WHITENINGS = ("none", "prefix", "rescaled")
# Room for memories grows in these steps, so that a growing memory is seldom recompiled. Both are
# multiples of LANES, the columns in which the compiler can vectorise a maximum.
FIRST_ROOM, MORE_ROOM, LANES = 128, 256, 32
ALIGNMENT = 64  # JAX reads an array without copying it if it starts at a multiple of these bytes.
FAINTEST = -60  # Lower log-weights count as zero, since their exponentials could be slow denormals.
_OVERFLOW = "observed is so far from every memory that the distance overflows"


class EpisodicMemory:
    """Weighs stored trajectories by a Gaussian kernel on the part observed so far.

    With n + 1 observations, memory h gets a weight proportional to
    exp(−Σᵢ ρ^(dt·(n − i)) (observedᵢ − storedₕᵢ)² / (2nσ²)). With fewer than two, all count
    alike. A trajectory unlike any stored one puts its weight on the nearest.

    Args:
        trajectories: An (H, N) array of performance. H may be zero until the first forecast.
        dt: The time between samples.
        decay: ρ in (0, 1], the weight left on a sample after one unit of time.
        width: σ, the kernel's width.
        whitening: ``"none"`` compares raw values. ``"prefix"`` first standardises each prefix by
            its own mean and standard deviation; a constant one becomes zero. ``"rescaled"`` does
            too, and then maps each memory to the observed mean and scale before averaging (to the
            mean alone if either prefix is constant).

    >>> memory = EpisodicMemory([[0, 1, 2], [0, 3, 6]], dt=1.0)
    >>> memory.forecast([0]).tolist(), memory.forecast([0, 2.9]).round(3).tolist()
    ([0.0, 2.0, 4.0], [0.0, 3.0, 6.0])
    """

    def __init__(
        self,
        trajectories: ArrayLike,
        dt: float = 0.001,
        decay: float = 0.7,
        width: float = 0.1,
        whitening: str = "none",
    ) -> None:
        self.dt, self.width = _validate.positive("dt", dt), _validate.positive("width", width)
        self.decay, self.whitening = _validate.fraction("decay", decay), whitening
        if whitening not in WHITENINGS:
            raise ValueError(f"whitening must be one of {WHITENINGS}, got {whitening!r}")
        try:
            stored = _validate.finite_array("trajectories", trajectories, ndim=2)
        except ValueError as error:
            raise ValueError(
                f"trajectories must be an (H, N) array, with H = 0 for an empty memory: {error}"
            ) from None
        _validate.count("the length of a trajectory", stored.shape[1], least=2)
        self._count, self._columns = len(stored), _with_room(stored.T, len(stored))

    def __len__(self) -> int:
        return self._count

    @property
    def trajectories(self) -> Floats:
        """The stored episodes, as a read-only (H, N) array."""
        view = self._columns[:, : self._count].T
        view.flags.writeable = False
        return view

    def store(self, trajectory: ArrayLike) -> None:
        """Add a finished episode. Controllers made earlier do not see it."""
        values = _validate.finite_array("trajectory", trajectory)
        if len(values) != len(self._columns):
            raise ValueError(f"trajectory must have length {len(self._columns)}, got {len(values)}")
        if self._count == self._columns.shape[1]:
            self._columns = _with_room(self._columns, self._count + 1)
        self._columns[:, self._count] = values
        self._count += 1

    def weights(self, observed: ArrayLike) -> Floats:
        """Return the H weights, which sum to one, for the prefix seen so far."""
        seen = self._prefix(observed)
        if len(seen) < 2:
            return np.full(len(self), 1 / len(self))
        stored = self.trajectories[:, : len(seen)]
        if self.whitening != "none":
            seen, stored = _standardised(seen), _standardised(stored)
        recency = self.decay ** (self.dt * np.arange(len(seen))[::-1])
        with np.errstate(over="ignore", invalid="ignore"):
            distance = (stored - seen) ** 2 @ recency / (2 * (len(seen) - 1) * self.width**2)
        if not np.isfinite(distance.min()):
            raise ValueError(_OVERFLOW)
        return softmax(-distance)

    def forecast(self, observed: ArrayLike) -> Floats:
        """Return the N values of the weighted mean memory. The last estimates P(T)."""
        weights, seen, stored = self.weights(observed), self._prefix(observed), self.trajectories
        if self.whitening != "rescaled" or not len(seen):
            return weights @ stored
        prefixes = stored[:, : len(seen)]
        mine, theirs = _spread(seen), _spread(prefixes)[:, 0]
        scales = ratio(mine, theirs * (mine > 0), otherwise=1.0)
        return seen.mean() + (weights * scales) @ (stored - prefixes.mean(axis=1, keepdims=True))

    def estimates(self, observed: ArrayLike) -> Floats:
        """Return the estimate of P(T) after each observation, at a cost of O(H) for each."""
        seen = self._prefix(observed)
        estimates = np.asarray(_estimate_along(self._recall(), seen), dtype=np.float64)
        if not np.isfinite(estimates).all():
            raise ValueError(_OVERFLOW)
        return estimates

    def controller(self, objective: Objective) -> Controller:
        """The closed-loop law, aimed at this memory's running estimate of P(T).

        It runs inside :func:`train`, at O(H) a step, and leaves its estimates in ``Run.notes``.
        """
        steps = len(self._columns) - 1
        if not isinstance(objective.cost, QuadraticCost):
            raise ValueError(f"the memory controller needs a QuadraticCost, got {objective.cost}")
        if not np.isclose(steps * self.dt, objective.horizon, rtol=ROUNDING_32, atol=0):
            raise ValueError(
                f"the memories last {steps} steps of {self.dt:g}, but the horizon is "
                f"{objective.horizon:g}"
            )
        recall = self._recall()
        rule = Partial(_decide, recall, objective.cost.beta, objective.base_rate)
        return Controller(rule, recall.blank(), (steps,))

    def _recall(self) -> "Recall":
        self._prefix([])
        return Recall(self._columns, self._count, self.decay**self.dt, self.width, self.whitening)

    def _prefix(self, observed: ArrayLike) -> Floats:
        if not self._count:
            raise ValueError("the memory is empty; store an episode before forecasting")
        seen = _validate.finite_array("observed", observed)
        if len(seen) > len(self._columns):
            raise ValueError(
                f"observed has {len(seen)} values, longer than the memories' {len(self._columns)}"
            )
        return seen


def _spread(values: Floats) -> Floats:
    # Measuring from the first value makes a constant prefix give exactly zero.
    return (values - values[..., :1]).std(axis=-1, keepdims=True)


def _standardised(values: Floats) -> Floats:
    return ratio(values - values.mean(axis=-1, keepdims=True), _spread(values))


def _with_room(columns: Floats, needed: int) -> Floats:
    """Copy into an aligned array with spare columns."""
    room = FIRST_ROOM if needed <= FIRST_ROOM else -(-needed // MORE_ROOM) * MORE_ROOM
    flat = np.zeros(len(columns) * room + ALIGNMENT)
    offset = -flat.ctypes.data % ALIGNMENT // flat.itemsize
    grown = flat[offset : offset + len(columns) * room].reshape(len(columns), room)
    grown[:, : columns.shape[1]] = columns
    return grown


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Recall:
    """`columns` has one row for each time; only its first `count` columns are memories."""

    columns: Any
    count: Any
    fade: Any
    width: Any
    whitening: str = field(metadata={"static": True})

    def blank(self) -> Any:
        room = self.columns.shape[1]
        if self.whitening == "none":
            return np.zeros(room)
        return np.zeros(()), np.zeros(5), list(np.zeros((5, room)))

    def observe(self, sums: Any, step: Any, value: Any) -> tuple[Any, Any]:
        """Take in one value. Return the new sums and the estimate of P(T)."""
        if self.whitening == "none":
            distance = sums = self.fade * sums + (value - self.columns[step]) ** 2
            finals = self.columns[-1]
        else:
            sums, distance, finals = self._whitened(sums, step, value)
        score = jnp.where(step > 0, -distance / (2 * jnp.maximum(step, 1) * self.width**2), 0)
        score = jnp.where(jnp.arange(len(score)) < self.count, score, -jnp.inf)
        best = jax.lax.optimization_barrier(score.reshape(-1, LANES).max(axis=0)).max()
        # The weights need no more precision than the performance has.
        score = (score - best).astype(jnp.result_type(value, jnp.float32))
        kernel = jnp.where(score > FAINTEST, jnp.exp(jnp.maximum(score, FAINTEST)), 0)
        return sums, jnp.sum(kernel * finals.astype(kernel.dtype)) / jnp.sum(kernel)

    def _whitened(self, sums: Any, step: Any, value: Any) -> tuple[Any, Any, Any]:
        """Expand Σ ρ (z − zₕ)² in plain and faded moments, which each update in one step."""
        first, own, stored = sums
        # Counting from the first value keeps the moments small, and zero for a constant prefix.
        first = jnp.where(step == 0, value, first)
        x, y = value - first, self.columns[step] - self.columns[0]
        keep = jnp.array([1, 1, self.fade, self.fade, self.fade])
        own = keep * own + jnp.array([x, x * x, x, x * x, 1])
        stored = [keep[i] * stored[i] + new for i, new in enumerate([y, y * y, y, y * y, x * y])]

        def moments(m: Any) -> tuple[Any, Any, Any]:
            mean = m[0] / (step + 1)
            spread = jnp.sqrt(jnp.maximum(m[1] / (step + 1) - mean**2, 0))
            return mean, spread, m[3] - 2 * mean * m[2] + mean**2 * own[4]

        (mean_x, spread_x, xx), (mean_y, spread_y, yy) = moments(own), moments(stored)
        xy = stored[4] - mean_x * stored[2] - mean_y * own[2] + mean_x * mean_y * own[4]
        a, b = (jnp.where(s > 0, 1 / s, 0) for s in (spread_x, spread_y))
        finals = self.columns[-1]
        if self.whitening == "rescaled":
            scale = jnp.where(a * b > 0, spread_x * b, 1)
            finals = first + mean_x + scale * (finals - self.columns[0] - mean_y)
        return (first, own, stored), a * a * xx - 2 * a * b * xy + b * b * yy, finals


@jax.jit
def _estimate_along(recall: Recall, observed: Any) -> Any:
    inputs = jnp.arange(len(observed)), observed
    return jax.lax.scan(lambda sums, now: recall.observe(sums, *now), recall.blank(), inputs)[1]


def _decide(
    recall: Recall, beta: Any, base_rate: Any, sums: Any, step: Any, performance: Any
) -> tuple[Any, Any, Any]:
    sums, estimate = recall.observe(sums, step, performance)
    return quadratic_law(estimate - performance, beta, base_rate), sums, estimate
