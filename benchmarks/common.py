"""The timers and Markdown tables that the benchmarks share."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

T = TypeVar("T")


class Timed(NamedTuple, Generic[T]):
    """What a call returned, and how long it took."""

    value: T
    seconds: float


def timed(function: Callable[..., T], *args: Any, **keywords: Any) -> Timed[T]:
    """Time one call by the wall clock."""
    start = time.perf_counter()
    value = function(*args, **keywords)
    seconds = time.perf_counter() - start
    return Timed(value, seconds)


def quickest(function: Callable[..., T], *args: Any, **keywords: Any) -> Timed[T]:
    """Time a short call 3 to 100 times, as many as fit in a second, and return the quickest."""
    runs = [timed(function, *args, **keywords)]
    calls_a_second = 1 / runs[0].seconds
    repeats = int(np.clip(calls_a_second, 2, 99))
    for _ in range(repeats):
        runs.append(timed(function, *args, **keywords))
    return min(runs, key=lambda run: run.seconds)


def geometric_mean(values: Iterable[float]) -> float:
    logarithms = np.log(list(values))
    return math.exp(np.mean(logarithms))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Format a Markdown table."""
    rule = ["---"] * len(header)
    text = ""
    for row in [header, rule, *rows]:
        cells = " | ".join(map(str, row))
        text += f"| {cells} |\n"
    return text


def figures(*rows: tuple[str, str]) -> str:
    """Format a Markdown table of single figures, each after its description."""
    return table(["What", "Measured"], rows)
