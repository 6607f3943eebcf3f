"""The results of stacks as matrices: one stack in its own dimensions, or many along one."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram.graph import TEXT
from loram.internal import (
    EDGE_VARIABLES,
    NODE_VARIABLES,
    Array,
    Encoding,
    StackedResults,
    edge_matrices,
    free_name,
    node_coordinate,
    node_vectors,
)
from loram_storage.stores.columns import common_schema
from loram_storage.stores.coordinates import coordinate_in
from loram_storage.stores.datasets.layout import (
    Cell,
    DatasetLayout,
    Variable,
    cell_lengths,
    column_encoding,
    encode_column,
    graph_variables,
    listed_coordinates,
)
from loram_storage.stores.datasets.rows import Axis, Reader, Remembering, Rows, Span, joined_spans
from loram_storage.stores.edges import node_names
from loram_storage.stores.stacks import Block, Coordinate, Stack

# A cell of listed stacks holds at most so many graphs, and so many entries unless it is one graph.
_LISTED_GRAPHS = 4096
_LISTED_ENTRIES = 1 << 21


def stack_layout(reader: Reader, stack: Stack, spans: Sequence[Span]) -> DatasetLayout:
    """One stack, with a cell for each block. ``spans`` has each block's rows."""
    dims = _dimension_names(stack)
    graph_dims = tuple(dims[axis] for axis in stack.graph_axes)
    blocks = dict(zip(stack.block_starts(), spans, strict=True))
    rows_of = functools.partial(_block_rows, graph_dims, blocks)
    theirs = {*dims, *(coordinate.name for coordinate in stack.coordinates)}
    matrices = _Matrices(reader, stack, dims, rows_of, free_name("node", theirs))

    variables = matrices.node_coordinates()
    for coordinate in stack.graph_coordinates:
        dtype, attributes = column_encoding(coordinate.arrow_type)
        encoding = Encoding(dtype, {**coordinate.attributes, **attributes})
        read = functools.partial(_block_coordinate, matrices, stack, coordinate, encoding)
        own_dims = tuple(dims[axis] for axis in coordinate.axes)
        variables[coordinate.name] = Variable(own_dims, encoding, read, is_coordinate=True)
    for name, variable in matrices.variables().items():
        variables[free_name(name, theirs)] = variable

    sizes = dict(zip(dims, stack.shape, strict=True)) | matrices.node_sizes()
    steps = dict(zip(graph_dims, stack.block_shape, strict=True))
    return DatasetLayout(sizes, steps, variables, matrices.stamp)


