"""How fast to learn when learning costs effort.

The names below are the public interface, with the modules that the book's API reference lists.
Each is imported on first use, so planning from a learning curve never loads JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .costs import ConvexCost as ConvexCost
    from .costs import PowerCost as PowerCost
    from .costs import QuadraticCost as QuadraticCost
    from .curve import LearningCurve as LearningCurve
    from .errors import ConvergenceError as ConvergenceError
    from .errors import CurveTooShortError as CurveTooShortError
    from .errors import DivergenceError as DivergenceError
    from .errors import LogError as LogError
    from .errors import PlanWarning as PlanWarning
    from .estimator.memory import EpisodicMemory as EpisodicMemory
    from .logs.fitting import fit_curve as fit_curve
    from .logs.log import read_log as read_log
    from .logs.planning import plan_from_log as plan_from_log
    from .objective import Objective as Objective
    from .optimizer import effort_sgd as effort_sgd
    from .optimizer import scale_by_effort as scale_by_effort
    from .plan import Plan as Plan
    from .plan import replay as replay
    from .simulators.controllers import Controller as Controller
    from .simulators.controllers import closed_loop as closed_loop
    from .simulators.controllers import open_loop as open_loop
    from .simulators.task import Task as Task
    from .simulators.tracing import trace as trace
    from .simulators.training import Run as Run
    from .simulators.training import sweep as sweep
    from .simulators.training import train as train
    from .solvers.affordable import beta_for_initial_rate as beta_for_initial_rate
    from .solvers.autodiff import optimise_schedule as optimise_schedule
    from .solvers.clock.solving import local_optima as local_optima
    from .solvers.clock.solving import solve as solve
    from .solvers.closed_loop import closed_loop_rate as closed_loop_rate
    from .solvers.search import best_flat as best_flat
    from .solvers.search import best_run as best_run

_HOMES = {
    "EpisodicMemory": "estimator.memory",
    "effort_sgd": "optimizer",
    "scale_by_effort": "optimizer",
    "fit_curve": "logs.fitting",
    "read_log": "logs.log",
    "plan_from_log": "logs.planning",
    "LogError": "errors",
    "beta_for_initial_rate": "solvers.affordable",
    "ConvexCost": "costs",
    "PowerCost": "costs",
    "QuadraticCost": "costs",
    "LearningCurve": "curve",
    "ConvergenceError": "errors",
    "CurveTooShortError": "errors",
    "DivergenceError": "errors",
    "PlanWarning": "errors",
    "Objective": "objective",
    "Plan": "plan",
    "replay": "plan",
    "Controller": "simulators.controllers",
    "closed_loop": "simulators.controllers",
    "open_loop": "simulators.controllers",
    "Task": "simulators.task",
    "trace": "simulators.tracing",
    "Run": "simulators.training",
    "sweep": "simulators.training",
    "train": "simulators.training",
    "optimise_schedule": "solvers.autodiff",
    "local_optima": "solvers.clock.solving",
    "solve": "solvers.clock.solving",
    "closed_loop_rate": "solvers.closed_loop",
    "best_flat": "solvers.search",
    "best_run": "solvers.search",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
