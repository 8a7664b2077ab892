"""Adaptive steps along gradient flow, stiff or kinked, from gradients alone.

Dormand–Prince steps serve while accuracy limits them. Once stability does, Runge–Kutta–Chebyshev
steps take over (Sommeijer, Shampine and Verwer, 1998, J. Comput. Appl. Math. 88, 315–326). Their n
stages are stable for a step of 0.65 n² over the largest curvature, and they need only real
eigenvalues, which a Hessian has.

At a kink, as of a ReLU unit or an L1 penalty, the flow can slide, and a solver that judges each
gradient shrinks its steps for ever. Many short steps zigzag across the kink instead, and on average
slide as the flow does. So a step there is a batch of midpoint steps, judged against half as many.
"""

from collections import deque
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.integrate import RK45

from ..._numerics import TINY, Floats
from .stages import MAX_STAGES, NEWEST, ROWS, Stages, curvatures, dot, largest_curvature, norm

TOLERANCE_64, TOLERANCE_32 = 1e-7, 2e-6  # A step's error as a share of each weight, by precision.
SAFETY = 0.85  # The next step aims this far below the longest that its error would allow.
CHANGE = 0.1, 5.0  # The most that one step may differ from the last.
# Sizes are padded by a tenth of the largest weight, or 100 times the smallest at first if less.
OF_LARGEST, OF_SMALLEST = 0.1, 100
# Step × curvature. Dormand–Prince turns unstable at 3.3, and Chebyshev stops paying near 0.5.
STIFF, MILD = 2.2, 0.7
# From the Chebyshev paper: the damping, the stable step × curvature for each squared stage, and
# the weight of the error estimate.
DAMPING, STABLE, ERROR_WEIGHT = 2 / 13, 1 / 1.54, 0.8
DRIFT = 3e-4  # A Chebyshev step's error, as a share of the way that it moves.
# Step × negative curvature. The growth that ends a plateau starts too faint for any error estimate
# to see, and a long step would slow it down.
GROWTH = 0.07
STEPS_PER_PROBE = 16  # A probe of the curvatures costs more than a step, so it is made seldom.
FEWEST_PROBES, PROBES_PER_ROOT = 4, 3  # Lanczos's method needs about the root of the stiffness.
# A probe falls short of the true curvature, and is no licence for a much longer step than its own.
PROBE_MARGIN, PROBE_LICENCE = 1.15, 100
# On a smooth loss few trials fail or barely move the clock. This many of the latest mean kinks.
SETBACKS, LATEST, CRAWL = 12, 32, 5e-4

FEWEST, MOST = 8, 128  # Midpoint steps in a batch: enough to average a zigzag, and not too dear.
MAX_TRIALS = 40  # If this many batches fail in a row, the kink cannot be followed.
KINKED_CHANGE = 0.2, 2.0  # The most that one batch may differ from the last.
# A batch is halved once its error in straying is below the first, and in bending above the second.
TRUE_ENOUGH, BENDING = 0.1, 0.25
# The errors allowed in a step. Each pair is a share of the step's own change and one of the whole.
IN_LOSS, IN_WEIGHTS = (1e-3, 1e-5), (1e-2, 1e-4)
IN_LINE = 2e-3  # How far the curve may bend within a step, as a share of the gain so far.
TAPER, SHORTEST = 0.7, 1e-4  # A batch's later steps shrink by this factor, down to this share.

_DORMAND_PRINCE = np.zeros((6, ROWS))
_DORMAND_PRINCE[:5, :5], _DORMAND_PRINCE[5, :6] = RK45.A[1:], RK45.B


class _Trial(NamedTuple):
    """A step that may be rejected. An error of 1 is allowed, and it grows as step ** `order`."""

    step: float
    moved: Floats
    velocity: Floats
    loss: float
    gain: float
    error: float
    order: int
    curvature: float = -np.inf


