"""True graphs in a stack, which are found by their coordinates or their positions."""

import functools
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram.internal import Array, ReadOptions, Records
from loram_storage.files.read.stacks.coordinates import label_texts, read_coordinate
from loram_storage.files.read.stacks.model import ReadGraphs
from loram_storage.files.read.stacks.store import OpenStore
from loram_storage.io.location import Location
from loram_storage.sources.pieces import Piece, read_pieces
from loram_storage.stores.stacks import Block, Stack
from loram_storage.truth.nodes import Truths

NOWHERE = -1  # the position of a graph that the truth does not have
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,30})(\.\d+)?(e[-+]\d\d)?")  # as NumPy prints one
_WHOLE_FLOAT = re.compile(r"-?\d{1,15}\.0|-?\d(\.\d{1,6})?e\+(0[6-9]|1[0-4])")


class Link(NamedTuple):
    """How to find a graph's position along one axis of the truth. One of the two is set."""

    coordinate: str | None = None  # the source's coordinate whose values the truth's has
    axis: int | None = None  # the source's axis along which the positions are the same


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
            return Link(coordinate=name)
    return Link(axis=our_axis) if our_axis in source.graph_axes else None


def _link_by_order(source: Stack, our_axis: int, truth: Stack, their_axis: int) -> Link | None:
    ours = source.index(our_axis)
    if ours is not None and truth.index(their_axis) is not None:
        return Link(coordinate=ours.name)
    neither_is_named = source.dims is None and truth.dims is None
    if neither_is_named or source.shape[our_axis] == truth.shape[their_axis]:
        return Link(axis=our_axis)
    return None


def has_the_same_ends(source: Stack, truth: Stack) -> bool:
    """Whether the node dimensions bear the same names, and so run the same way."""
    if source.dims is None or truth.dims is None:
        return False
    ours = source.dims[source.source_axis], source.dims[source.target_axis]
    return ours == (truth.dims[truth.source_axis], truth.dims[truth.target_axis])


def read_truths(piece: Piece, options: ReadOptions, is_transposed: bool) -> ReadGraphs:
    """True graphs often come from another tool, so the defaults serve where they read more."""
    [as_asked] = read_pieces([piece], replace(options, transpose=is_transposed))
    if not as_asked.batch.errors:
        return as_asked.batch
    [by_default] = read_pieces([piece], ReadOptions(transpose=is_transposed))
    return max(as_asked.batch, by_default.batch, key=lambda batch: len(batch.rows))


