"""A run's edges as one table, with the coordinates of their graphs and of their ends."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from loram_storage.stores.columns import as_array, common_schema, conform
from loram_storage.stores.coordinates import coordinate_columns, coordinate_of, free_name
from loram_storage.stores.datasets.attributes import table_metadata
from loram_storage.stores.edges import EDGES, edge_batches
from loram_storage.stores.manifests import COORDINATE
from loram_storage.stores.runs import Run
from loram_storage.stores.stacks import Coordinate, Stack
from loram_storage.stores.summaries import open_summary

ENTRY_COLUMNS = "name", "pack", "slot", "piece", COORDINATE


class _OfNodes(NamedTuple):
    """A coordinate along the sources or the targets of some stacks."""

    name: str
    end: str  # the column that names those nodes
    table: pa.Table  # `value` by `key`, which is the stack's number and the node's name


def edge_table(run: Run, entries: Iterable[pa.Table]) -> pa.RecordBatchReader:
    """The edges of some graphs, given as ``ENTRY_COLUMNS``."""
    of_nodes = _node_coordinates(run)
    with open_summary(run) as summary:
        of_graphs = [column for column in summary.schema if coordinate_of(column) is not None]
    schema = EDGES.with_metadata(table_metadata(run))
    further = [(coordinate_of(column) or "", column.type) for column in of_graphs]
    further += [(each.name, each.table["value"].type) for each in of_nodes]
    for name, kind in further:
        schema = schema.append(pa.field(free_name(name, schema.names), kind))

    numbered = list(enumerate(run.stacks.values()))
    pieces = pa.array([piece for _, own in numbered for piece in own], pa.string())
    stack_of_piece = pa.array([str(number) for number, own in numbered for _ in own], pa.string())

    def batches() -> Iterator[pa.RecordBatch]:
        for graphs in entries:
            stacks = stack_of_piece.take(pc.index_in(graphs["piece"], pieces))
            coordinates = coordinate_columns(graphs, pa.schema(of_graphs)).values()
            for batch, rows in edge_batches(run.store, graphs):
                stack = as_array(stacks.take(rows))
                values = [as_array(column.take(rows)) for column in coordinates]
                for _, end, table in of_nodes:
                    keys = pc.binary_join_element_wise(stack, batch[end], "/")
                    values.append(as_array(table["value"].take(pc.index_in(keys, table["key"]))))
                yield pa.record_batch([*batch.columns, *values], schema)

    return pa.RecordBatchReader.from_batches(schema, batches())


def _node_coordinates(run: Run) -> list[_OfNodes]:
    """Those that say more of a node than its name."""
    parts: dict[tuple[str, str], list[pa.Table]] = {}
    for number, stack in enumerate(run.stacks):
        for coordinate in stack.coordinates:
            if coordinate.values is not None and coordinate.name not in (stack.dims or ()):
                is_source = (coordinate.axes[0] == stack.source_axis) != stack.is_transposed
                end = "source" if is_source else "target"
                part = _by_node(number, stack, coordinate)
                parts.setdefault((coordinate.name, end), []).append(part)

    found = []
    for (name, end), tables in parts.items():
        schema = common_schema(field for table in tables for field in table.schema)
        table = pa.concat_tables(conform(table, schema) for table in tables)
        found.append(_OfNodes(name, end, table.combine_chunks()))
    return found


def _by_node(number: int, stack: Stack, coordinate: Coordinate) -> pa.Table:
    nodes = stack.matched_nodes()
    listed = nodes.of_row if coordinate.axes[0] == stack.source_axis else nodes.of_column
    names = nodes.labels or range(nodes.count)
    keys = pa.array([f"{number}/{names[node]}" for node in listed.tolist()], pa.string())
    values = pa.array(coordinate.array()).cast(coordinate.arrow_type)
    return pa.table({"key": keys, "value": values[: len(keys)]})
