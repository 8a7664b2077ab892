"""Set 1: the law, when the cost of effort changes along the path and the end pays a bonus."""

import math
from typing import Any

import numpy as np

from learning_effort_course.problems import CodePart, WrittenPart

from .checks import Cases
from .draft import Draft

# The least factor between two numbers that students are asked to tell apart.
CLEAR = 1.1
STRENGTHS = {"harder": (0.4, 1.2), "easier": (2.5, 5.0), "distracting": (1.2, 3.0)}
BONUSES = {"exam": (1.5, 4.0), "certificate": (0.9, 1.7)}
# Once effort has become cheap, a larger bonus would keep the rate rising to the very end.
SMALL_BONUS = (0.25, 0.6)


class LawSet(Draft):
    name = "set-1"
    title = "Problem set 1: the law"
    choices = {
        "cost": tuple(STRENGTHS),
        "ending": tuple(BONUSES),
        "power": (2, 3),
        "curve": ("ratio", "logarithm", "arctangent"),
    }
    functions = ("law", "plan")

    def numbers(self) -> dict[str, Any]:
        shortest = int(self.random.integers(2, 4))
        small = self.values["cost"] == "easier" and self.values["ending"] == "certificate"
        return {
            "G": self.between(1.1, 2.9),
            "a": self.between(0.4, 0.9),
            "k": self.between(*STRENGTHS[self.values["cost"]]),
            "b": self.between(*(SMALL_BONUS if small else BONUSES[self.values["ending"]])),
            "beta": self.between(1.2, 2.0),
            "horizons": [shortest, 2 * shortest, 3 * shortest],
        }

    def measure(self) -> dict[str, Any]:
        return {"runs": [self._run(self.values["beta"], T) for T in self.values["horizons"]]}

    def is_clear(self) -> bool:
        short, middle, long = (run["last"] for run in self.results["runs"])
        if not self.values["last_rate_rises"]:
            short, long = long, short
        longest = self.results["runs"][-1]
        peaks = longest["peak"] > CLEAR * max(longest["first"], longest["last"])
        first = self.results["runs"][0]
        return (
            short < middle < long
            and long > CLEAR * short
            and peaks == (self.values["cost"] == "easier")
            and CLEAR * first["estimate"] < self.values["beta"]
        )

    def parts(self) -> tuple[CodePart | WrittenPart, ...]:
        return (
            self.written_part("derivation", "Derive the law", minutes=40),
            self._law(),
            self._plan(),
            self._best_reward(),
            self.written_part(
                "explanation", "Explain the schedules", minutes=30, needs=("my_law", "my_plan")
            ),
        )

    def _run(self, beta: float, horizon: float) -> dict[str, float]:
        final, performance, _ = eval(_optimum(beta, horizon), self.solved)
        rates = self.solved["my_law"](np.linspace(0, final, 501), final, beta)
        power = self.values["power"]
        return {
            "estimate": performance / ((power - 1) * rates[0] ** power),
            "T": horizon,
            "S": final,
            "P": performance,
            "first": rates[0],
            "peak": rates.max(),
            "last": rates[-1],
            "c": self.solved["cost_coefficient"](final, beta),
            "price": self.solved["final_price"](final),
        }

    def _law(self) -> CodePart:
        def call(shares: list[float]) -> str:
            final = self.between(1.2, 6)
            clocks = [round(share * final, 4) for share in shares]
            return f"my_law(np.array({clocks}), {final}, {self.between(0.5, 2.5)})"

        return self.code_part(
            "law",
            "Code the law",
            minutes=10,
            tolerance=0.001,
            example="my_law(np.array([0.0, 0.5, 1.0]), 1.0, 1.0)",
            hidden=[
                Cases(5, "The rate is right at the final clock.", [call([1]) for _ in range(3)]),
                Cases(
                    10,
                    "The rate is right along the whole path.",
                    [call([0, 0.2, 0.5, 0.9]) for _ in range(3)],
                ),
            ],
        )

    def _plan(self) -> CodePart:
        def calls(rule: str, entries: str) -> list[str]:
            return [
                f"my_plan(lambda s, S: {self.between(0.3, 0.5)} * {rule}, "
                f"{self.between(0.2, 0.6)}, {self.between(4, 9)}){entries}"
                for _ in range(3)
            ]

        flat, varying = "np.ones_like(s, dtype=np.float64)", "np.sqrt(0.5 + S - s)"
        return self.code_part(
            "plan",
            "A clock solver",
            minutes=35,
            tolerance=0.001,
            example="my_plan(lambda s, S: 0.5 + 0.1 * (S - s), 1.0, 3.0)",
            hidden=[
                Cases(
                    8, "The final clock and final performance are right.", calls(varying, "[:2]")
                ),
                Cases(5, "The reward is right for a constant rate.", calls(flat, "[2]")),
                Cases(7, "The reward is right for a rate that changes.", calls(varying, "[2]")),
            ],
        )

    def _best_reward(self) -> CodePart:
        example = (1.5, 4.0)
        short, long = (
            [
                (self.between(1.0, 1.4), self.between(*span)),
                (self.between(2, 3), self.between(*span)),
            ]
            for span in [(2, 3), (6, 8)]
        )
        runs = [self._run(*setting) for setting in [example, *short, *long]]

        def cases(points: int, kind: str, settings: list[tuple[float, float]]) -> Cases:
            return Cases(
                points,
                f"The best reward is right in {kind} episodes.",
                [f"my_best_reward{setting}" for setting in settings],
                [f"{_optimum(*setting)}[2]" for setting in settings],
            )

        return self.code_part(
            "best_reward",
            "Dynamic programming",
            minutes=30,
            tolerance=0.01,
            example=f"my_best_reward{example}",
            exact_example=f"{_optimum(*example)}[2]",
            hidden=[cases(8, "short", short), cases(7, "long", long)],
            top_rate=math.ceil(max(run["peak"] for run in runs)),
        )


def _optimum(beta: float, horizon: float) -> str:
    return f"my_plan(lambda s, S: my_law(s, S, {beta}), {beta}, {horizon})"
