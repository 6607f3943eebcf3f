"""An order of the nodes that orients the undirected edges with no new collider, or with few.

The order is built from its end. A node may stand last among those that are left if no directed edge
leads from it to one of them. Its undirected edges then all point into it, so the new colliders at
it can be counted, and the node with the fewest is taken.

Taking a node with none is never a mistake, because an order that is free of new colliders stays so
when a node is deleted from it. So if such an order exists, one is found. That is the algorithm of
Dor and Tarsi, "A simple algorithm to construct a consistent extension of a partially oriented
graph" (1992), and its argument holds as well with edges that only constrain the order, such as a
boundary node's. Where every node would make a collider the choice is greedy, and may not give the
fewest in all.
"""

import numpy as np

from loram.constraints.colliders import (
    CHILD,
    UNDECIDED,
    Skeleton,
    count_new_colliders,
    count_shields,
)
from loram.core.array import Array
from loram.core.digraph import Digraph
from loram.core.kernel import int64, kernel, step
from loram.search.primitives import heap_pop, heap_push


def orienting_order(skeleton: Skeleton, directed: Digraph, preferred: Array) -> Array:
    """Each node's position in an order that keeps the edges of the DAG ``directed`` forward.

    Among nodes that make equally few colliders, the one that is last in the positions ``preferred``
    is placed last. So an order that needs no change is returned as it is.
    """
    preferred = preferred.astype(np.int64)  # any other type would be compiled anew
    return _place_from_the_end(skeleton, directed, preferred, count_new_colliders(skeleton))


@step
def _key(colliders: Array, preferred: Array, node: int) -> float:
    """The lowest key has the fewest colliders, and among those the latest preferred position."""
    return float(colliders[node] * len(preferred) - preferred[node])


@kernel
def _place_from_the_end(
    skeleton: Skeleton, directed: Digraph, preferred: Array, colliders: Array
) -> Array:
    n = directed.n
    present = np.ones(n, np.bool_)
    successors = np.empty(n, np.int64)  # by node: those that are present
    parents = np.zeros(n, np.int64)  # by node: those that are present, possible ones included

    # The heap holds the nodes without a successor. A node's key only falls, and it is then pushed
    # again, so its older items come up after it has been placed.
    capacity = n + len(skeleton.neighbour)
    keys = np.empty(capacity)
    items = np.empty(capacity, np.int64)
    size = int64(0)
    for node in range(n):
        for slot in range(skeleton.first_slot[node], skeleton.first_slot[node + 1]):
            if skeleton.role[slot] != CHILD:
                parents[node] += 1
        successors[node] = directed.out_ptr[node + 1] - directed.out_ptr[node]
        if successors[node] == 0:
            size = heap_push(keys, items, size, _key(colliders, preferred, node), node)

    position = np.empty(n, np.int64)
    free_places = n
    while size > 0:
        node = items[0]
        size = heap_pop(keys, items, size)
        if not present[node]:
            continue
        present[node] = False
        free_places -= 1
        position[node] = free_places

        # The node is no longer a possible parent, so it makes no collider at its neighbours.
        for slot in range(skeleton.first_slot[node], skeleton.first_slot[node + 1]):
            other = skeleton.neighbour[slot]
            if skeleton.role[slot] != UNDECIDED or not present[other]:
                continue
            parents[other] -= 1
            to_given, to_others = count_shields(skeleton, other, node, present)
            colliders[other] -= parents[other] - to_given - to_others
            if successors[other] == 0:
                size = heap_push(keys, items, size, _key(colliders, preferred, other), other)

        for slot in range(directed.in_ptr[node], directed.in_ptr[node + 1]):
            other = int64(directed.in_src[slot])
            successors[other] -= 1
            if successors[other] == 0:
                size = heap_push(keys, items, size, _key(colliders, preferred, other), other)
    return position
