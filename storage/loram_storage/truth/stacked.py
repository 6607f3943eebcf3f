"""True graphs in a stack, which are found by their coordinates or their positions."""

import functools
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from loram.internal import Array, ReadOptions
from loram_storage.files.read.stacks.coordinates import label_texts, read_coordinate
from loram_storage.files.read.stacks.model import ReadGraphs
from loram_storage.files.read.stacks.store import OpenStore
from loram_storage.io.location import Location
from loram_storage.sources.pieces import Piece, read_pieces
from loram_storage.stores.stacks import Block, Stack
from loram_storage.truth.nodes import Truths

NOWHERE = -1  # the position of a graph that the truth does not have
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,30})(\.\d+)?(e[-+]\d\d)?")  # as NumPy prints one

# How to find a graph's position along an axis of the truth: by the source's coordinate of this
# name, or as its position along the source's axis of this number.
Link = str | int


def links_between(source: Stack, truth: Stack) -> list[Link] | None:
    """A link for each graph axis of the truth, which may have fewer than the source."""
    links = [_link_by_name(source, truth, axis) for axis in truth.graph_axes]
    if None in links and len(source.graph_axes) == len(truth.graph_axes):
        # The dimensions that found no namesake pair up in their order.
        their_dims = truth.dims or ()
        free = [a for a in source.graph_axes if not source.dims or source.dims[a] not in their_dims]
        unlinked = [number for number, link in enumerate(links) if link is None]
        for number, axis in zip(unlinked, free, strict=False):
            links[number] = _link_by_order(source, axis, truth, truth.graph_axes[number])
    found = [link for link in links if link is not None]
    return found if len(found) == len(links) else None


def _link_by_name(source: Stack, truth: Stack, axis: int) -> Link | None:
    if truth.dims is None or source.dims is None:
        return None
    name = truth.dims[axis]
    theirs = truth.index(axis)
    ours = next((each for each in source.graph_coordinates if each.name == name), None)
    our_axis = source.dims.index(name) if name in source.dims else None
    if theirs is not None and ours is not None:
        is_one_array = (source.root, ours.path) == (truth.root, theirs.path)
        if not is_one_array or our_axis is None:
            return name
    return our_axis if our_axis in source.graph_axes else None


def _link_by_order(source: Stack, our_axis: int, truth: Stack, their_axis: int) -> Link | None:
    ours = source.index(our_axis)
    if ours is not None and truth.index(their_axis) is not None:
        return ours.name
    neither_is_named = source.dims is None and truth.dims is None
    if neither_is_named or source.shape[our_axis] == truth.shape[their_axis]:
        return our_axis
    return None


def has_the_same_ends(source: Stack, truth: Stack) -> bool:
    """Whether the node dimensions bear the same names, and so run the same way."""
    if source.dims is None or truth.dims is None:
        return False
    ours = source.dims[source.source_axis], source.dims[source.target_axis]
    return ours == (truth.dims[truth.source_axis], truth.dims[truth.target_axis])


def read_truths(
    piece: Piece, options: ReadOptions, is_transposed: bool
) -> tuple[list[str], Truths]:
    """A piece's names, and its graphs by their rows.

    True graphs often come from another tool, so the defaults serve where they read more of them.
    """
    batch = next(read_pieces([piece], replace(options, transpose=is_transposed))).batch
    if batch.errors:
        by_default = next(read_pieces([piece], ReadOptions(transpose=is_transposed))).batch
        batch = max(batch, by_default, key=lambda batch: len(batch.rows))
    failed = {row: why for row, why in batch.errors.items() if row not in batch.missing}
    read = dict(zip(batch.rows.tolist(), batch.graphs or (), strict=True))
    return batch.names.to_pylist(), {**failed, **read}


