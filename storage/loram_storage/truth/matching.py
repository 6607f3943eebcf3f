"""Find the true graph of each graph of a batch."""

import functools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from loram import InputError
from loram_storage.errors import NotAsListed
from loram_storage.files.read.stacks.coordinates import label_texts
from loram_storage.files.read.stacks.model import ReadGraphs
from loram_storage.sources.listing import GraphFile, list_sources
from loram_storage.stores.corpus import graph_record, open_corpus
from loram_storage.stores.stacks import Block
from loram_storage.truth.listing import Truth, TruthStamps, stack_for, truth_options
from loram_storage.truth.nodes import Entry, Truths, attach
from loram_storage.truth.stacked import StackOfTruths, has_the_same_ends, read_truths

# A table may hold graphs under names of their own, which only reading it shows. Up to this many
# files are therefore all read. Among more, a graph's truth is looked for in the file of its name.
_FILES_READ_WHOLE = 100
# A part of a name such as 1.0, with its whole number as the group.
_WHOLE_FLOAT = re.compile(r"(?<![^/])(-?\d+)\.0(?![^/])")


def with_truths(truth: Truth, batch: ReadGraphs, block: Block | None) -> ReadGraphs:
    """The batch with a truth for each graph that has one. ``block`` is what it was read from."""
    if batch.graphs is None:
        return batch
    true_graphs = _TrueGraphs(truth)
    if not true_graphs.is_as_listed:
        failed = ReadGraphs.unread(batch.names, str(NotAsListed(f"the truth, {truth.url},")))
        return replace(failed, coordinates=batch.coordinates)
    return attach(batch, true_graphs.find(batch, block), truth.is_needed)


@functools.lru_cache(2)  # A worker lists the truth once, and not for each task.
class _TrueGraphs:
    def __init__(self, truth: Truth) -> None:
        self._url = truth.url
        self._transpose = truth.reading.transpose
        self._options = truth_options(truth.reading)
        listing = list_sources([truth.url], self._options)
        # Whether this listing is the one that went into the run's stamps.
        self.is_as_listed = TruthStamps(truth.url, listing).whole in (truth.state, None)
        self._stacks = {
            stack: StackOfTruths(stack, listing.blocks, self._options)
            for stack in listing.stacks
            if stack.graph_axes
        }
        self._corpora = {url: open_corpus(url) for url in listing.corpora}

        reads_all = len(listing.files) <= _FILES_READ_WHOLE or self._options.graph_column
        cached = 2 + (len(listing.files) if reads_all else 0)
        self._entries = functools.lru_cache(cached)(self._read_entries)
        self._pieces: dict[str, dict[str, GraphFile | Block]] = {}  # by name, and then by address
        for file in listing.files:
            for name in self._entries(file) if reads_all else [file.name]:
                self._pieces.setdefault(name, {})[file.url] = file
        for block in listing.blocks:
            if not block.stack.graph_axes:
                self._pieces.setdefault(block.stack.name, {})[block.stack.place] = block

    def find(self, batch: ReadGraphs, block: Block | None) -> Truths:
        """The truths of a batch, by its rows. A stack's come before any that go by name."""
        only = self._only_graph(block)
        if isinstance(only, str):
            raise InputError(f"the truth: {only}")
        if only is not None:
            return dict.fromkeys(batch.rows.tolist(), only)

        found: Truths = {}
        if block is None or not block.stack.graph_axes:
            is_only_stack = [stack.url for stack in self._stacks] == [self._url]
            for truths in self._stacks.values():
                found = truths.find_by_names(batch.names.to_pylist(), is_only_stack) | found
        elif stack := stack_for(block.stack, self._stacks, self._url):
            found = self._stacks[stack].find_for_block(batch, block, self._transpose)
        for names in _spellings(batch, block) if self._pieces or self._corpora else ():
            for row in batch.rows.tolist():
                if row not in found and (entry := self._entry(names[row])):
                    found[row] = entry
        return found

    def _only_graph(self, block: Block | None) -> Entry | None:
        """The one truth for all graphs, if the user named a file or an array of one graph."""
        if self._stacks or self._corpora or len(self._pieces) != 1:
            return None
        [namesakes] = self._pieces.values()
        piece = next(iter(namesakes.values()))
        if self._url != (piece.url if isinstance(piece, GraphFile) else piece.stack.url):
            return None  # it is a folder, in which graphs go by their names
        is_transposed = False
        if isinstance(piece, Block) and block is not None:
            is_transposed = self._transpose and has_the_same_ends(block.stack, piece.stack)
        return next(iter(self._entries(piece, is_transposed).values()), None)

    def _entry(self, name: str) -> Entry | None:
        found: dict[str, Entry] = {}  # by address
        for url, corpus in self._corpora.items():
            if name in corpus:
                found[url] = graph_record(name, corpus[name])
        # The graphs of a file with several are called as in "stack/0".
        pieces = self._pieces.get(name) or self._pieces.get(name.rpartition("/")[0], {})
        for place, piece in pieces.items():
            if name in self._entries(piece):
                found[place] = self._entries(piece)[name]
        if len(found) > 1:
            first, second, *_ = found
            return f"{first} and {second} both give the name {name!r}; rename one"
        return next(iter(found.values()), None)

    def _read_entries(
        self, piece: GraphFile | Block, is_transposed: bool = False
    ) -> dict[str, Entry]:
        names, entries = read_truths(piece, self._options, is_transposed)
        return {names[row]: entry for row, entry in entries.items()}


def _spellings(batch: ReadGraphs, block: Block | None) -> Iterator[list[str]]:
    """The names under which a truth may stand: ``weights/0``, ``weights/p01`` and ``p01``."""
    yield batch.names.to_pylist()
    if block is None or not block.stack.graph_axes:
        return
    stack = block.stack
    along_axes = []
    for axis, positions in zip(stack.graph_axes, block.positions[:, batch.in_block], strict=True):
        index = stack.index(axis)
        labels = positions if index is None else np.asarray(batch.coordinates[index.name])
        along_axes.append(label_texts(labels))
    by_label = ["/".join(labels) for labels in zip(*along_axes, strict=True)]
    yield [f"{stack.name}/{labels}" for labels in by_label]
    yield by_label
    # A file 1.csv serves for the label 1.0. Behind the stack's name, 1 would be a position.
    yield [_WHOLE_FLOAT.sub(r"\1", name) for name in by_label]
