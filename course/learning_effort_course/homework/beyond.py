"""Set 3: which plateaus to cross and in what order, and how to cool down under noise."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from learning_effort_course.problems import CodePart, WrittenPart

from .checks import Cases
from .draft import Draft
from .drawing import ATTEMPTS

# The least factor between two costs that students are asked to tell apart.
CLEAR = 1.3
# The least factor by which a hidden case's best route beats the next, so that a method with the
# stated accuracy cannot confuse them.
LEAD = 1.005
STRENGTHS = {"slipping": (0.2, 0.7), "tutor": (0.8, 2.5), "steepening": (0.25, 0.65)}

# The ranges of gain and length of the experiment's tasks: a short one, a large one and a poor one.
TASKS = (((1.5, 2.4), (1.0, 1.5)), ((3.2, 4.0), (2.2, 3.4)), ((1.0, 2.0), (2.0, 3.0)))


class BeyondSet(Draft):
    name = "set-3"
    title = "Problem set 3: beyond the paper"
    choices = {
        "obstacle": tuple(STRENGTHS),
        "kernel": ("lasting", "slow"),
        "noise": ("growing", "shrinking"),
    }
    functions = ("critical_cost", "route_reward", "best_route", "least_harm")

    def numbers(self) -> dict[str, Any]:
        tasks = [TASKS[index] for index in self.random.permutation(len(TASKS))]
        return {
            "k": self.between(*STRENGTHS[self.values["obstacle"]]),
            "d": self.between(0.2, 0.9),
            "a": self.between(1.0, 3.0),
            "h": self.between(0.02, 0.12),
            "m": self.between(0.1, 0.4),
            "q": self.between(0.5, 0.9),
            "gains": [self.between(*gains) for gains, _ in tasks],
            "lengths": [self.between(*lengths) for _, lengths in tasks],
            "horizon": int(self.random.integers(10, 15)),
        }

    def measure(self) -> dict[str, Any]:
        gains, lengths, horizon = (self.values[name] for name in ("gains", "lengths", "horizon"))
        best, critical_cost = self.solved["my_best_route"], self.solved["my_critical_cost"]

        def chosen(beta: float) -> set[int]:
            return set(best(gains, lengths, beta, horizon)[1])

        def describe(number: int) -> dict[str, Any]:
            gain, length = gains[number], lengths[number]
            dropped = _last_true(lambda beta: number in chosen(beta), 1e-3, 1e3)
            return {
                "number": number,
                "gain": gain,
                "length": length,
                "critical": critical_cost(gain, length, horizon),
                "dropped": dropped,
                "alone": best([gain], [length], dropped, horizon)[0],
            }

        tasks = [describe(number) for number in range(len(gains))]
        in_turn = sorted(tasks, key=lambda task: task["dropped"])
        costs = (in_turn[0]["dropped"] / 3, 2 * in_turn[-1]["dropped"])
        never_returns = all(
            chosen(beta) == {task["number"] for task in tasks if beta < task["dropped"]}
            for beta in np.geomspace(*costs, 200)
        )
        return {"tasks": tasks, "in_turn": in_turn, "costs": costs, "never_returns": never_returns}

    def is_clear(self) -> bool:
        first, second, last = in_turn = self.results["in_turn"]
        return (
            self.results["never_returns"]
            and all(CLEAR * x["dropped"] < y["dropped"] for x, y in pairwise(in_turn))
            and all(CLEAR * task["dropped"] < task["critical"] for task in (first, second))
            and CLEAR * last["gain"] < max(self.values["gains"])
        )

    def parts(self) -> tuple[CodePart | WrittenPart, ...]:
        return (
            self.written_part("derivation", "Derive the critical cost", minutes=50),
            self._critical_cost(),
            self._route_reward(),
            self._best_route(),
            self.written_part(
                "explanation",
                "Explain which tasks are dropped",
                minutes=30,
                needs=("my_best_route",),
            ),
            self._least_harm(),
        )

    def _several(self, count: int, low: float, high: float) -> list[float]:
        return [self.between(low, high) for _ in range(count)]

    def _critical_cost(self) -> CodePart:
        def calls(low: float, high: float) -> list[str]:
            return [
                f"my_critical_cost({self.between(0.5, 4)}, {self.between(1.2, 5)}, {horizon})"
                for horizon in self._several(4, low, high)
            ]

        return self.code_part(
            "critical_cost",
            "Code the critical cost",
            minutes=10,
            tolerance=0.001,
            example="my_critical_cost(1.0, 1.0, 6.0)",
            hidden=[
                Cases(5, "The critical cost is right in short episodes.", calls(2, 5)),
                Cases(5, "The critical cost is right in long episodes.", calls(8, 20)),
            ],
        )

    def _route_reward(self) -> CodePart:
        def call(count: int) -> str:
            # No task takes longer than 3.4, so all are finished by the horizon.
            return (
                f"my_route_reward(np.array({self._several(count, 2, 4)}), "
                f"np.array({self._several(count, 1, 2)}), "
                f"np.array({self._several(count, 1.5, 2.5)}), "
                f"{self.between(0.1, 0.4)}, {self.between(3.4 * count + 2, 3.4 * count + 4)})"
            )

        return self.code_part(
            "route_reward",
            "Score a plan",
            minutes=15,
            tolerance=0.001,
            example=(
                "my_route_reward(np.array([1.0, 3.0]), np.array([1.0, 2.0]), "
                "np.array([2.0, 1.5]), 0.2, 10.0)"
            ),
            hidden=[
                Cases(4, "The reward is right for one task.", [call(1) for _ in range(4)]),
                Cases(6, "The reward is right for several tasks.", [call(n) for n in (2, 3, 4)]),
            ],
        )

    def _route_call(self, count: int, *, drops: bool) -> str:
        """A case whose best route has a clear lead, and leaves out some tasks or none."""
        for _ in range(ATTEMPTS):
            gains, lengths = self._several(count, 1, 4), self._several(count, 1, 3)
            beta = self.between(0.8, 2.5) if drops else self.between(0.1, 0.5)
            horizon = self.between(2 * count + 2, 2 * count + 6)
            (reward, route), (runner_up, _), *_ = self.solved["ranked_routes"](
                gains, lengths, beta, horizon
            )
            if reward > max(1, LEAD * runner_up) and (len(route) < count) == drops:
                return f"my_best_route(np.array({gains}), np.array({lengths}), {beta}, {horizon})"
        raise RuntimeError(f"{ATTEMPTS} draws gave no clear best route among {count} tasks")

    def _best_route(self) -> CodePart:
        single = [f"{self._route_call(1, drops=False)}[0]" for _ in range(4)]
        every, some = (
            [f"np.hstack({self._route_call(count, drops=drops)})" for count in counts]
            for counts, drops in [((2, 3, 4), False), ((3, 4, 5), True)]
        )
        return self.code_part(
            "best_route",
            "Find the best route",
            minutes=35,
            tolerance=0.001,
            example="my_best_route(np.array([1.0, 3.0]), np.array([1.0, 2.0]), 0.2, 10.0)",
            hidden=[
                Cases(4, "The best reward is right for one task.", single),
                Cases(7, "The reward and route are right if every task is worth learning.", every),
                Cases(7, "The reward and route are right if some tasks are not.", some),
            ],
        )

    def _least_harm(self) -> CodePart:
        def calls(low: float, high: float) -> list[str]:
            """The cap lies between these multiples of the mean rate."""
            return [
                f"my_least_harm({S}, {T}, {self.between(low, high) * S / T:.3g})"
                for S, T in zip(self._several(3, 2.5, 6), self._several(3, 3, 20), strict=True)
            ]

        return self.code_part(
            "least_harm",
            "Cool down under noise",
            minutes=30,
            tolerance=0.005,
            example="my_least_harm(2.0, 4.0, 0.6)",
            hidden=[
                Cases(6, "The answer is right if the cap is too high to matter.", calls(100, 200)),
                Cases(6, "The answer is right if the cap holds the rate back.", calls(1.08, 1.15)),
            ],
        )


def _last_true(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Where a condition on a positive number stops holding, by bisection."""
    while high > (1 + 1e-6) * low:
        middle = (low * high) ** 0.5
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