class Flow:
    """The weights are summed in 64 bits, whatever the precision of the stages."""

    def __init__(self, stages: Stages) -> None:
        self.stages, self.weights, self.step = stages, stages.start, 0.0
        self.loss, self._velocity = stages.first_loss, stages.first_velocity
        self._stiff, self._curvature, self._longest, self._next_probe = False, 0.0, 0.0, 0.0
        self._tolerance = TOLERANCE_32 if stages.epsilon > np.finfo(float).eps else TOLERANCE_64
        self._smallest = np.min(abs(self.weights), where=self.weights != 0, initial=np.inf)
        # The highest curvature seen, where that was, and whether a probe measured it.
        self._sharpest = -np.inf, self.weights, False
        self._clock, self._setbacks = 0.0, deque[bool](maxlen=LATEST)

    @property
    def slope(self) -> float:
        """‖∇L‖², the rate at which the loss falls."""
        return float(dot(self._velocity, self._velocity))

    @property
    def meets_kinks(self) -> bool:
        return self.stages.may_have_kinks and sum(self._setbacks) >= SETBACKS

    def largest_curvature(self) -> float | None:
        """The Hessian's top eigenvalue, at the point of the path where it seemed highest."""
        curvature, weights, probed = self._sharpest
        if probed and not self.stages.may_have_kinks:
            return curvature
        return largest_curvature(self.stages, weights)

    def advance(self, most: float, least: float) -> tuple[float, float]:
        """Take one step. Return its length and ∫‖∇L‖² along it, or zeros if none above `least`."""
        while (step := min(self.step, most)) > least and not self.meets_kinks:
            with np.errstate(all="ignore"):
                trial = self._chebyshev(step) if self._stiff else self._dormand_prince(step)
            error = trial.error if np.isfinite(trial.loss + trial.gain + trial.error) else np.inf
            self.step = trial.step * _step_factor(error, trial.order, *CHANGE)
            self._choose_method(trial.step, accepted=error <= 1)
            if error <= 1:
                self.weights, self._clock = self.weights + trial.moved, self._clock + trial.step
                self.loss, self._velocity = trial.loss, trial.velocity
                self._note_curvature(trial.curvature, probed=False)
                return trial.step, trial.gain
        return 0.0, 0.0

    def _choose_method(self, step: float, accepted: bool) -> None:
        """Keep count of the signs of kinks, and judge whether stability limits the next step."""
        self._setbacks.append(not accepted or (not self._stiff and step < CRAWL * self._clock))
        if self._stiff:
            self._next_probe -= 1 if accepted else STEPS_PER_PROBE / 2
            self._stiff = self.step * self._curvature > MILD
        else:
            self._next_probe, self._stiff = 0, accepted and step * self._curvature > STIFF

    def _dormand_prince(self, step: float) -> _Trial:
        loss, rows = self.stages(self.weights, self._velocity, step * _DORMAND_PRINCE)
        velocities, (before, moved) = rows[:-2], rows[-2:]
        # The last two stages are at one clock, so they differ mostly where the loss is steepest.
        shift, turn, curvature = moved - before, velocities[-2] - velocities[-1], -np.inf
        if apart := norm(shift):
            self._curvature = float(norm(turn) / apart)
        # Errors are judged against the weights' own size, so tiny weights escape on time.
        sizes = np.maximum(abs(self.weights), abs(self.weights + moved))
        least = min(OF_LARGEST * sizes.max(), OF_SMALLEST * self._smallest)
        misses = step * dot(RK45.E, velocities) / (self._tolerance * (sizes + least))
        if apart > 4 * self.stages.epsilon * sizes.max():
            curvature = float(dot(turn, shift) / apart**2)
        gain = float(step * RK45.B @ np.einsum("ij,ij->i", velocities[:-1], velocities[:-1]))
        error = float(norm(misses) / np.sqrt(len(misses)))
        return _Trial(step, moved, velocities[-1], loss, gain, error, 5, curvature)

    def _chebyshev(self, step: float) -> _Trial:
        if self._next_probe <= 0:
            self._probe_curvatures(step)
        stiffness = (step := min(step, self._longest)) * self._curvature
        table = _chebyshev_table(1 + int(np.sqrt(1 + stiffness / STABLE)))
        loss, moved, velocity = self.stages.step(self.weights, self._velocity, table, step)
        mean = (self._velocity + velocity) / 2
        noise = (self._tolerance + self.stages.epsilon * stiffness) * norm(self.weights)
        error = ERROR_WEIGHT * norm(moved - step * mean) / (DRIFT * norm(moved) + noise)
        return _Trial(step, moved, velocity, loss, float(dot(moved, mean)), float(error), 2)

    def _note_curvature(self, curvature: float, probed: bool) -> None:
        if curvature >= self._sharpest[0]:
            self._sharpest = curvature, self.weights, probed

    def _probe_curvatures(self, step: float) -> None:
        iterations = FEWEST_PROBES + int(PROBES_PER_ROOT * np.sqrt(step * self._curvature))
        values = curvatures(self.stages, self.weights, iterations)
        self._note_curvature(float(values[-1]), probed=True)
        self._curvature, self._next_probe = PROBE_MARGIN * abs(values).max(), STEPS_PER_PROBE
        stable = STABLE * (MAX_STAGES - 3) ** 2 / self._curvature
        self._longest = min(stable, GROWTH / np.maximum(-values[0], 0), PROBE_LICENCE * step)


def _step_factor(error: float, order: int, least: float, most: float) -> float:
    """What to multiply a step by, so that its error comes to a little under 1."""
    return min(max(SAFETY * (error + TINY) ** (-1 / order), least), most)