class StackOfTruths:
    """Looks up true graphs in one stack, and reads only the blocks that hold them."""

    def __init__(self, stack: Stack, blocks: Iterable[Block], options: ReadOptions) -> None:
        self.stack = stack
        self._blocks = {block.start: block for block in blocks if block.stack is stack}
        self._options = replace(options, where=(), ignore=())  # which are meant for tables
        self._labels = functools.cache(self._read_labels)
        self._read = functools.lru_cache(2)(read_truths)

    def find_for_block(self, batch: ReadGraphs, block: Block, is_transposed: bool) -> Truths:
        """The truths of a block of a stack."""
        links = links_between(block.stack, self.stack)
        if links is None:
            return {}
        positions = []
        for link, axis in zip(links, self.stack.graph_axes, strict=True):
            if isinstance(link, int):
                along = block.positions[block.stack.graph_axes.index(link), batch.in_block]
                positions.append(np.where(along < self.stack.shape[axis], along, NOWHERE))
            else:
                texts = label_texts(np.asarray(batch.coordinates[link]))
                positions.append(np.array([self._by_label(text, axis) for text in texts]))
        return self._at(positions, is_transposed and has_the_same_ends(block.stack, self.stack))

    def find_by_names(self, names: Sequence[str], is_only_stack: bool) -> Truths:
        """The truths of graphs whose names end in labels, as ``p01`` and ``weights/p01`` do."""
        axes = self.stack.graph_axes
        positions = np.full((len(axes), len(names)), NOWHERE)
        for row, name in enumerate(names):
            parts = name.split("/")
            has_our_name = "/".join(parts[: -len(axes)]) == self.stack.name
            if len(parts) >= len(axes) and (has_our_name or is_only_stack):
                labels = zip(parts[-len(axes) :], axes, strict=True)
                positions[:, row] = [self._by_name(*each, has_our_name) for each in labels]
        return self._at(list(positions), is_transposed=False)

    def _by_name(self, text: str, axis: int, has_our_name: bool) -> int:
        """Beside a coordinate, a number is a position only behind our name, and if no label."""
        index = self.stack.index(axis)
        if index is not None:
            position = self._by_label(text, axis)
            is_label = position != NOWHERE and not ("float" in index.dtype and text.isdecimal())
            if is_label or not has_our_name:
                return position
        is_position = re.fullmatch("[0-9]{1,18}", text) and int(text) < self.stack.shape[axis]
        return int(text) if is_position else NOWHERE

    def _by_label(self, text: str, axis: int) -> int:
        """A coordinate of numbers has 1 and 1.0 in the same place."""
        labels = self._labels(axis)
        return labels.get(text if text in labels else _value(text), NOWHERE)

    def _read_labels(self, axis: int) -> dict[str | float, int]:
        """Each label's position, by its text or else its value. One that stands twice has none."""
        stack = self.stack
        index = stack.index(axis)
        assert index is not None
        with OpenStore(Location(stack.root), stack.is_zipped, stack.zarr_format) as store:
            values, _ = read_coordinate(store, index.path, {})
        positions: dict[str | float, int] = {}
        for position, text in enumerate(label_texts(values)):
            key = _value(text) if values.dtype.kind in "iuf" else text
            positions[key] = NOWHERE if key in positions else position
        return positions

    def _at(self, positions: list[Array], is_transposed: bool) -> Truths:
        """The truths at some positions, which are given axis by axis."""
        wanted = np.array(positions)
        rows = np.flatnonzero((wanted != NOWHERE).all(axis=0))
        within = wanted[:, rows] % np.array(self.stack.block_shape)[:, None]
        starts, block_of = np.unique(wanted[:, rows] - within, axis=1, return_inverse=True)
        found: Truths = {}
        for number, start in enumerate(starts.T.tolist()):
            here = block_of.ravel() == number
            block = self._blocks[tuple(start)]
            _, truths = self._read(block, self._options, is_transposed)
            their_rows = np.ravel_multi_index(tuple(within[:, here]), block.shape).tolist()
            pairs = zip(rows[here].tolist(), their_rows, strict=True)
            found |= {row: truths[theirs] for row, theirs in pairs if theirs in truths}
        return found


def _value(text: str) -> str | float:
    if _NUMBER.fullmatch(text) is None:
        return text
    return int(text) if text.lstrip("-").isdecimal() else float(text)
