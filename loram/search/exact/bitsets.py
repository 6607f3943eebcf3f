"""Small graphs, where a set of nodes is the bits of one word or a few."""

from typing import Any

import numpy as np
from numba import types

from loram.core.array import Array
from loram.core.digraph import Digraph
from loram.core.kernel import int64, intrinsic, step
from loram.search.primitives import sort_by

WORD_BITS = 64


def _count_nodes(nodes: int) -> int:
    return int64((int(nodes) % 2**WORD_BITS).bit_count())


@intrinsic(_count_nodes)
def count_nodes(typing_context: Any, nodes: Any) -> Any:
    """The number of nodes in one word of a set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (bits,) = arguments
        return builder.ctpop(bits)

    return types.int64(types.int64), generate


@step
def insert_by_priority(graph: Digraph, priority: Array, ranking: Array, cut: Array) -> Array:
    """Sort ``ranking``, highest priority first, and insert its edges in turn.

    Those that would close a cycle are marked in ``cut``. Returns the set that each node then
    reaches, itself included, by word and node.
    """
    key = np.empty(len(ranking))
    for place in range(len(ranking)):
        key[place] = -priority[ranking[place]]
    sort_by(key, ranking, len(ranking))

    n = graph.n
    words = (n + WORD_BITS - 1) // WORD_BITS
    reaches = np.zeros((words, n), np.int64)
    for node in range(n):
        reaches[node // WORD_BITS, node] = int64(1) << node % WORD_BITS

    for edge in ranking:
        source = int64(graph.src[edge])
        target = int64(graph.dst[edge])
        source_word = source // WORD_BITS
        source_bit = int64(1) << source % WORD_BITS
        cut[edge] = (reaches[source_word, target] & source_bit) != 0
        if cut[edge]:
            continue

        # Each node that reaches the source gains what the target reaches.
        for word in range(words):
            gained = reaches[word, target] & ~reaches[word, source]
            if not gained:
                continue
            if word == source_word:  # the loop below is not vectorised where its rows are the same
                for node in range(n):
                    reaches[word, node] |= gained if reaches[word, node] & source_bit else 0
            else:
                for node in range(n):
                    reaches[word, node] |= gained if reaches[source_word, node] & source_bit else 0
    return reaches
