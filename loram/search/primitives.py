"""What kernels share: aligned tables, and sorting, a heap and random numbers without allocating.

The sort and the heap work on two parallel arrays: ``key`` orders the entries, and ``item`` says
what each one stands for.
"""

import numpy as np

from loram.core.array import Array
from loram.core.kernel import lean_step, step, wraps_around

# Searches that run from both ends of an edge keep their state in arrays of two rows. One row
# follows the edges, and the other goes against them.
FORWARD = 0
BACKWARD = 1

_CACHE_LINE_BYTES = 64

# Plain insertion sort gets this many moves for each key, and a few more, before Shell's sort takes
# over. More favours nearly sorted keys, and wastes time on shuffled ones.
_MOVES_PER_KEY = 8
_EXTRA_MOVES = 200

# Boltzmann's weight exp(−x) is taken as (1 − x/16)¹⁶, which needs only four squarings.
_SQUARINGS = 4
_POWER = 2**_SQUARINGS
_LEAST_TEMPERATURE = 1e-300  # stands for zero, and keeps a division finite


def aligned_zeros(rows: int, columns: int, dtype: type) -> Array:
    """Zeros that begin where a cache line does, so that no vector takes one more than it must."""
    size = rows * columns * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE_BYTES, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE_BYTES
    return memory[start : start + size].view(dtype).reshape(rows, columns)


@step
def sort_by(key: Array, item: Array, count: int) -> None:
    """Sort the first ``count`` keys with their items; linear time when they are nearly sorted."""
    if _insertion_pass(key, item, count, 1, _MOVES_PER_KEY * count + _EXTRA_MOVES):
        return

    # Shell's sort, with gaps that shrink by a factor of about 9/4 and end with 1.
    gap = 1
    while gap < count // 3:
        gap = gap * 9 // 4 + 2
    while gap >= 1:
        _insertion_pass(key, item, count, gap, count * count)
        gap = (gap - 1) * 4 // 9 if gap > 4 else min(gap - 1, 1)


@step
def _insertion_pass(key: Array, item: Array, count: int, gap: int, moves_left: int) -> bool:
    """Insertion sort among keys that are ``gap`` apart. False if it ran out of moves."""
    for index in range(gap, count):
        held_key = key[index]
        if key[index - gap] <= held_key:
            continue
        held_item = item[index]
        hole = index
        while hole >= gap and key[hole - gap] > held_key:
            key[hole] = key[hole - gap]
            item[hole] = item[hole - gap]
            hole -= gap
        key[hole] = held_key
        item[hole] = held_item
        moves_left -= index - hole
        if moves_left < 0 and gap == 1:
            return False
    return True


@step
def heap_push(key: Array, item: Array, size: int, new_key: float, new_item: int) -> int:
    """Add an entry to a binary min-heap, and return the heap's new size."""
    hole = size
    while hole > 0:
        parent = (hole - 1) >> 1
        if key[parent] <= new_key:
            break
        key[hole] = key[parent]
        item[hole] = item[parent]
        hole = parent
    key[hole] = new_key
    item[hole] = new_item
    return size + 1


@step
def heap_pop(key: Array, item: Array, size: int) -> int:
    """Drop the least entry, which is at index 0, and return the heap's new size."""
    last = size - 1
    hole = 0
    while 2 * hole + 1 < last:
        child = 2 * hole + 1
        if child + 1 < last and key[child + 1] < key[child]:
            child += 1
        if key[child] >= key[last]:
            break
        key[hole] = key[child]
        item[hole] = item[child]
        hole = child
    key[hole] = key[last]
    item[hole] = item[last]
    return last


@step
@wraps_around
def uniform(state: Array) -> float:
    """The next random number in (0, 1). ``state`` is an array of one uint64, and is advanced.

    The generator is SplitMix64, after Steele, Lea and Flood, "Fast splittable pseudorandom number
    generators" (2014).
    """
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits = bits ^ (bits >> np.uint64(31))
    top_52_bits = np.int64(bits >> np.uint64(12))
    return (top_52_bits + 0.5) * 2.0**-52


@lean_step
def draw_by_cost(cost: Array, count: int, temperature: float, state: Array) -> int:
    """Draw one of the first ``count`` choices by its Boltzmann weight. ``cost`` is overwritten."""
    least_cost = cost[0]
    for choice in range(np.uint64(count)):
        least_cost = min(least_cost, cost[choice])

    max_excess = _POWER * max(temperature, _LEAST_TEMPERATURE)
    per_excess = 1 / max_excess
    total_weight = 0.0
    for choice in range(np.uint64(count)):
        weight = 1 - min(cost[choice] - least_cost, max_excess) * per_excess
        for _ in range(_SQUARINGS):
            weight *= weight
        total_weight += weight
        cost[choice] = total_weight

    draw = uniform(state) * total_weight
    drawn = 0
    while drawn < count - 1 and cost[drawn] <= draw:
        drawn += 1
    return drawn