class StackOfTruths:
    """Looks up true graphs in one stack, and reads only the blocks that hold them."""

    def __init__(self, stack: Stack, blocks: Iterable[Block], options: ReadOptions) -> None:
        self.stack = stack
        self._blocks = {block.start: block for block in blocks if block.stack is stack}
        self._options = replace(options, where=(), ignore=())  # which are meant for tables
        self._labels = functools.cache(self._read_labels)
        self._batch = functools.lru_cache(2)(self._read_block)

    def find_for_block(self, batch: ReadGraphs, block: Block, is_transposed: bool) -> Truths:
        """The truths of a block of a stack."""
        links = links_between(block.stack, self.stack)
        if links is None:
            return Truths(np.zeros(0, np.int64), None, {})
        own_positions = dict(zip(block.stack.graph_axes, block.positions, strict=True))
        positions = []
        for link, axis in zip(links, self.stack.graph_axes, strict=True):
            if link.axis is not None:
                along = own_positions[link.axis]
                positions.append(np.where(along < self.stack.shape[axis], along, NOWHERE))
            else:
                texts = label_texts(np.asarray(batch.coordinates[link.coordinate or ""]))
                positions.append(self._positions_by_value(texts, axis))
        return self._at(positions, is_transposed and has_the_same_ends(block.stack, self.stack))

    def find_by_names(self, names: Sequence[str], is_only_stack: bool) -> Truths:
        """The truths of graphs whose names end in labels, as ``p01`` and ``weights/p01`` do."""
        stack = self.stack
        depth = len(stack.graph_axes)
        split = [_split_name(name, depth) for name in names]
        has_our_name = np.array([parts[0] == stack.name for parts in split])

        positions = []
        for number, axis in enumerate(stack.graph_axes, 1):
            texts = [parts[number] for parts in split]
            along = np.array([_position_in(text, stack.shape[axis]) for text in texts])
            if stack.index(axis) is not None:
                # A number is a position only behind the stack's own name, and if it is no label.
                by_text = self._positions_of(texts, axis)
                by_label = np.where(has_our_name, by_text, self._positions_by_value(texts, axis))
                along = np.where((by_label == NOWHERE) & has_our_name, along, by_label)
            positions.append(np.where(has_our_name | is_only_stack, along, NOWHERE))
        return self._at(positions, is_transposed=False)

    def _positions_by_value(self, texts: list[str], axis: int) -> Array:
        """As ``_positions_of``, but a coordinate of numbers has 1 and 1.0 in the same place."""
        index = self.stack.index(axis)
        assert index is not None
        return self._positions_of([_spelt_as(text, index.dtype) for text in texts], axis)

    def _positions_of(self, texts: list[str], axis: int) -> Array:
        """Where some labels stand in the truth's coordinate. One that stands twice is not found."""
        wanted = pc.dictionary_encode(pa.array(texts, pa.string()))
        codes = pc.index_in(self._labels(axis), value_set=wanted.dictionary)
        places = pc.indices_nonzero(codes.is_valid()).to_numpy().astype(np.int64)
        present = codes.drop_null().to_numpy()
        position = np.full(len(wanted.dictionary), NOWHERE)
        position[present] = places
        position[np.bincount(present, minlength=len(position)) > 1] = NOWHERE
        return np.asarray(position[wanted.indices.to_numpy()])

    def _read_labels(self, axis: int) -> pa.Array:
        stack = self.stack
        index = stack.index(axis)
        assert index is not None
        with OpenStore(Location(stack.root), stack.is_zipped, stack.zarr_format) as store:
            values, _ = read_coordinate(store, index.path, {})
        return pa.array(label_texts(values), pa.string())

    def _at(self, positions: list[Array], is_transposed: bool) -> Truths:
        """The truths at some positions, which are given axis by axis."""
        wanted = np.array(positions)
        known = np.flatnonzero((wanted != NOWHERE).all(axis=0))
        spans = np.array(self.stack.block_shape)[:, None]
        within = wanted[:, known] % spans
        starts, block_of = np.unique(wanted[:, known] - within, axis=1, return_inverse=True)

        rows = [np.zeros(0, np.int64)]
        parts = []
        problems = {}
        for number, start in enumerate(starts.T.tolist()):
            here = block_of.ravel() == number
            block = Block(self.stack, tuple(start))
            truths = self._batch(block.start, is_transposed)
            their_rows = np.ravel_multi_index(tuple(within[:, here]), block.shape)
            was_read = np.isin(their_rows, truths.rows)
            for row, theirs in zip(known[here][~was_read], their_rows[~was_read], strict=True):
                if theirs not in truths.missing:
                    problems[int(row)] = truths.errors[theirs]
            if truths.graphs is not None:
                rows.append(known[here][was_read])
                parts.append(truths.graphs.take(np.searchsorted(truths.rows, their_rows[was_read])))
        return Truths(np.concatenate(rows), Records.joined(parts) if parts else None, problems)

    def _read_block(self, start: tuple[int, ...], is_transposed: bool) -> ReadGraphs:
        return read_truths(self._blocks[start], self._options, is_transposed)


def _spelt_as(text: str, dtype: str) -> str:
    """A number as a coordinate of this type spells it. Any other text stays as it is."""
    if "float" in dtype and _NUMBER.fullmatch(text):
        with np.errstate(over="ignore"):
            spelling = str(np.dtype(dtype).type(text))
        return spelling if float(spelling) == float(text) else text
    if "int" in dtype and _WHOLE_FLOAT.fullmatch(text):
        return str(int(float(text)))
    return text


def _split_name(name: str, depth: int) -> list[str]:
    """A stack's name and ``depth`` labels. Those that the name lacks at its start are empty."""
    parts = name.rsplit("/", depth)
    return [""] * (depth + 1 - len(parts)) + parts


def _position_in(text: str, size: int) -> int:
    is_number = text.isascii() and text.isdecimal() and len(text) < 19
    return int(text) if is_number and int(text) < size else NOWHERE
