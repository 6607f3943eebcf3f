"""The default descent's state, with one λ in each lane of a vector.

X's rows are numbered from 0 and Y's from n, so that one loop serves both. The rank is padded with
zeros, which stay zeros, to whole blocks. In each float32 array the last axis is the lane.
"""

from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.digraph import Digraph
from loram.core.kernel import int64, kernel, step
from loram.core.vectors import BLOCK

LANES = 8
APPROXIMATE, SPECTRAL, GIVEN = range(3)  # where the pull on each edge comes from
Width = tuple[int, ...]  # only its length counts, which is part of its type
_SMALLEST = 1e-6  # lighter edges are fitted as this, which float32 can square


class Lanes(NamedTuple):
    ptr: Array  # row r's edges are in the slots ptr[r] .. ptr[r + 1]
    other: Array  # by slot: the row of the other factor
    tail: Array  # by edge: its row of X
    edge: Array  # by slot
    reverse: Array  # by edge; an absent one is the last row of values, which stays zero
    target: Array
    factors: Array  # row, column, lane
    velocity: Array
    norms: Array  # squared, of the rows
    values: Array  # A
    pull: Array  # ∂h/∂σ(A)
    perron: Array  # the left vector in X's rows and the right one in Y's
    scratch: Array


def noise(seed: int, size: int) -> Array:
    """The factors' start. A longer one begins with the shorter."""
    return np.random.default_rng(seed).random(size, np.float32) - np.float32(0.5)


@step
def default_rank(nodes: int, edges: int) -> int:
    """Two parameters an edge on sparse graphs. Denser ones gain little from more."""
    return 8 if edges <= 8 * nodes else 16


@step
def _rows(count: int, columns: int, width: int) -> Array:
    """Zeros that begin where a cache line does, so that no row takes one more than it must."""
    room = np.zeros(count * columns * width + 16, np.float32)
    first = -int64(room.ctypes.data) % 64 // 4
    return room[first : first + len(room) - 16].reshape(count, columns, width)


@kernel
def started(
    g: Digraph, target: Array, reverse: Array, rank: int, start: Array, width: int
) -> Lanes:
    n, m, columns = g.n, len(target), -(-rank // BLOCK) * BLOCK
    lanes = Lanes(
        np.empty(2 * n + 1, np.uint32),
        np.empty(2 * m, np.uint32),
        np.empty(m, np.uint32),
        np.empty(2 * m, np.uint32),
        np.empty(m, np.uint32),
        np.empty(m, np.float32),
        _rows(2 * n, columns, width),
        _rows(2 * n, columns, width),
        np.zeros((2 * n, width), np.float32),
        np.zeros((m + 1, width), np.float32),
        np.zeros((m, width), np.float32),
        np.zeros((2 * n, width), np.float32),
        np.zeros((2 * n, width), np.float32),
    )
    for v in range(n + 1):
        lanes.ptr[v], lanes.ptr[n + v] = g.out_ptr[v], m + g.in_ptr[v]
    mean = 0.0
    for e in range(m):
        lanes.other[e], lanes.tail[e], lanes.edge[e] = n + g.dst[e], g.src[e], e
        lanes.other[m + e], lanes.edge[m + e] = g.in_src[e], g.in_edge[e]
        lanes.reverse[e] = reverse[e] if reverse[e] >= 0 else m
        lanes.target[e] = np.copysign(max(abs(target[e]), _SMALLEST), target[e])
        mean += abs(target[e]) / m
    spread = np.float32(np.sqrt(12 * mean / rank) + 1e-3)
    for row in range(2 * n):
        norm = np.float32(0)
        for k in range(rank):
            entry = start[row * rank + k] * spread
            norm += entry * entry
            for lane in range(width):
                lanes.factors[row, k, lane] = entry
        for lane in range(width):
            lanes.norms[row, lane], lanes.perron[row, lane] = norm, 1
    return lanes
