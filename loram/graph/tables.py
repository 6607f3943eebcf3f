"""Tables and listed edges in memory, which read as their files do."""

import contextlib
from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from loram.errors import InputError, Unclear
from loram.graph.checks import Graph
from loram.graph.edge_list import from_edges
from loram.graph.frames import Frame
from loram.graph.reading.edges import read_edges
from loram.graph.reading.finish import judged
from loram.graph.reading.layout import find_block, read_table
from loram.graph.reading.listed import Attributes, columns_of
from loram.graph.reading.outcomes import Graphs
from loram.graph.reading.table import Ends, Syntax, Table
from loram.graph.reading.vocabulary import DRAWING, is_graph_name
from loram.options.reading import ReadOptions

_OF_OBJECTS = Syntax("an object", passed_over=set(DRAWING), has_marks=True)


def graphs_of_table(frame: Any, weight: str | None, pdag: bool) -> Graphs:
    options = _options(weight, pdag, "auto")
    with _in_memory():
        return judged(read_table(Frame(frame).as_table(), options), options)


def is_long_table(frame: Any) -> bool:
    """Whether it is an edge list with a column that says which graph each row belongs to."""
    table = Frame(frame).as_table()
    return any(map(is_graph_name, table.names)) and find_block(table, ReadOptions()) is None


def from_attributes(
    ends: Ends, attributes: Sequence[Attributes], weight: str | None, pdag: bool
) -> Graph:
    """The graph of edges with attributes. The nodes' names are taken as they are."""
    header, columns = columns_of(ends, attributes)
    if weight is None and header[2:] in ([], ["weight"]):  # nothing to interpret, so spare the time
        weights = columns[2].floats if header[2:] else np.ones(len(attributes))
        if weights is not None and np.isfinite(weights).all():
            with _in_memory():
                return from_edges(len(ends.labels), ends.src, ends.dst, weights, ends.labels)
    table = Table(header, columns, np.arange(len(attributes)), "edge", syntax=_OF_OBJECTS)
    with _in_memory():
        return only_graph(read_edges(table, _options(weight, pdag, "exact")))


def checked(graphs: Graphs, name: str) -> Graph:
    """One of the graphs, or its error."""
    read = graphs[name]
    if isinstance(read, InputError):
        with _in_memory():
            raise read
    return read.graph


@cache
def _options(weight: Hashable, pdag: bool, names: Any) -> ReadOptions:
    column = None if weight is None else str(weight)
    return ReadOptions(weight_column=column, pdag=pdag, names=names)


@contextlib.contextmanager
def _in_memory() -> Iterator[None]:
    """Give a refusal the advice that needs no flag."""
    try:
        yield
    except Unclear as error:
        raise InputError(error.for_objects) from None


def only_graph(graphs: Graphs) -> Graph:
    first, *others = graphs
    if others:
        raise InputError(
            f"it holds {len(graphs):,} graphs, such as {first!r} and {others[0]!r}; project_many "
            "and consensus take such a table, or drop the column that names them to merge them"
        )
    return checked(graphs, first)
