"""The matrices, the names and the coordinates of one block of a dense array."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram import InputError
from loram.internal import Array, ReadOptions
from loram_storage.errors import Unreadable
from loram_storage.files.read.stacks.coordinates import label_texts, read_coordinate
from loram_storage.files.read.stacks.decoding import decode_weights
from loram_storage.files.read.stacks.store import DamagedChunk, OpenStore, chunk_pieces
from loram_storage.stores.stacks import Block


def read_matrices(store: OpenStore, block: Block) -> tuple[Array, dict[int, InputError]]:
    """The values by graph, source and target, and the errors of the graphs in damaged chunks."""
    stack = block.stack
    document = store.document(stack.path_from_root)
    array = store.array(stack.path_from_root, document)
    # An array may have grown along its graph axes since it was listed, but no more than that.
    sizes = enumerate(zip(array.shape, stack.shape, strict=False))
    as_listed = [min(now, then) if axis in stack.graph_axes else now for axis, (now, then) in sizes]
    if array.ndim != len(stack.shape) or tuple(as_listed) != stack.shape:
        raise Unreadable(f"its shape changed from {stack.shape} to {array.shape} during the run")
    axes = (*stack.graph_axes, stack.source_axis, stack.target_axis)

    errors: dict[int, InputError] = {}
    try:
        by_graph = store.read(array, block.region).transpose(axes)
    except DamagedChunk:
        # Read it again in pieces, so that only the graphs in the damaged chunks fail.
        chunks = tuple(array.chunks[axis] for axis in stack.graph_axes)
        rows = np.arange(block.count).reshape(block.shape)
        by_graph = np.zeros((*block.shape, *stack.matrix_shape), array.dtype)
        for piece, place in chunk_pieces(tuple(block.region.values()), chunks):
            try:
                region = dict(zip(stack.graph_axes, piece, strict=True))
                by_graph[place] = store.read(array, region).transpose(axes)
            except DamagedChunk as error:
                errors |= dict.fromkeys(np.ravel(rows[place]).tolist(), error)

    if stack.dims is not None:
        by_graph = decode_weights(by_graph, document)
    return by_graph.reshape(block.count, *stack.matrix_shape), errors


def read_graph_coordinates(store: OpenStore, block: Block) -> dict[str, Array]:
    """The block's part of each coordinate along the graph axes, in the coordinate's own shape."""
    coordinates = {}
    for coordinate in block.stack.graph_coordinates:
        region = {own: block.region[axis] for own, axis in enumerate(coordinate.axes)}
        try:
            coordinates[coordinate.name], _ = read_coordinate(store, coordinate.path, region)
        except InputError as error:  # it could be read when the store was listed
            raise Unreadable(f"{error}; it changed during the run") from None
    return coordinates


def coordinate_columns(block: Block, values: dict[str, Array]) -> dict[str, pa.Array]:
    """For each graph of the block, its value of each coordinate that was read."""
    within = np.indices(block.shape).reshape(len(block.shape), block.count)
    positions = dict(zip(block.stack.graph_axes, within, strict=True))
    columns = {}
    for coordinate in block.stack.graph_coordinates if values else ():
        held = values[coordinate.name]
        numbers = np.arange(held.size).reshape(held.shape)
        of_graph = numbers[tuple(positions[axis] for axis in coordinate.axes)]
        column = pa.array(held.ravel()).cast(coordinate.arrow_type)
        columns[coordinate.name] = column.take(np.broadcast_to(of_graph, block.count).copy())
    return columns


def graph_names(block: Block, coordinates: dict[str, Array], options: ReadOptions) -> pa.Array:
    """The stack's name, and behind it a graph's position or label along each graph axis."""
    stack = block.stack
    parts = [pa.repeat(stack.name, block.count)]
    for axis, positions, start in zip(stack.graph_axes, block.positions, block.start, strict=True):
        index = stack.index(axis)
        if options.name_by == "coordinates" and index is not None and index.name in coordinates:
            labels = pa.array(label_texts(coordinates[index.name]), pa.string())
            parts.append(labels.take(positions - start))
        else:
            parts.append(pa.array(positions).cast(pa.string()))
    return pc.binary_join_element_wise(*parts, "/")


def graph_place(block: Block, row: int) -> str:
    """The address of one of the block's graphs, as in ``s3://data/all.zarr/weights[3, 0]``."""
    if not block.shape:
        return block.stack.place
    position = np.add(block.start, np.unravel_index(row, block.shape))
    return f"{block.stack.place}{position.tolist()}"
