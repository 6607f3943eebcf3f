"""Requests side by side, since each spends most of its time waiting."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
Outcome = TypeVar("Outcome")

REQUESTS = 32
PACKS = 4  # each is held in memory, and makes requests side by side itself


def ahead(
    action: Callable[[T], Outcome], items: Iterable[T], width: int = REQUESTS
) -> Iterator[Outcome]:
    """``map``, working on the next few items meanwhile. An error is raised at its own place."""
    pool, left = ThreadPoolExecutor(width), iter(items)
    try:
        begun = deque(pool.submit(action, item) for item in itertools.islice(left, width))
        while begun:
            outcome = begun.popleft().result()
            begun.extend(pool.submit(action, item) for item in itertools.islice(left, 1))
            yield outcome
    except Exception:
        pool.shutdown(cancel_futures=True)  # so that nothing is written after the error is told
        raise
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def together(
    action: Callable[[T], Outcome], items: Iterable[T], width: int = REQUESTS
) -> list[Outcome]:
    items = list(items)
    return list(ahead(action, items, width) if len(items) > 1 and width > 1 else map(action, items))
