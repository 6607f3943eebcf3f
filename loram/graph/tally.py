"""How many of some graphs have each edge, in memory that follows the distinct edges."""

from collections import Counter
from collections.abc import Hashable, Iterable

import numpy as np

from loram.core.array import Array
from loram.errors import InputError, kind_of
from loram.graph.checks import Graph, Labels, sorted_csr, sources

_WAITING = 1 << 18  # keys that may wait to be merged, however few are distinct
_ROUNDING = 1 - 1e-12  # 3 of 10 graphs reach a share of 0.1 + 0.2


class Tally:
    def __init__(self) -> None:
        self.graphs = 0
        self._edges, self._pairs, self._names = _Counts(), _Counts(), _Names()
        self._first: dict[bool, Hashable] = {}  # a graph's name, by whether it has labels
        self._sizes: set[int] = set()  # of the graphs without labels
        self._remarks: dict[str, tuple[Hashable, str]] = {}
        self._remarked = Counter[str]()

    def add(self, name: Hashable, graph: Graph, remarks: Iterable[str] = ()) -> None:
        matrix = graph.adjacency
        src, dst = sources(matrix).astype(np.int64), matrix.indices.astype(np.int64)
        if n := matrix.shape[0]:  # an empty edge list is of either kind
            self._require_one_kind(name, graph.labels is not None)
            if graph.labels is None:
                self._sizes.add(n)
            else:
                number = self._names.numbers(graph.labels)
                src, dst = number[src], number[dst]
        self._edges.add(src << 32 | dst)
        self._pairs.add(np.unique(_pair(src, dst)))
        self.graphs += 1
        for kind, remark in {kind_of(remark): remark for remark in remarks}.items():
            self._remarks.setdefault(kind, (name, remark))
            self._remarked[kind] += 1

    def _require_one_kind(self, name: Hashable, labelled: bool) -> None:
        self._first.setdefault(labelled, name)
        if len(self._first) > 1:
            this, other = ("labels", "none") if labelled else ("no labels", "them")
            raise InputError(
                f"it has {this} and graph {self._first[not labelled]!r} has {other}, so their "
                "nodes cannot be matched; give labels to every graph or to none"
            )

    def admitted(self, share: float) -> Graph:
        """The edges of the pairs that this share of the graphs join, with their counts."""
        (edges, counts), (pairs, joined) = self._edges.merged(), self._pairs.merged()
        src, dst = edges >> 32, edges & 0xFFFFFFFF
        chosen = joined[np.searchsorted(pairs, _pair(src, dst))] >= share * self.graphs * _ROUNDING
        src, dst, counts = src[chosen], dst[chosen], counts[chosen]
        if True not in self._first:
            return Graph(sorted_csr(max(self._sizes, default=0), src, dst, counts))
        labels, place = self._names.arranged()
        src, dst = place[src], place[dst]
        entry = np.lexsort((dst, src))
        return Graph(sorted_csr(len(labels), src[entry], dst[entry], counts[entry]), labels)

    def remarks(self) -> list[str]:
        """Each kind once, however many graphs share it."""
        remarks = [
            f"{self._remarked[kind]:,} of {self.graphs:,} graphs, such as graph {name!r}: {remark}"
            for kind, (name, remark) in self._remarks.items()
        ]
        if len(self._sizes) > 1:
            remarks.append(
                f"the graphs have no labels and from {min(self._sizes):,} to "
                f"{max(self._sizes):,} nodes, which are matched by number"
            )
        return remarks


def _pair(src: Array, dst: Array) -> Array:
    return np.minimum(src, dst) << 32 | np.maximum(src, dst)


class _Counts:
    """How often each key was added."""

    def __init__(self) -> None:
        self._keys: Array = np.zeros(0, np.int64)
        self._counts: Array = np.zeros(0)
        self._waiting: list[Array] = []
        self._size = 0

    def add(self, keys: Array) -> None:
        self._waiting.append(keys)
        self._size += len(keys) + 16  # an empty array takes room too
        if self._size > max(_WAITING, len(self._keys)):
            self.merged()

    def merged(self) -> tuple[Array, Array]:
        """The keys in order, and their counts."""
        keys = np.concatenate([self._keys, *self._waiting])
        counts = np.concatenate([self._counts, np.ones(len(keys) - len(self._keys))])
        self._keys, which = np.unique(keys, return_inverse=True)
        self._counts, self._waiting, self._size = np.bincount(which, counts), [], 0
        return self._keys, self._counts


class _Names:
    """One number for each label. Stores hold labels as text, so 7 and "7" are one node."""

    def __init__(self) -> None:
        self._labels: list[Hashable] = []
        self._number: dict[Hashable, int] = {}  # by label, and by its text
        self._last: tuple[Labels, Array] | None = None
        self._alike = True  # every graph so far lists the same nodes in the same order

    def numbers(self, labels: Labels) -> Array:
        if self._last is None or labels != self._last[0]:
            numbers = [self._find(label) for label in labels]
            if len(set(numbers)) < len(numbers):
                twice = self._labels[Counter(numbers).most_common(1)[0][0]]
                raise InputError(f"two of its labels are {str(twice)!r} as text; rename one")
            self._alike &= self._last is None or np.array_equal(numbers, self._last[1])
            self._last = labels, np.array(numbers, np.int64)
        return self._last[1]

    def _find(self, label: Hashable) -> int:
        if label not in self._number:
            node = self._number[label] = self._number.setdefault(str(label), len(self._labels))
            self._labels[node : node + 1] = [label]  # a new node, or one known only as text
        return self._number[label]

    def arranged(self) -> tuple[Labels, Array]:
        """The labels, in an order that the order of the graphs cannot change, and their places."""
        order = list(range(len(self._labels)))
        if not self._alike:
            order.sort(key=lambda node: _numbers_first(str(self._labels[node])))
        return tuple(self._labels[node] for node in order), np.argsort(order)


def _numbers_first(text: str) -> tuple[float, str]:
    return len(text) if text.isdecimal() else np.inf, text
