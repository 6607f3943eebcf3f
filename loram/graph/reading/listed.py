"""Edges with attributes, as graph formats and graph objects list them, made into a table."""

import itertools
from array import array
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from loram.core.array import Array
from loram.errors import InputError
from loram.graph.checks import first_repeat
from loram.graph.marks import FORWARD, EdgeKind
from loram.graph.reading.edges import read_edges
from loram.graph.reading.outcomes import Graphs
from loram.graph.reading.table import Column, Ends, Syntax, Table
from loram.options.reading import ReadOptions

Attributes = Mapping[Any, Any]
NO_ATTRIBUTES: Attributes = {}

_MAX_CELLS = 2**28  # of the table, in which each attribute is a column for every edge


class NodeColumn(Column):
    """Node numbers. The nodes are all that the input lists, with or without edges."""

    def __init__(self, numbers: Array, labels: Sequence[Hashable]) -> None:
        super().__init__(numbers)
        self.labels = labels

    def listed(self, limit: int | None = None) -> list[Any]:
        return [self.labels[node] for node in self.cells[:limit].tolist()]

    def take(self, rows: Array) -> Column:
        return NodeColumn(self.cells[rows], self.labels)

    def ends(self, targets: Column) -> Ends:
        return Ends(self.cells, targets.cells, list(self.labels))


@dataclass
class EdgeList(Syntax):
    """What a reader has found so far. Nodes are numbered as they first appear."""

    obeys_columns: bool = False  # whether the reader has taken the ends that the options name
    defaults: dict[str, str] = field(default_factory=dict)  # of the attributes
    remarks: Sequence[str] = ()  # the comments
    ignored: list[str] = field(default_factory=list)  # for Parsed.ignored
    nodes: dict[str, int] = field(default_factory=dict)  # by id
    labels: dict[str, str] = field(default_factory=dict)  # names, where ids only count the nodes
    attributes: list[Attributes] = field(default_factory=list)  # of each edge
    _marks: dict[int, EdgeKind] = field(default_factory=dict)  # by the edge's position
    _triples: "array[int]" = field(default_factory=lambda: array("q"))  # source, target, place

    def add_node(self, name: str) -> int:
        """The node's number, which is new if the node is."""
        return self.nodes.setdefault(name, len(self.nodes))

    def number_nodes(self, count: int) -> None:
        """Start with the nodes 1 to ``count``."""
        self.nodes = {str(i + 1): i for i in range(count)}

    def add(
        self, source: str, target: str, attributes: Attributes, place: int, kind: EdgeKind = FORWARD
    ) -> None:
        if kind is EdgeKind.BACKWARD:
            source, target = target, source
            self.direction = "as the arrows are drawn"
        elif kind is not FORWARD:
            self._marks[len(self.attributes)] = kind
        nodes = self.nodes
        source_node = nodes.setdefault(source, len(nodes))
        target_node = nodes.setdefault(target, len(nodes))
        self._triples.extend((source_node, target_node, place))
        self.attributes.append(attributes)

    def read(self, options: ReadOptions) -> Graphs:
        """The graph of all that was added."""
        if options.source_column is not None and not self.obeys_columns:
            raise InputError(f"--source-column needs columns, and this is {self.format}")
        src, dst, places = np.array(self._triples, np.int64).reshape(-1, 3).T
        names = [self.labels.get(node) or node for node in self.nodes]
        ignored = list(self.ignored)
        if self.labels and len(set(names)) < len(names):
            ignored.append(f"the labels, since two nodes have {str(first_repeat(names))[:60]!r}")
            names = list(self.nodes)
        if self._marks:
            self.marks = Column(list(map(self._marks.get, range(len(src)))))
            self.has_marks = True
        header, columns = columns_of(Ends(src, dst, list(names)), self.attributes, self.defaults)
        self.attributes = []  # the table has them now
        table = Table(header, columns, places, self.unit, remarks=self.remarks, syntax=self)
        return read_edges(table.ignoring(ignored), options)


def columns_of(
    ends: Ends, attributes: Sequence[Attributes], defaults: Attributes = NO_ATTRIBUTES
) -> tuple[list[Any], list[Column]]:
    """The header and the columns: source, target, and one for each attribute."""
    names = list(dict.fromkeys(itertools.chain.from_iterable([defaults, *attributes])))
    if len(names) * len(attributes) > _MAX_CELLS:
        raise InputError(f"its edges have {len(names):,} different attributes; leave most out")
    titles = [f"edge_{name}" if name in ("source", "target") else name for name in names]
    columns: list[Column] = [NodeColumn(ends.src, ends.labels), NodeColumn(ends.dst, ends.labels)]
    for name in names:
        default = defaults.get(name)
        columns.append(Column([each.get(name, default) for each in attributes]))
    return ["source", "target", *titles], columns


def by_graph_name(readings: Sequence[Graphs], names: Sequence[str | None]) -> Graphs:
    """A file's graphs by their own names if those tell them apart, or else as "/0", "/1", …"""
    if len(readings) == 1:
        return readings[0]
    if not all(names) or len(set(names)) < len(names):
        names = [f"/{i}" for i in range(len(names))]
    graphs: Graphs = {}
    for name, reading in zip(names, readings, strict=True):
        graphs |= {f"{name}/{part}".removesuffix("/"): each for part, each in reading.items()}
    return graphs
