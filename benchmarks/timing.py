"""How a piece of work is timed."""

import time
import tracemalloc
from collections.abc import Callable
from statistics import median
from typing import Any, NamedTuple


class Timed(NamedTuple):
    cold: float
    warm: float
    result: Any


def timed(work: Callable[[], Any], repeats: int = 5) -> Timed:
    """The first call, with any compilation, and the median of the calls after it."""
    seconds = []
    for _ in range(1 + repeats):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return Timed(seconds[0], median(seconds[1:]), result)


def peak_bytes(work: Callable[[], Any]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
