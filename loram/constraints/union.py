"""Many graphs as one, their disjoint union, with the nodes and edges numbered through."""

from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.digraph import Digraph, digraph
from loram.core.records import Records, offsets
from loram.graph.flat import edges_of


class Union(NamedTuple):
    """The edges are distinct, and sorted by source and then by target."""

    first_node: Array  # by graph, and then the number of all the nodes
    owner: Array  # by edge: its graph
    src: Array
    dst: Array
    weight: Array

    @property
    def graph_count(self) -> int:
        return len(self.first_node) - 1

    @property
    def node_count(self) -> int:
        return int(self.first_node[-1])

    def node_owners(self) -> Array:
        """Each node's graph."""
        return np.repeat(np.arange(self.graph_count), np.diff(self.first_node))

    def only(self, chosen: Array) -> "Union":
        """Some of the edges, among all the nodes."""
        return self._replace(
            owner=self.owner[chosen],
            src=self.src[chosen],
            dst=self.dst[chosen],
            weight=self.weight[chosen],
        )

    def sorting(self) -> Array:
        """For ``only``: the order that sorts edges which were put together in another."""
        return np.argsort(self.src * self.node_count + self.dst)

    def find(self, src: Array, dst: Array) -> Array:
        """The number of each edge src → dst, or -1 where there is none."""
        if len(self.src) == 0:
            return np.full(len(src), -1)
        keys = self.src * self.node_count + self.dst
        wanted = src * self.node_count + dst
        edge = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[edge] == wanted, edge, -1)

    def digraph(self) -> Digraph:
        return digraph(self.node_count, self.src, self.dst)

    def largest(self, values: Array) -> Array:
        """By graph, the largest of some values by edge, and at least 0."""
        largest = np.zeros(self.graph_count)
        np.maximum.at(largest, self.owner, values)
        return largest

    def edge_starts(self) -> Array:
        """Where each graph's edges start, and where the last one's end."""
        return offsets(np.bincount(self.owner, minlength=self.graph_count))

    def local(self, nodes: Array) -> Array:
        """Each graph's own numbers for ``src`` or ``dst``."""
        return (nodes - self.first_node[self.owner]).astype(np.int32)

    def matrices(self) -> Records:
        """The graphs apart again, as records with the fields of a matrix."""
        edge_starts = self.edge_starts()
        node_owner = self.node_owners()
        row_ends = np.cumsum(np.bincount(self.src, minlength=self.node_count))

        # A graph's indptr is a zero, and then the end of each of its rows.
        indptr = np.zeros(self.node_count + self.graph_count, np.int32)
        indptr[np.arange(self.node_count) + node_owner + 1] = row_ends - edge_starts[node_owner]
        indptr_starts = self.first_node + np.arange(self.graph_count + 1)
        return Records(
            values={"indptr": indptr, "indices": self.local(self.dst), "data": self.weight},
            starts={"indptr": indptr_starts, "indices": edge_starts, "data": edge_starts},
        )


def union_of(graphs: Records) -> Union:
    """The union of graphs, or of results' DAGs."""
    edges = edges_of(graphs)
    return Union(edges.first, edges.graph, edges.src, edges.dst, graphs.values["data"])
