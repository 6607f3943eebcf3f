"""Among equally cheap DAGs, one that adds no collider.

A pair that is joined both ways with the same magnitude loses one direction, and either costs the
same. So such pairs can be oriented afresh, as ``pdag`` would, and the objective stays as it is.
The new orientation is taken only if it adds no collider at all. A CPDAG then keeps its equivalence
class, and any other graph the DAG that the solver chose.
"""

import numpy as np

from loram.constraints.colliders import (
    GIVEN_PARENT,
    UNDECIDED,
    count_new_colliders,
    decided,
    skeleton_of,
)
from loram.constraints.orientation import orienting_order
from loram.constraints.reduction import BOUNDARY, Reduction, two_way_entries
from loram.core.array import Array
from loram.core.digraph import positions
from loram.core.kernel import kernel
from loram.core.records import Records
from loram.result.places import closes_cycle

_Fields = tuple[Array, ...]


def rows_with_ties(results: Records) -> Array:
    """The results in which the reverse of some removed edge is kept, with the same magnitude."""
    dags = tuple(results.values[field] for field in ("indptr", "indices", "data"))
    removed = tuple(results.values[f"removed_{field}"] for field in ("source", "target", "weight"))
    starts = tuple(results.starts[field] for field in ("indptr", "data", "removed_weight"))
    return _have_ties(dags, removed, starts).nonzero()[0]


@kernel
def _have_ties(dags: _Fields, removed: _Fields, starts: _Fields) -> Array:
    indptr, indices, data = dags
    source, target, weight = removed
    first_row, first_kept, first_removed = starts
    flags = np.zeros(len(first_row) - 1, np.bool_)
    for at in range(len(flags)):
        for cut in range(first_removed[at], first_removed[at + 1]):
            row = first_row[at] + target[cut]
            for entry in range(first_kept[at] + indptr[row], first_kept[at] + indptr[row + 1]):
                if indices[entry] == source[cut] and abs(data[entry]) == abs(weight[cut]):
                    flags[at] = True
    return flags


def orient_ties(reduction: Reduction, position: Array, is_optimal: Array) -> Array:
    """The positions of the plain graphs' nodes, changed in each graph where that spares colliders.

    ``is_optimal`` has a flag for each graph. The others, which may be huge, are left as they are.
    """
    plain = reduction.plain
    paired, reverse = two_way_entries(plain)
    is_free = ~reduction.required[paired] & ~reduction.required[reverse]
    is_tied = np.zeros(len(plain.src), bool)
    is_tied[paired] = is_free & is_optimal[plain.owner[paired]]
    if not is_tied.any():
        return position

    is_fixed = ~is_tied & (position[plain.src] < position[plain.dst])
    is_joined = (is_fixed | is_tied) & (reduction.entry != BOUNDARY)
    role = np.where(is_tied[is_joined], UNDECIDED, GIVEN_PARENT)
    skeleton = skeleton_of(plain.node_count, plain.src[is_joined], plain.dst[is_joined], role)
    interleaved = orienting_order(skeleton, plain.only(is_fixed).digraph(), position)
    # Each graph keeps its own range of positions, so that it can take either order by itself.
    node_owner = plain.node_owners()
    oriented = positions(np.lexsort((interleaved, node_owner)))
    colliders = count_new_colliders(decided(skeleton, oriented))
    is_spoilt = np.bincount(node_owner, colliders, plain.graph_count) > 0

    # A cut that is too cheap to matter to the proof might now close no cycle.
    is_kept = oriented[plain.src] < oriented[plain.dst]
    cuts = plain.only(~is_kept & ~is_tied & ~is_spoilt[plain.owner] & is_optimal[plain.owner])
    is_needed = closes_cycle(plain.only(is_kept).digraph(), oriented, cuts.src, cuts.dst)
    is_spoilt[cuts.owner[~is_needed]] = True
    return np.where((is_spoilt | ~is_optimal)[node_owner], position, oriented)
