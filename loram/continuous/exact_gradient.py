"""The exact gradient of h: exp(σ(A))ᵀ on the edges, dense within each strong component."""

from typing import NamedTuple

import numpy as np
import scipy

from loram.core.array import Array
from loram.core.digraph import Digraph, ranks, strong_components
from loram.errors import InputError

MAX_COMPONENT = 2000


class Block(NamedTuple):
    """A strong component's edges, and their ends in its own numbering."""

    size: int
    edges: Array
    src: Array
    dst: Array


def blocks(g: Digraph, limit: int = MAX_COMPONENT) -> list[Block]:
    component = strong_components(g)
    sizes = np.bincount(component)
    if sizes.max(initial=0) > limit:
        raise InputError(
            f"gradient 'exact' takes strong components of up to {limit:,} nodes, and this graph "
            f"has one of {sizes.max():,}; use gradient 'approximate' or 'spectral'"
        )
    local = ranks(component) - (np.cumsum(sizes) - sizes)[component]
    inside = np.flatnonzero(component[g.src] == component[g.dst])
    inside = inside[np.argsort(component[g.src[inside]], kind="stable")]
    groups = np.split(inside, np.flatnonzero(np.diff(component[g.src[inside]])) + 1)
    return [
        Block(sizes[component[g.src[edges[0]]]], edges, local[g.src[edges]], local[g.dst[edges]])
        for edges in groups
        if len(edges)
    ]


def exact_pull(parts: list[Block], b: Array) -> Array:
    """The derivative of tr exp(B) in each edge i → j of B, which is exp(B)[j, i]."""
    pull = np.zeros(len(b))
    for size, edges, src, dst in parts:
        dense = np.zeros((size, size))
        dense[src, dst] = b[edges]
        pull[edges] = scipy.linalg.expm(dense)[dst, src]
    return pull