def listed_layout(
    reader: Reader, stacks: Sequence[tuple[str, Stack, Sequence[Span]]]
) -> DatasetLayout:
    """Stacks that share their nodes, each with its name and rows, listed along ``graph``."""
    names, arrays, spans_of_arrays = zip(*stacks, strict=True)
    stack = arrays[0]
    ends = node_dimensions(stack)
    theirs = {*ends, *(each.name for each in stack.coordinates if each.values is not None)}
    dim = free_name("graph", theirs)
    spans = joined_spans(span for own in spans_of_arrays for span in own)
    axis = Axis(spans, [span.length for span in spans])
    rows_of = functools.partial(_listed_rows, dim, axis)
    matrices = _Matrices(reader, stack, (dim, *ends), rows_of, free_name("node", theirs))

    variables = matrices.node_coordinates()
    for name, variable in matrices.variables().items():
        variables[free_name(name, theirs)] = variable
    variables[dim] = replace(variables.pop(free_name("name", theirs)), is_coordinate=True)
    ends_of_stacks = np.cumsum([sum(span.length for span in own) for own in spans_of_arrays])
    read = functools.partial(_stack_names, dim, np.array(names, object), ends_of_stacks)
    variables[free_name("array", theirs)] = Variable((dim,), Encoding(TEXT, {}), read, True)
    columns = common_schema(
        pa.field(each.name, each.arrow_type) for array in arrays for each in array.graph_coordinates
    )
    variables |= listed_coordinates(columns, dim, matrices.table, {*theirs, *variables})

    step = max(1, min(_LISTED_GRAPHS, _LISTED_ENTRIES // max(math.prod(stack.matrix_shape), 1)))
    sizes = {dim: axis.size} | matrices.node_sizes()
    return DatasetLayout(
        sizes, {dim: step}, variables, functools.partial(_with_names, matrices, read)
    )


def node_dimensions(stack: Stack) -> tuple[str, str]:
    dims = _dimension_names(stack)
    return dims[stack.source_axis], dims[stack.target_axis]


def nodes_as_text(stack: Stack) -> str:
    """All that a dataset says of a stack's nodes. Stacks share their nodes if it is the same."""
    coordinates = [
        (each.name, each.axes == (stack.source_axis,), each.dtype, each.attributes, each.values)
        for each in stack.coordinates
        if each.values is not None
    ]
    matching = stack.labels, stack.nodes_by_position, stack.merged_names, stack.is_transposed
    return ascii([node_dimensions(stack), stack.matrix_shape, sorted(coordinates), matching])


class _Matrices:
    """The variables of graphs that have the nodes of ``stack``, in the dimensions ``dims``."""

    def __init__(
        self,
        reader: Reader,
        stack: Stack,
        dims: tuple[str, ...],
        rows_of: Callable[[Cell], Rows],
        node_dim: str,
    ) -> None:
        self._reader = reader
        self._stack = stack
        self._dims = dims
        self._ends = node_dimensions(stack)
        self.graph_dims = tuple(dim for dim in dims if dim not in self._ends)
        self._rows_of = rows_of
        self._node_dim = node_dim
        self._nodes = stack.matched_nodes()
        self._nodes_as_text = nodes_as_text(stack)
        self._edges = Remembering(self._read_edges)
        self._places = Remembering(self._read_places)

    def table(self, cell: Cell) -> pa.Table:
        return self._reader.table(self._rows_of(cell))

    def stamp(self, cell: Cell) -> Any:
        return self._nodes_as_text, self._rows_of(cell)

    def node_sizes(self) -> dict[str, int]:
        ends = zip(self._ends, self._stack.matrix_shape, strict=True)
        return dict(ends) | {self._node_dim: self._nodes.count}

    def variables(self) -> dict[str, Variable]:
        variables = {}
        for name, encoding in EDGE_VARIABLES.items():
            variables[name] = Variable(self._dims, encoding, functools.partial(self._matrix, name))
        for name, encoding in NODE_VARIABLES.items():
            dims = (*self.graph_dims, self._node_dim)
            variables[name] = Variable(dims, encoding, functools.partial(self._vector, name))
        return variables | graph_variables(self._reader, self.graph_dims, self.table)

    def node_coordinates(self) -> dict[str, Variable]:
        stack = self._stack
        dim_of = dict(zip((stack.source_axis, stack.target_axis), self._ends, strict=True))
        variables = {}
        for coordinate in stack.coordinates:
            if coordinate.values is not None:
                values = pa.array(coordinate.array()).cast(coordinate.arrow_type)
                dim = dim_of[coordinate.axes[0]]
                variables[coordinate.name] = _constant(dim, values, coordinate.attributes)
        if self._nodes.labels is not None:
            for axis, dim in dim_of.items():
                labels = stack.node_labels(axis)
                if labels is not None and dim not in variables:
                    variables[dim] = _constant(dim, pa.array(labels), {})
        labels = pa.array(node_coordinate(self._nodes))
        return variables | {self._node_dim: _constant(self._node_dim, labels, {})}

    def _matrix(self, name: str, cell: Cell) -> Array:
        matrices: Array = self._edges(self._rows_of(cell))[name]
        in_order = [*self.graph_dims, *self._ends]
        matrices = matrices.reshape(cell_lengths(cell) + self._stack.matrix_shape)
        return matrices.transpose([in_order.index(dim) for dim in self._dims])

    def _vector(self, name: str, cell: Cell) -> Array:
        vectors: Array = self._places(self._rows_of(cell))[name]
        return vectors.reshape(*cell_lengths(cell), self._nodes.count)

    def _read_edges(self, rows: Rows) -> dict[str, Array]:
        return edge_matrices(self._results(rows), self._stack.is_transposed)

    def _read_places(self, rows: Rows) -> dict[str, Array]:
        return node_vectors(self._results(rows))

    def _results(self, rows: Rows) -> StackedResults:
        nodes = self._nodes.as_text()
        # Labels are slow to read, and are needed only if reading may have changed the nodes.
        sizes = pc.unique(self._reader.table(rows)["nodes"]).drop_null().to_pylist()
        by_label = bool(self._stack.merged_names) or sizes != [nodes.count]
        solved, results = self._reader.results(rows, by_label)
        numbers = np.tile(np.arange(nodes.count), len(solved))
        if by_label and results is not None:
            names = pa.array(nodes.labels or map(str, range(nodes.count)), pa.string())
            own_names = node_names(results, results.starts["order"])
            numbers = pc.index_in(own_names, names).fill_null(nodes.count).to_numpy()
        return StackedResults(rows.length, nodes, solved, results, numbers)


def _block_rows(dims: tuple[str, ...], blocks: Mapping[tuple[int, ...], Span], cell: Cell) -> Rows:
    """Along a dimension that a variable lacks, any block has all its values."""
    span = blocks[tuple(cell[dim].start if dim in cell else 0 for dim in dims)]
    return Rows((span,), 0, span.length)


def _block_coordinate(
    matrices: _Matrices, stack: Stack, coordinate: Coordinate, encoding: Encoding, cell: Cell
) -> Array:
    column = coordinate_in(matrices.table(cell), coordinate.name, coordinate.arrow_type)
    start = tuple(cell[dim].start if dim in cell else 0 for dim in matrices.graph_dims)
    of_graphs = encode_column(column, encoding).reshape(Block(stack, start).shape)

    # Its own axes come first. Along the others it repeats itself.
    own = [stack.graph_axes.index(axis) for axis in coordinate.axes]
    others = [axis for axis in range(of_graphs.ndim) if axis not in own]
    own_shape = [of_graphs.shape[axis] for axis in own]
    return of_graphs.transpose(*own, *others).reshape(*own_shape, -1)[..., 0]


def _listed_rows(dim: str, axis: Axis, cell: Cell) -> Rows:
    part = cell.get(dim, slice(0, 0))
    return Rows(*axis.around(part), part.stop - part.start)


def _stack_names(dim: str, names: Array, ends: Array, cell: Cell) -> Array:
    part = cell.get(dim, slice(0, 0))
    return names[np.searchsorted(ends, np.arange(part.start, part.stop), side="right")]


def _with_names(matrices: _Matrices, stack_names: Callable[[Cell], Array], cell: Cell) -> Any:
    """A stack's name can change without its rows, when another store comes to have the same."""
    return matrices.stamp(cell), list(dict.fromkeys(stack_names(cell)))


def _dimension_names(stack: Stack) -> tuple[str, ...]:
    """The stack's own, if it has them and they are distinct, as xarray needs them."""
    names = list(stack.dims or ())
    if not names:
        numbered = [f"graph_{axis}" for axis in stack.graph_axes]
        names = [*(["graph"] if len(numbered) == 1 else numbered), "source", "target"]
    return tuple(
        f"{name}_{axis}" if name in names[:axis] else name for axis, name in enumerate(names)
    )


def _constant(dim: str, values: pa.Array, attributes: Mapping[str, Any]) -> Variable:
    """A coordinate along a dimension that is not stepped."""
    dtype, own = column_encoding(values.type)
    encoding = Encoding(dtype, {**attributes, **own})
    read = functools.partial(_whole, encode_column(values, encoding))
    return Variable((dim,), encoding, read, is_coordinate=True)


def _whole(values: Array, _: Cell) -> Array:
    return values
