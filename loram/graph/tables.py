"""A table in memory as a graph, or as many. It reads as its CSV does, by the rules of ``roles``."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loram.core.array import Array
from loram.errors import InputError
from loram.graph.checks import Graph, marked_as_edge_list
from loram.graph.columns import find_column
from loram.graph.edge_list import Warn, from_edges, numbered
from loram.graph.frames import Frame, is_missing_value
from loram.graph.matrix_tables import from_matrix_table, matrix_layout
from loram.graph.roles import (
    SAMPLE_SIZE,
    ColumnChoices,
    Roles,
    TableText,
    UnknownColumns,
    assign_roles,
    graph_column,
)
from loram.graph.signs import look_at_names
from loram.graph.vocabulary import WORDS_FOR_NOTHING, may_be_empty

_TAKE_NAMES_AS_THEY_ARE = "a list of (source, target) pairs has its names taken as they are"


@dataclass(frozen=True)
class EdgeRows:
    """What each row of an edge list says. A row that is no edge has one node at both ends."""

    src: Array
    dst: Array
    weight: Array
    is_edge: Array
    labels: list[Hashable]

    def graph(self, warn: Warn) -> Graph:
        edges = self.is_edge
        n = len(self.labels)
        graph = from_edges(
            n, self.src[edges], self.dst[edges], self.weight[edges], self.labels, warn
        )
        names = [label for label in self.labels if isinstance(label, str)]
        if len(names) == n:  # only text can have been cut in the wrong place
            look_at_names(graph, names, _TAKE_NAMES_AS_THEY_ARE, warn)
        return marked_as_edge_list(graph)

    def only(self, rows: Array) -> "EdgeRows":
        """Some rows, with only the nodes that they name, in order of appearance."""
        src, dst, nodes = numbered(self.src[rows].tolist(), self.dst[rows].tolist())
        labels = [self.labels[node] for node in nodes]
        return EdgeRows(src, dst, self.weight[rows], self.is_edge[rows], labels)


def from_table(table: Any, warn: Warn, weight: str | None) -> Graph:
    """A table that holds one graph, as a matrix or as an edge list."""
    frame = Frame(table)
    layout = matrix_layout(frame, warn) if weight is None else None
    if layout is not None:
        return from_matrix_table(frame, layout, warn)
    return edge_rows(frame, warn, weight).graph(warn)


def edge_rows(frame: Frame, warn: Warn, weight: str | None, read_weights: bool = True) -> EdgeRows:
    """Read an edge list of one graph. Merging several would invent cycles, so they are refused."""
    columns = frame.with_index_as_columns()
    names_column = graph_column(columns.header)
    if names_column is not None:
        names = list(_rows_by_graph(columns, names_column))
        if len(names) > 1:
            raise InputError(
                f"the table holds {len(names):,} graphs, such as {names[0]!r} and {names[1]!r} in "
                f"column {columns.header[names_column]!r}; project_many and consensus take such a "
                "table, or drop the column to merge them"
            )
    roles = _roles(columns, names_column, warn, weight)
    return _read_rows(columns, roles if read_weights else replace(roles, weight=None), frame, warn)


def is_long_table(table: Any) -> bool:
    """Whether it is an edge list with a column that says which graph each row belongs to."""
    frame = Frame(table)
    has_names = graph_column(frame.with_index_as_columns().header) is not None
    return has_names and matrix_layout(frame, lambda _: None) is None


def split_long_table(
    table: Any, warn: Warn, weight: str | None
) -> Iterator[tuple[Hashable, EdgeRows]]:
    """Each graph's name and rows, in order of first appearance."""
    frame = Frame(table)
    columns = frame.with_index_as_columns()
    names_column = graph_column(columns.header)
    assert names_column is not None
    all_rows = _read_rows(columns, _roles(columns, names_column, warn, weight), frame, warn)
    for name, rows in _rows_by_graph(columns, names_column).items():
        yield name, all_rows.only(np.array(rows))


def _rows_by_graph(frame: Frame, names_column: int) -> dict[Hashable, list[int]]:
    rows: dict[Hashable, list[int]] = {}
    for row, name in enumerate(frame.cells(names_column)):
        if _is_missing(name) or not isinstance(name, Hashable):
            raise InputError(
                f"row {frame.row_name(row)!r} lacks a graph's name in column "
                f"{frame.header[names_column]!r}"
            )
        rows.setdefault(name, []).append(row)
    return rows


