"""The results of a stack, in the stack's own dimensions."""

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram.internal import KEPT, Array
from loram_storage.stores.columns import as_array, as_mask
from loram_storage.stores.coordinates import with_type
from loram_storage.stores.datasets.layout import (
    DAG_ATTRIBUTES,
    MISSING,
    POSITION_ATTRIBUTES,
    STATUS_ATTRIBUTES,
    Layout,
    Region,
    Variable,
    column_encoding,
    encode_column,
    variable_name,
)
from loram_storage.stores.datasets.tables import CACHED_PARTS, RunTables
from loram_storage.stores.manifests import COORDINATE
from loram_storage.stores.stacks import Block, Coordinate, Stack

Start = tuple[int, ...]  # of a block


class StackResults:
    """Reads the variables of one stack, a block at a time."""

    def __init__(self, tables: RunTables, stack: Stack, pieces: Sequence[str]) -> None:
        """``pieces`` names the piece that each block was read as."""
        self._tables = tables
        self._stack = stack
        self._pieces = dict(zip(stack.block_starts(), pieces, strict=True))
        self._dims = _dimension_names(stack)
        self._graph_dims = tuple(self._dims[axis] for axis in stack.graph_axes)
        self._summary = functools.lru_cache(CACHED_PARTS)(self._read_summary)
        self._matrices = functools.lru_cache(1)(self._read_matrices)
        self._nodes = stack.matched_nodes()

    def __reduce__(self) -> tuple[Any, ...]:
        return StackResults, (self._tables, self._stack, list(self._pieces.values()))

    def layout(self, attributes: dict[str, Any]) -> Layout:
        stack = self._stack
        theirs = {*self._dims, *(coordinate.name for coordinate in stack.coordinates)}
        node_dim = _free_name("node", theirs)
        sizes = dict(zip(self._dims, stack.shape, strict=True)) | {node_dim: self._nodes.count}

        variables = self._coordinates(node_dim)
        for name, variable in self._results(node_dim).items():
            variables[_free_name(name, theirs)] = variable
        steps = dict(zip(self._graph_dims, stack.block_shape, strict=True))
        return Layout(sizes, steps, variables, attributes)

    def _results(self, node_dim: str) -> dict[str, Variable]:
        masked = {"_FillValue": MISSING}
        variables = {
            "dag": self._variable("dag", self._dims, np.float64, DAG_ATTRIBUTES),
            "status": self._variable("status", self._dims, np.int8, STATUS_ATTRIBUTES | masked),
            "position": self._variable(
                "position", (*self._graph_dims, node_dim), np.int32, POSITION_ATTRIBUTES | masked
            ),
        }
        for column in self._tables.own_columns:
            dtype, encoding = column_encoding(column.type, MISSING)
            of_block = functools.partial(self._figure, column.name, dtype)
            read = functools.partial(self._assemble, of_block, self._graph_dims, dtype)
            variables[variable_name(column.name)] = Variable(
                self._graph_dims, dtype, read, encoding
            )
        return variables

    def _variable(
        self, name: str, dims: tuple[str, ...], dtype: type, attributes: dict[str, Any]
    ) -> Variable:
        of_block = functools.partial(self._matrix, name)
        read = functools.partial(self._assemble, of_block, dims, np.dtype(dtype))
        return Variable(dims, np.dtype(dtype), read, attributes)

    def _coordinates(self, node_dim: str) -> dict[str, Variable]:
        stack = self._stack
        variables = {}
        for coordinate in stack.coordinates:
            dims = tuple(self._dims[axis] for axis in coordinate.axes)
            if coordinate.values is not None:
                values = pa.array(coordinate.array()).cast(coordinate.arrow_type)
                variables[coordinate.name] = _constant(dims[0], values, coordinate.attributes)
                continue
            dtype, encoding = column_encoding(coordinate.arrow_type, None)
            of_block = functools.partial(self._coordinate, coordinate, dtype)
            read = functools.partial(self._assemble, of_block, dims, dtype)
            attributes = {**coordinate.attributes, **encoding}
            variables[coordinate.name] = Variable(dims, dtype, read, attributes, is_coordinate=True)

        if self._nodes.labels is not None:
            for axis in stack.source_axis, stack.target_axis:
                labels = stack.node_labels(axis)
                if labels is not None and self._dims[axis] not in variables:
                    variables[self._dims[axis]] = _constant(self._dims[axis], _typed(labels), {})
        labels = self._nodes.labels or range(self._nodes.count)
        variables[node_dim] = _constant(node_dim, _typed(labels), {})
        return variables

    def _assemble(
        self,
        of_block: Callable[[Start], Array],
        dims: tuple[str, ...],
        dtype: np.dtype[Any],
        region: Region,
    ) -> Array:
        """A region of a variable, from the parts that ``of_block`` gives for each block's start."""
        starts_along_dims = []
        for dim, step in zip(self._graph_dims, self._stack.block_shape, strict=True):
            part = region[dim] if dim in dims else slice(0, 1)  # any block has all its values
            starts_along_dims.append(range(part.start - part.start % step, part.stop, step))

        values = np.zeros([region[dim].stop - region[dim].start for dim in dims], dtype)
        for start in itertools.product(*starts_along_dims):
            if start not in self._pieces:
                continue  # the stack has no graph
            block = Block(self._stack, start)
            covered = dict(zip(self._graph_dims, block.region.values(), strict=True))
            in_block = []
            in_values = []
            for dim in dims:
                wanted = region[dim]
                held = covered.get(dim, slice(0, wanted.stop))
                first = max(wanted.start, held.start)
                end = min(wanted.stop, held.stop)
                in_block.append(slice(first - held.start, end - held.start))
                in_values.append(slice(first - wanted.start, end - wanted.start))
            values[tuple(in_values)] = of_block(start)[tuple(in_block)]
        return values

    def _place(self, start: Start) -> tuple[int, Array]:
        """The partition that holds a block, and the block's rows in it."""
        piece = self._pieces[start]
        partition = self._tables.partition_of_piece[piece]
        pieces = self._tables.manifest(partition)["piece"]
        return partition, np.flatnonzero(as_mask(pc.equal(pieces, piece)))

    def _manifest(self, start: Start) -> pa.Table:
        partition, rows = self._place(start)
        return self._tables.manifest(partition).take(rows)

    def _read_summary(self, start: Start) -> pa.Table:
        return self._tables.summary(*self._place(start))

    def _figure(self, column: str, dtype: np.dtype[Any], start: Start) -> Array:
        values = encode_column(self._summary(start)[column], dtype, MISSING)
        return values.reshape(Block(self._stack, start).shape)

    def _coordinate(self, coordinate: Coordinate, dtype: np.dtype[Any], start: Start) -> Array:
        manifest = self._manifest(start)
        column = pa.nulls(len(manifest))  # as when the block could not be read at all
        if COORDINATE + coordinate.name in manifest.column_names:
            column = manifest[COORDINATE + coordinate.name]
        of_graphs = encode_column(with_type(column, coordinate.arrow_type), dtype, None)
        of_graphs = of_graphs.reshape(Block(self._stack, start).shape)

        # Its own axes come first. Along the others it repeats itself.
        own = [self._stack.graph_axes.index(axis) for axis in coordinate.axes]
        others = [axis for axis in range(of_graphs.ndim) if axis not in own]
        own_shape = [of_graphs.shape[axis] for axis in own]
        return of_graphs.transpose(*own, *others).reshape(*own_shape, -1)[..., 0]

    def _matrix(self, name: str, start: Start) -> Array:
        return self._matrices(start)[name]

    def _read_matrices(self, start: Start) -> dict[str, Array]:
        """A block's part of ``dag``, ``status`` and ``position``."""
        stack = self._stack
        nodes = self._nodes.as_text()
        manifest = self._manifest(start)
        failed = as_mask(manifest["pack"].is_null())
        dag = np.zeros((len(manifest), *stack.matrix_shape))
        status = np.zeros(dag.shape, np.int8)
        position = np.full((len(manifest), nodes.count), MISSING, np.int32)
        dag[failed] = np.nan
        status[failed] = MISSING

        names = pa.array(nodes.labels or map(str, range(nodes.count)), pa.string())
        row_of_node = _inverse(nodes.of_row, nodes.count)
        column_of_node = _inverse(nodes.of_column, nodes.count)
        for graphs in self._tables.graphs(manifest):
            # A node that only the truth has is not among the stack's, and gets the number `count`.
            node = as_array(pc.index_in(graphs.node_names, names).fill_null(nodes.count)).to_numpy()
            known = node < nodes.count
            position[graphs.rows[graphs.node_graph[known]], node[known]] = graphs.positions[known]

            edges = graphs.edges
            row = row_of_node[node[edges.target if stack.is_transposed else edges.source]]
            column = column_of_node[node[edges.source if stack.is_transposed else edges.target]]
            inside = (row >= 0) & (column >= 0)
            places = graphs.rows[edges.graph[inside]], row[inside], column[inside]
            status[places] = edges.status[inside] + 1
            dag[places] = np.where(edges.status == KEPT, edges.weight, 0)[inside]

        shape = Block(stack, start).shape
        as_in_input = np.argsort([*stack.graph_axes, stack.source_axis, stack.target_axis])
        return {
            "dag": dag.reshape(*shape, *stack.matrix_shape).transpose(as_in_input),
            "status": status.reshape(*shape, *stack.matrix_shape).transpose(as_in_input),
            "position": position.reshape(*shape, nodes.count),
        }


