"""Cutting a stack into blocks along its chunks, and finding the objects of each."""

import itertools
import math
import re
from collections.abc import Sequence

from loram import InputError
from loram_storage.files.read.formats.scanning import is_whole_number
from loram_storage.files.read.stacks.tree import Node, Objects
from loram_storage.stores.stacks import Stack

# Small chunks are joined up to these sizes. Larger blocks cost less for each graph, and smaller
# ones spread better over workers and are read again less when a chunk changes.
USUAL_GRAPHS = 4096
USUAL_ENTRIES = 1 << 21
# Chunks that hold more than this are divided, to bound a worker's memory. Each is then decoded
# once for every block that it reaches into.
MOST_GRAPHS = 1 << 15
MOST_ENTRIES = 1 << 24
# The driver holds a row for each block.
MAX_BLOCKS = 2_000_000


def block_shape(sizes: Sequence[int], chunks: Sequence[int], entries: int) -> tuple[int, ...]:
    """How many graphs a block spans along each graph axis. ``entries`` is the size of a matrix.

    Appending to a long axis does not change the answer, so the old blocks stay as they were.
    """
    usual = max(1, min(USUAL_GRAPHS, USUAL_ENTRIES // max(entries, 1)))
    most = max(1, min(MOST_GRAPHS, MOST_ENTRIES // max(entries, 1)))
    shape = [max(chunk, 1) for chunk in chunks]

    def graphs_across(axis: int) -> int:
        """How many graphs the block has for each position along one axis."""
        spans = [max(1, min(span, size)) for span, size in zip(shape, sizes, strict=True)]
        return math.prod(spans) // spans[axis]

    for axis in range(len(shape)):
        room = max(1, most // graphs_across(axis))
        if min(shape[axis], sizes[axis]) > room:
            parts = math.ceil(shape[axis] / room)
            shape[axis] = math.ceil(shape[axis] / parts)
    for axis in reversed(range(len(shape))):
        room = usual // graphs_across(axis)
        shape[axis] *= max(1, room // shape[axis])

    blocks = math.prod(math.ceil(size / span) for size, span in zip(sizes, shape, strict=True))
    if blocks > MAX_BLOCKS:
        raise InputError(
            f"it declares {math.prod(sizes):,} graphs of {entries:,} entries, which would take "
            f"more than the limit of {MAX_BLOCKS:,} tasks; split them over several stores and runs"
        )
    return tuple(shape)


def chunks_by_block(stack: Stack, node: Node, objects: Objects) -> dict[tuple[int, ...], Objects]:
    """The objects of each block that has any, by its start.

    The work follows the objects that exist, however many the array declares.
    """
    if not node.has_usual_keys:  # then any object may belong to any block
        return dict.fromkeys(stack.block_starts(), objects)
    held: dict[tuple[int, ...], Objects] = {}
    for key, stamp in sorted(objects.items()):
        position = re.split(r"[./]", key)  # as of c/3/0/0 or 3.0.0
        position = position[1:] if position[0] == "c" else position
        if len(position) != len(stack.shape) or not all(map(is_whole_number, position)):
            continue  # a stray file
        starts_along_axes = []
        for axis, span in zip(stack.graph_axes, stack.block_shape, strict=True):
            first = int(position[axis]) * node.object_shape[axis]
            end = min(first + node.object_shape[axis], stack.shape[axis])
            starts_along_axes.append(range(first - first % span, end, span))
        for start in itertools.product(*starts_along_axes):
            held.setdefault(start, {})[key] = stamp
    return held
