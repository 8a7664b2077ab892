"""How pieces of work are timed against one another."""

import time
import tracemalloc
from collections.abc import Callable
from statistics import median
from typing import Any, NamedTuple

import jax

ROUNDS = 5
TURN_SECONDS = 0.5  # Brief work is repeated for this long in each turn, so that no blip decides it.


class Timed(NamedTuple):
    """The first call, with any compilation, and the median of the later turns."""

    cold: float
    warm: float
    result: Any


def once(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def from_scratch(work: Callable[[], Any]) -> Any:
    """Do the work as if for the first time, so that its compilation can be timed repeatedly."""
    jax.clear_caches()
    return work()


def side_by_side(*works: Callable[[], Any], rounds: int = ROUNDS) -> list[Timed]:
    """The works take turns, so that a slow spell of the machine falls on all of them."""
    firsts = [once(work) for work in works]
    turns = zip(*([_turn(work) for work in works] for _ in range(rounds)), strict=True)
    return [
        Timed(cold, median(seconds), result)
        for (cold, result), seconds in zip(firsts, turns, strict=True)
    ]


def _turn(work: Callable[[], Any]) -> float:
    seconds: list[float] = []
    while sum(seconds) < TURN_SECONDS:
        seconds.append(once(work)[0])
    return median(seconds)


def peak_bytes(work: Callable[[], Any]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