@cache
def _chebyshev_table(stages: int) -> Floats:
    """The damped second-order scheme, from Chebyshev polynomials and their derivatives at `x`."""
    x = 1 + DAMPING / stages**2
    value, slope, bend = [1.0, x], [0.0, 1.0], [0.0, 0.0]
    for _ in range(stages - 1):
        bend.append(4 * slope[-1] + 2 * x * bend[-1] - bend[-2])
        slope.append(2 * value[-1] + 2 * x * slope[-1] - slope[-2])
        value.append(2 * x * value[-1] - value[-2])
    scale = slope[-1] / bend[-1]
    b = [bend[max(j, 2)] / slope[max(j, 2)] ** 2 for j in range(stages + 1)]
    table = np.zeros((stages, ROWS))
    table[0, 0] = b[1] * scale
    for j, line in enumerate(table[1:], 2):
        ratio = 2 * b[j] / b[j - 1]
        line[0] = (b[j - 1] * value[j - 1] - 1) * ratio * scale
        line[min(j - 1, NEWEST)] = ratio * scale
        line[-2:] = -b[j] / b[j - 2], ratio * x
    return table


class KinkedFlow:
    """Takes over from a `Flow`. `slope` is the mean over the last step."""

    def __init__(self, stages: Stages, weights: Floats, step: float) -> None:
        self.stages, self.weights, self.step = stages, weights, step
        self.loss, self._velocity = stages.at(weights)
        self._lowest, self._count, self.slope = self.loss, FEWEST, np.nan
        if self.loss < stages.first_loss:
            self.slope = float(dot(self._velocity, self._velocity))

    def advance(self, most: float, least: float) -> tuple[float, float]:
        """Take one step. Return its length and ∫‖∇L‖² along it, or zeros if none above `least`."""
        for _ in range(MAX_TRIALS):
            if not (step := min(self.step, most)) > least:
                break
            with np.errstate(all="ignore"):
                loss, moved, velocity = self._batch(step, self._count)
                straying, bending = self._errors(step, loss, moved)
            error = max(straying, bending)
            self.step = step * _step_factor(error, 2, *KINKED_CHANGE)
            # More substeps cure straying, but only a shorter step records a bend in the curve.
            if straying > max(bending, 0.5) and self._count < MOST:
                self._count, self.step = 2 * self._count, max(self.step, step / 2)
            elif straying < TRUE_ENOUGH and bending > BENDING and self._count > FEWEST:
                self._count //= 2
            if error <= 1:
                self.weights, self._velocity = self.weights + moved, velocity
                self.slope, self.loss = max(self.loss - loss, 0.0) / step, loss
                self._lowest = min(self._lowest, loss)
                return step, float(dot(moved, moved) / step)
        return 0.0, 0.0

    def _batch(self, step: float, count: int) -> tuple[float, Floats, Floats]:
        return self.stages.step(self.weights, self._velocity, _midpoint_table(count), step)

    def _errors(self, step: float, loss: float, moved: Floats) -> tuple[float, float]:
        """How far the batch strayed from the flow, and the curve from a line; 1 is allowed."""
        rough_loss, rough_moved, _ = self._batch(step, self._count // 2)
        if not np.isfinite(loss + rough_loss + norm(moved) + norm(rough_moved)):
            return np.inf, np.inf
        fall, gained = self.loss - loss, max(self.stages.first_loss - min(loss, self._lowest), 0)
        rounding = self.stages.rounding(loss) + TINY
        miss = max(abs(loss - rough_loss), loss - self._lowest)
        in_loss = miss / (np.dot(IN_LOSS, (abs(fall), gained)) + rounding)
        # On a plateau the loss says nothing, but the weights still do.
        size = norm(self.weights) + norm(self.weights - self.stages.start)
        in_weights = norm(moved - rough_moved) / (np.dot(IN_WEIGHTS, (norm(moved), size)) + TINY)
        bend = np.nan_to_num(abs(fall - step * self.slope)) / (IN_LINE * gained + rounding)
        return max(in_loss, float(in_weights)), float(bend)


@cache
def _midpoint_table(count: int) -> Floats:
    """The later steps shrink, which stills the zigzag before the loss is read."""
    ratio = max(TAPER, SHORTEST ** (2 / count))
    lengths = ratio ** np.maximum(np.arange(count) - count // 2, 0)
    lines = np.arange(2 * count)
    table = np.zeros((2 * count, ROWS))
    table[lines, np.minimum(lines, NEWEST)] = np.outer(lengths / lengths.sum(), [0.5, 1]).ravel()
    table[0::2, -1] = table[1::2, -2] = 1
    # Midpoint steps can stall just short of a flat region, so the last is two of Euler's instead.
    table[-1, NEWEST:] = table[-1, NEWEST] / 2, 0, 1
    return table