def _roles(frame: Frame, names_column: int | None, warn: Warn, weight: str | None) -> Roles:
    def sample(column: int) -> list[str]:
        return [_as_text(cell) for cell in frame.cells(column, SAMPLE_SIZE)]

    def distinct(column: int) -> list[str]:
        return list(dict.fromkeys(map(_as_text, frame.cells(column))))

    weight_column = None
    if weight is not None:
        weight_column = find_column(frame.header, weight)
        if weight_column is None:
            raise InputError(f"weight={weight!r} is none of the columns {frame.header[:12]}")
    if frame.has_default_header():
        header = [""] * len(frame.header)
    else:
        header = [str(name) for name in frame.header]
    reserved = () if names_column is None else (names_column,)
    choices = ColumnChoices(weight=weight_column, reserved=reserved)
    if not header:
        raise InputError(f"the table has no columns; {choices.advice.ends}")
    try:
        return assign_roles(TableText(header, sample, distinct), choices, warn)
    except UnknownColumns as error:
        raise InputError(
            f"the table is no edge list: {error}; or give a matrix the same index as columns"
        ) from None


def _read_rows(frame: Frame, roles: Roles, original: Frame, warn: Warn) -> EdgeRows:
    """``original`` is the table with its index in place, by which messages name a row."""
    src, dst, names = numbered(frame.cells(roles.source), frame.cells(roles.target))
    titles = frame.header[roles.source], frame.header[roles.target]
    repeat = _row_of_titles(titles, src, dst, names)
    if repeat is not None:
        warn(
            f"row {original.row_name(repeat)!r} repeats the header, as in files that were joined, "
            "but was read as an edge; drop that row if it is none"
        )
    weight = np.ones(frame.height) if roles.weight is None else frame.floats(roles.weight)
    has_weight = np.zeros(frame.height, bool) if roles.weight is None else ~np.isnan(weight)
    is_missing = np.array([_is_missing(name) for name in names], bool)

    def refuse(rows: Array) -> None:
        if rows.any():
            raise InputError(
                f"row {original.row_name(int(np.argmax(rows)))!r} lacks a node name; if a node is "
                "called NA, read the table with keep_default_na=False"
            )

    def lacks_end(column: int, ends: Array, other_ends: Array) -> Array:
        """A root has no parent, and its row only names it. Any other missing name is a fault."""
        title = str(frame.header[column])
        if not may_be_empty(title):
            refuse(is_missing[ends])
            return is_missing[ends]
        is_word = np.array([name in WORDS_FOR_NOTHING for name in names], bool)
        is_word[other_ends] = False  # there it names a node
        says_nothing = is_word[ends] & ~has_weight
        if says_nothing.any():
            row = int(np.argmax(says_nothing))
            warn(
                f"row {original.row_name(row)!r}: took {names[ends[row]]!r} to mean no {title}; "
                "replace it by None, or give the node a row of its own"
            )
        return is_missing[ends] | says_nothing

    lacks_source = lacks_end(roles.source, src, dst)
    lacks_target = lacks_end(roles.target, dst, src)
    refuse(lacks_source & lacks_target)
    src = np.where(lacks_source, dst, src)
    dst = np.where(lacks_target, src, dst)
    src, dst, labels = _merge_spellings(src, dst, names)
    return EdgeRows(src, dst, weight, ~(lacks_source | lacks_target), labels)


def _row_of_titles(
    titles: tuple[Any, Any], src: Array, dst: Array, names: list[Hashable]
) -> int | None:
    """The first row whose two ends are the titles of their columns, in either order."""
    if not all(isinstance(title, str) and title in names for title in titles):
        return None
    nodes = [names.index(title) for title in titles]
    rows = np.flatnonzero(np.isin(src, nodes) & np.isin(dst, nodes) & (src != dst))
    return int(rows[0]) if len(rows) else None


def _merge_spellings(
    src: Array, dst: Array, names: list[Hashable]
) -> tuple[Array, Array, list[Hashable]]:
    """Number the names that are in use, with one node for those that a CSV would read alike.

    pandas reads 7 as a number in one column, and as text in another that also holds words. Taking
    the two for different nodes would hide cycles. In a column with gaps, the number is even 7.0.
    """
    is_used = np.zeros(len(names), bool)
    is_used[src] = True
    is_used[dst] = True
    written = {name.strip() for name in names if isinstance(name, str) and ".0" in name}
    node_of_text: dict[str, int] = {}
    labels: list[Hashable] = []
    node = np.zeros(len(names), np.int64)
    for i in np.flatnonzero(is_used).tolist():
        text = str(names[i]).strip()
        if isinstance(names[i], float | np.floating) and text not in written:
            text = text.removesuffix(".0")
        if text not in node_of_text:
            node_of_text[text] = len(labels)
            labels.append(text if isinstance(names[i], str) else names[i])
        node[i] = node_of_text[text]
    return node[src], node[dst], labels


def _is_missing(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return is_missing_value(cell)


def _as_text(cell: Any) -> str:
    return "" if _is_missing(cell) else str(cell).strip()
