"""Timing and tables."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def timed(function: Callable[..., T], *args: Any, **keywords: Any) -> tuple[T, float]:
    start = time.perf_counter()
    value = function(*args, **keywords)
    return value, time.perf_counter() - start


def quickest(function: Callable[..., T], *args: Any, **keywords: Any) -> tuple[T, float]:
    """For short calls: the best of 3 to 100, as fit in a second."""
    runs = [timed(function, *args, **keywords)]
    more = int(np.clip(1 / runs[0][1], 2, 99))
    runs += [timed(function, *args, **keywords) for _ in range(more)]
    return min(runs, key=lambda run: run[1])


def geometric_mean(values: Iterable[float]) -> float:
    return math.exp(np.mean(np.log(list(values))))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Markdown."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n"


def figures(*rows: tuple[str, str]) -> str:
    return table(["What", "Measured"], rows)
