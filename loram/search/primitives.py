"""Sorting, a heap and random numbers, for use inside kernels and without allocating."""

import numpy as np

from loram.core.array import Array
from loram.core.kernel import step


@step
def sort_by(key: Array, item: Array, count: int) -> None:
    """Sort the first ``count`` keys with their items; linear time when they are nearly sorted."""
    if _insertion_pass(key, item, count, 1, 8 * count + 200):
        return
    gap = 1
    while gap < count // 3:
        gap = gap * 9 // 4 + 2
    while gap >= 1:  # Shell's sort
        _insertion_pass(key, item, count, gap, count * count)
        gap = (gap - 1) * 4 // 9 if gap > 4 else min(gap - 1, 1)


@step
def _insertion_pass(key: Array, item: Array, count: int, gap: int, moves: int) -> bool:
    for i in range(gap, count):
        k = key[i]
        if key[i - gap] <= k:
            continue
        held, j = item[i], i
        while j >= gap and key[j - gap] > k:
            key[j], item[j] = key[j - gap], item[j - gap]
            j -= gap
        key[j], item[j] = k, held
        moves -= i - j
        if moves < 0 and gap == 1:
            return False
    return True


@step
def heap_push(key: Array, item: Array, size: int, new_key: float, new_item: int) -> int:
    """Add to a binary min-heap, and return its size."""
    i = size
    while i > 0 and key[(i - 1) >> 1] > new_key:
        parent = (i - 1) >> 1
        key[i], item[i] = key[parent], item[parent]
        i = parent
    key[i], item[i] = new_key, new_item
    return size + 1


@step
def heap_pop(key: Array, item: Array, size: int) -> int:
    """Drop the heap's first entry, and return its size."""
    size -= 1
    i = 0
    while 2 * i + 1 < size:
        child = 2 * i + 1
        if child + 1 < size and key[child + 1] < key[child]:
            child += 1
        if key[child] >= key[size]:
            break
        key[i], item[i] = key[child], item[child]
        i = child
    key[i], item[i] = key[size], item[size]
    return size


@step
def uniform(state: Array) -> float:
    """The next number in (0, 1) from SplitMix64, whose state is one uint64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52
