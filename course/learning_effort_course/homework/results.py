"""Set 2: the paper's perceptron and memory, when moments count in ways that no discount can."""

from typing import Any

import numpy as np

from learning_effort_course.problems import CodePart, WrittenPart

from .checks import Cases
from .draft import Draft

# The least factor between two numbers that students are asked to tell apart.
CLEAR = 1.15
# The ranges of k and m.
CONSTANTS = {
    "deadline": ((0.22, 0.34), (1.8, 3.0)),
    "hyperbolic": ((0.8, 2.5), (1.1, 2.0)),
    "wage": ((0.3, 0.9), (1.1, 1.9)),
    "fatigue": ((0.3, 0.9), (1.1, 1.9)),
}
MEMORIES, STEPS = 4, 6


class ResultsSet(Draft):
    name = "set-2"
    title = "Problem set 2: the paper's results"
    choices = {"timing": tuple(CONSTANTS), "kernel": ("exponential", "rational", "inverse")}
    functions = ("weight", "reward", "schedule", "forecast")

    def numbers(self) -> dict[str, Any]:
        k, m = CONSTANTS[self.values["timing"]]
        return {
            "k": self.between(*k),
            "m": self.between(*m),
            "sigma": self.between(0.55, 0.95),
            "decay": self.between(0.2, 0.8),
            "width": self.between(0.1, 0.4),
            "distance": self.between(1.5, 2.5),
            "beta": self.between(0.6, 1.5),
            "horizon": 4.0,
            "pause": round(self.between(1.2, 2.0), 1),
        }

    def measure(self) -> dict[str, Any]:
        distance, beta, horizon, pause, sigma = (
            self.values[name] for name in ("distance", "beta", "horizon", "pause", "sigma")
        )
        path = self.solved["best_path"](distance, beta, horizon)

        def loss(time: float) -> float:
            return self.solved["loss"](path(time)[0], distance)

        def row(time: float) -> dict[str, float]:
            rate = path(time)[1] / self.solved["g"](time)
            effort, gap = beta * rate**2, loss(time) - loss(horizon)
            return {"t": time, "rate": rate, "effort": effort, "gap": gap, "ratio": effort / gap}

        left = distance * np.exp(-(sigma**2) * path(pause)[0])
        return {
            "rows": [row(0.0), row(pause), row(horizon - 0.5)],
            "revised": self.solved["my_schedule"](np.zeros(1), left, beta, horizon - pause)[0],
            "before": self.solved["my_weight"](pause, pause + 1),
            "after": self.solved["my_weight"](0.0, 1.0),
            "limit": self.solved["my_weight"](horizon, horizon),
        }

    def is_clear(self) -> bool:
        first, paused, _ = self.results["rows"]
        jump = self.results["revised"] / paused["rate"]
        change = self.results["after"] / self.results["before"]
        factors = (
            change if self.values["jumps_up"] else 1 / change,
            jump if self.values["jumps_up"] else 1 / jump,
            first["ratio"] if self.values["starts_above"] else 1 / first["ratio"],
        )
        return min(factors) > CLEAR

    def parts(self) -> tuple[CodePart | WrittenPart, ...]:
        return (
            self.written_part("derivation", "Derive the law", minutes=35),
            self._weight(),
            self._reward(),
            self._schedule(),
            self._forecast(),
            self.written_part(
                "explanation", "Explain a change of plan", minutes=30, needs=("my_schedule",)
            ),
        )

    def _weight(self) -> CodePart:
        def calls(times: list[float]) -> list[str]:
            return [f"my_weight({t}, {t + self.between(0.3, 2):.2f})" for t in times]

        later = [self.between(0.3, 2) for _ in range(4)]
        return self.code_part(
            "weight",
            "Code the law",
            minutes=10,
            tolerance=0.001,
            example="my_weight(0.1, 0.25)",
            hidden=[
                Cases(4, "The weights are right at the start of the episode.", calls([0.0] * 4)),
                Cases(6, "The weights are right later in the episode.", calls(later)),
            ],
        )

    def _reward(self) -> CodePart:
        def calls(shape: str) -> list[str]:
            return [
                f"my_reward(lambda t: {self.between(0.4, 0.8)} * {shape}, "
                f"{self.between(2, 3)}, {self.between(0.05, 0.15)}, {self.between(2, 4)})"
                for _ in range(3)
            ]

        flat = "np.ones_like(t, dtype=np.float64)"
        return self.code_part(
            "reward",
            "Score a schedule",
            minutes=15,
            tolerance=0.001,
            example="my_reward(lambda t: 1 - t / 2, 1.5, 0.2, 1.5)",
            hidden=[
                Cases(4, "The reward is right for a flat schedule.", calls(flat)),
                Cases(6, "The reward is right for a rate that changes.", calls("(1 + np.cos(t))")),
            ],
        )

    def _schedule(self) -> CodePart:
        def calls(shares: list[float], costs: tuple[float, float]) -> list[str]:
            horizons = [self.between(2, 4) for _ in range(3)]
            return [
                f"my_schedule(np.array({[round(share * T, 2) for share in shares]}), "
                f"{self.between(1.2, 2.5)}, {self.between(*costs)}, {T})"
                for T in horizons
            ]

        whole, costly, cheap = [0.0, 0.2, 0.45, 0.7], (1.0, 3.0), (0.2, 0.5)
        return self.code_part(
            "schedule",
            "Find the best schedule",
            minutes=40,
            tolerance=0.01,
            example="my_schedule(np.array([0.0, 0.5, 1.0]), 1.0, 0.8, 1.5)",
            hidden=[
                Cases(5, "The first rate is right.", calls([0.0], costly) + calls([0.0], cheap)),
                Cases(8, "The schedule is right when effort is costly.", calls(whole, costly)),
                Cases(7, "The schedule is right when effort is cheap.", calls(whole, cheap)),
            ],
        )

    def _forecast(self) -> CodePart:
        def call(taken: int) -> str:
            gains = self.random.uniform(0.05, 0.6, (1 + MEMORIES, STEPS))
            seen, *memories = np.pad(gains.cumsum(axis=1), ((0, 0), (1, 0))).round(2).tolist()
            return (
                f"my_forecast(np.array({seen[: taken + 1]}), np.array({memories}), "
                f"{self.between(0.3, 0.9)})"
            )

        return self.code_part(
            "forecast",
            "Forecast the gains from memory",
            minutes=15,
            tolerance=0.0001,
            example=(
                "my_forecast(np.array([0, 0.3]), "
                "np.array([[0, 0.2, 0.3, 0.35], [0, 0.6, 1.0, 1.2]]), 1.0)"
            ),
            hidden=[
                Cases(4, "The forecast is right after one step.", [call(1) for _ in range(3)]),
                Cases(6, "The forecast is right after several.", [call(n) for n in (2, 3, 4)]),
            ],
        )