def _dimension_names(stack: Stack) -> tuple[str, ...]:
    """The stack's own, if it has them and they are distinct, as xarray needs them."""
    names = list(stack.dims or ())
    if not names:
        numbered = [f"graph_{axis}" for axis in stack.graph_axes]
        names = [*(["graph"] if len(numbered) == 1 else numbered), "source", "target"]
    return tuple(
        f"{name}_{axis}" if name in names[:axis] else name for axis, name in enumerate(names)
    )


def _free_name(name: str, theirs: set[str]) -> str:
    """The user's dimensions and coordinates keep their names, so ours give way."""
    while name in theirs:
        name = f"loram_{name}"
    return name


def _inverse(nodes: Array, count: int) -> Array:
    """Where each node stands in a list of them, or -1. The last entry is for an unknown node."""
    places = np.full(count + 1, -1)
    places[nodes] = np.arange(len(nodes))
    return places


def _typed(labels: Sequence[Any]) -> pa.Array:
    """Labels as a column, which is text if their types differ."""
    if len({type(label) for label in labels}) == 1:
        return pa.array(labels)
    return pa.array([str(label) for label in labels], pa.string())


def _constant(dim: str, values: pa.Array, attributes: Mapping[str, Any]) -> Variable:
    """A coordinate that is held in memory."""
    dtype, encoding = column_encoding(values.type, None)
    read = functools.partial(_part, dim, encode_column(values, dtype, None))
    return Variable((dim,), dtype, read, {**attributes, **encoding}, is_coordinate=True)


def _part(dim: str, values: Array, region: Region) -> Array:
    return values[region[dim]]
