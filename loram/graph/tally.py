"""How many of some graphs have each edge, in memory that follows the distinct edges."""

from collections.abc import Hashable, Iterable
from functools import lru_cache

import numpy as np

from loram.core.array import Array
from loram.errors import InputError
from loram.graph.checks import Graph, Labels, first_repeat, sorted_csr, sources
from loram.graph.diagnostics import SharedWarnings

_WAITING = 1 << 18  # keys that may wait to be merged, however few are distinct
_ARRAY_OVERHEAD = 16  # the room that even an empty array takes, in keys
_ROUNDING = 1 - 1e-12  # so that 3 of 10 graphs reach a share of 0.1 + 0.2
_NODE_BITS = 32  # an edge's key is its source in the high bits and its target in the low ones


class Tally:
    """Sums over the edges, and counts of the joined pairs, of the graphs that were added.

    With ``pdag`` the edges are summed in halves, and an undirected one gives a half each way.
    """

    def __init__(self, pdag: bool = False) -> None:
        self.graphs = 0
        self.parts = 2 if pdag else 1  # in which an edge is summed
        self.has_weights = False  # whether the edges of some graph differ in magnitude
        self._edges = _Sums()
        self._pairs = _Sums()  # joined in either direction
        self._nodes = _NodeNumbers()
        self._example: dict[bool, Hashable] = {}  # a graph's name, by whether it has labels
        self._unlabelled_sizes: set[int] = set()
        self._warnings = SharedWarnings()

    def add(
        self, name: Hashable, graph: Graph, amounts: Array | None, warnings: Iterable[str]
    ) -> None:
        """Add each entry's amount, or else 1. An entry whose amount is 0 is no edge."""
        matrix = graph.adjacency
        n = matrix.shape[0]
        src = sources(matrix).astype(np.int64)
        dst = matrix.indices.astype(np.int64)
        if n:  # a graph without nodes goes with labelled and unlabelled ones alike
            self._example.setdefault(graph.labels is not None, name)
            if len(self._example) > 1:
                raise InputError(
                    f"graph {self._example[True]!r} has labels and graph {self._example[False]!r} "
                    "has none, so their nodes cannot be matched; give labels to all or to none"
                )
            if graph.labels is None:
                self._unlabelled_sizes.add(n)
            else:
                number = self._nodes.numbers(graph.labels)
                src = number[src]
                dst = number[dst]
        if amounts is None:
            amounts = np.ones(matrix.nnz)
        if self.parts > 1:
            amounts = amounts * np.where(undirected_mask(src, dst, matrix.data), 1, self.parts)
        present = amounts > 0
        self._edges.add(_edge_keys(src, dst)[present], amounts[present])
        pairs = np.unique(_pair_keys(src, dst)[present])
        self._pairs.add(pairs, np.ones(len(pairs)))
        if not self.has_weights:
            self.has_weights = len(np.unique(np.abs(matrix.data[src != dst]))) > 1
        self._warnings.add(name, warnings)
        self.graphs += 1

    def admitted(self, share: float) -> tuple[Graph, Array]:
        """The edges of the pairs that this share of the graphs join, with their sums as weights.

        Also returns, for each entry, how many graphs join its pair.
        """
        edges, sums = self._edges.merged()
        pairs, pair_counts = self._pairs.merged()
        src, dst = np.divmod(edges, 1 << _NODE_BITS)
        joined_in = pair_counts[np.searchsorted(pairs, _pair_keys(src, dst))]
        chosen = np.flatnonzero(joined_in >= share * self.graphs * _ROUNDING)

        labels = None
        n = max(self._unlabelled_sizes, default=0)
        if True in self._example:
            labels, place = self._nodes.arranged()
            n = len(labels)
            src = place[src]
            dst = place[dst]
            chosen = chosen[np.lexsort((dst[chosen], src[chosen]))]
        matrix = sorted_csr(n, src[chosen], dst[chosen], sums[chosen])
        return Graph(matrix, labels), joined_in[chosen]

    def warnings(self) -> list[str]:
        """Each kind once, however many graphs share it."""
        warnings = self._warnings.summaries()
        sizes = self._unlabelled_sizes
        if len(sizes) > 1:
            warnings.append(
                f"the graphs have no labels and from {min(sizes):,} to {max(sizes):,} nodes, "
                "which are matched by number"
            )
        return warnings


def _edge_keys(src: Array, dst: Array) -> Array:
    return src.astype(np.int64, copy=False) << _NODE_BITS | dst


def _pair_keys(src: Array, dst: Array) -> Array:
    """The same key for an edge and its reverse."""
    return _edge_keys(np.minimum(src, dst), np.maximum(src, dst))


def undirected_mask(src: Array, dst: Array, weight: Array) -> Array:
    """Which of some distinct edges have a reverse of the same magnitude."""
    _, edges, reverses = np.intersect1d(
        _edge_keys(src, dst), _edge_keys(dst, src), assume_unique=True, return_indices=True
    )
    is_undirected = np.zeros(len(src), bool)
    is_undirected[edges] = np.abs(weight[edges]) == np.abs(weight[reverses])
    return is_undirected & (src != dst)


class _Sums:
    """The sum of the amounts that were added under each key.

    New keys wait until they outnumber the distinct ones, so the merges take O(n log n) in all.
    """

    def __init__(self) -> None:
        self._keys: list[Array] = [np.zeros(0, np.int64)]  # the first array is the merged one
        self._amounts: list[Array] = [np.zeros(0)]
        self._waiting = 0

    def add(self, keys: Array, amounts: Array) -> None:
        self._keys.append(keys)
        self._amounts.append(amounts)
        self._waiting += len(keys) + _ARRAY_OVERHEAD
        if self._waiting > max(_WAITING, len(self._keys[0])):
            self.merged()

    def merged(self) -> tuple[Array, Array]:
        """The keys in order, and their sums."""
        keys, distinct = np.unique(np.concatenate(self._keys), return_inverse=True)
        sums = np.bincount(distinct, np.concatenate(self._amounts))
        self._keys = [keys]
        self._amounts = [sums]
        self._waiting = 0
        return keys, sums


class _NodeNumbers:
    """One number for each label. Stores hold labels as text, so 7 and "7" are one node."""

    def __init__(self) -> None:
        self._labels: dict[int, Hashable] = {}  # by number
        self._number: dict[Hashable, int] = {}  # by label, and by its text
        self._all_alike = True  # every graph so far lists the same nodes in the same order
        self.numbers = lru_cache(1)(self._numbers)  # most graphs have the labels of the last

    def _numbers(self, labels: Labels) -> Array:
        before = list(self._labels) if self._all_alike else []
        numbers = []
        for label in labels:
            if label not in self._number:
                node = self._number.setdefault(str(label), len(self._labels))
                self._number[label] = node
                self._labels[node] = label  # if it was known only as text, 7 replaces "7"
            numbers.append(self._number[label])
        if len(set(numbers)) < len(numbers):
            text = first_repeat([str(self._labels[node]) for node in numbers])
            raise InputError(f"two of its labels are {text!r} as text; rename one")
        self._all_alike &= before in ([], numbers)
        return np.array(numbers, np.int64)

    def arranged(self) -> tuple[Labels, Array]:
        """The labels, in an order that the order of the graphs cannot change, and their places."""
        order = list(range(len(self._labels)))
        if not self._all_alike:
            # 9 comes before 10, and both before any word.
            texts = [str(self._labels[node]) for node in order]
            keys = [(len(text) if text.isdecimal() else np.inf, text) for text in texts]
            order.sort(key=keys.__getitem__)
        return tuple(self._labels[node] for node in order), np.argsort(order)
