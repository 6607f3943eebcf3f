"""A baseline: the cuts that a repository has accepted, so that only new cycles fail its check.

An entry names an edge. In a baseline of several graphs it also names the graph, by its file's path
from the baseline's folder, so that the check can be run from anywhere and on any of the files.
An entry without a file holds for every graph that is checked.
"""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from loram import Graph, InputError, internal
from loram_storage.commands import BaselineEntry, Location, read_baseline

Edge = tuple[str, str]  # the names of its source and its target


class GraphKey(NamedTuple):
    """How a baseline refers to a graph."""

    file: str
    graph: str  # empty if the file holds only this one


EVERY_GRAPH = GraphKey(file="", graph="")


class Baseline:
    def __init__(self, location: Location, entries: Iterable[BaselineEntry]) -> None:
        self.location = location
        self.edges: dict[GraphKey, set[Edge]] = defaultdict(set)
        for entry in entries:
            self.edges[GraphKey(entry.file, entry.graph)].add((entry.source, entry.target))

    @classmethod
    def existing(cls, path: str) -> "Baseline":
        location = Location.of(path)
        entries = read_baseline(location)
        if entries is None:
            raise InputError(f"the baseline {path} does not exist; --write-baseline makes it")
        return cls(location, entries)

    def edges_for(self, key: GraphKey) -> set[Edge]:
        return self.edges.get(key, set()) | self.edges.get(EVERY_GRAPH, set())

    def file_name(self, url: str) -> str:
        """What this baseline calls the file at ``url``."""
        if self.location.is_local and Location(url).is_local:
            folder = os.path.realpath(self.location.parent.url)
            real_parent = os.path.realpath(os.path.dirname(url))
            path = os.path.relpath(os.path.join(real_parent, os.path.basename(url)), folder)
            return path.replace(os.sep, "/")
        return url

    def is_deleted(self, file: str) -> bool:
        """Whether a local file that this baseline names no longer exists."""
        if file == "-" or not (self.location.is_local and Location(file).is_local):
            return False
        return not os.path.exists(os.path.join(self.location.parent.url, file))


def entries_of(key: GraphKey, edges: Iterable[Edge]) -> list[BaselineEntry]:
    return [BaselineEntry(key.file, key.graph, source, target) for source, target in edges]


class NamedGraph:
    """A graph whose edges are looked up by the text of their nodes' names."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        labels = graph.labels or range(graph.adjacency.shape[0])
        self._names = [str(label) for label in labels]
        self._node = {name: node for node, name in enumerate(self._names)}

    def two_way_edges(self) -> set[Edge]:
        """The edges whose reverse has the same magnitude, which ``pdag`` takes as undirected."""
        entries = self.graph.adjacency.tocoo()
        is_two_way = internal.undirected_mask(entries.row, entries.col, entries.data)
        ends = zip(entries.row[is_two_way], entries.col[is_two_way], strict=True)
        return {(self._names[source], self._names[target]) for source, target in ends}

    def without(self, edges: Collection[Edge]) -> Graph:
        """The graph without ``edges``, which must be present."""
        if not edges:
            return self.graph
        matrix = self.graph.adjacency.copy()
        sources, targets = np.array([[self._node[name] for name in edge] for edge in edges]).T
        matrix[sources, targets] = 0  # a Graph drops zeros
        return Graph(matrix, self.graph.labels)

    def still_needed(self, accepted: Collection[Edge], also_cut: Collection[Edge]) -> set[Edge]:
        """Those of the accepted cuts that would close a cycle if they were put back.

        Two cuts on one cycle are each unneeded while the other stays. So they are put back one at
        a time, and all that are not returned can go together.
        """
        matrix = self.without([*accepted, *also_cut]).adjacency
        needed = set()
        for edge in sorted(accepted, key=lambda edge: (-abs(self.weight(edge)), edge)):
            source, target = (self._node[name] for name in edge)
            reached = sp.csgraph.breadth_first_order(matrix, target, return_predecessors=False)
            if source in reached:
                needed.add(edge)
            else:
                matrix = matrix + sp.csr_array(([1.0], ([source], [target])), shape=matrix.shape)
        return needed

    def weight(self, edge: Edge) -> float:
        """0 if the graph lacks the edge."""
        source, target = (self._node.get(name) for name in edge)
        return 0 if None in (source, target) else self.graph.adjacency[source, target]
