"""Read blocks: into flat arrays for a run, or graph by graph for the commands that want objects."""

import itertools
import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np
import pyarrow as pa

from loram import InputError
from loram.graph import (
    MatchedNodes,
    Parsed,
    finished,
    is_missing,
    judged,
    labelled_graph,
    labelled_records,
    match_nodes,
    need_a_look,
)
from loram.internal import Array, MissingGraph, ReadOptions, Records
from loram_storage.errors import Unreadable
from loram_storage.files.read.failures import placed
from loram_storage.files.read.stacks import anndata, dense
from loram_storage.files.read.stacks.geff import read_geff
from loram_storage.files.read.stacks.model import ReadGraphs
from loram_storage.files.read.stacks.store import OpenStore
from loram_storage.io.location import Location
from loram_storage.stores.corpus import graph_record
from loram_storage.stores.selection import Selection
from loram_storage.stores.stacks import Block

logger = logging.getLogger(__name__)


Outcome = Parsed | InputError


def read_blocks(blocks: Iterable[Block], options: ReadOptions) -> Iterator[ReadGraphs]:
    """A batch for each block. A bad graph has an error in it, and a store that fails raises."""
    for store, block in _opened(blocks):
        yield _as_batch(_Content(store, block, options))


def read_each(
    blocks: Iterable[Block], options: ReadOptions
) -> Iterator[tuple[Block, int, str, Outcome]]:
    """Each selected graph of the blocks as an object, with its row and its name."""
    for store, block in _opened(blocks):
        content = _Content(store, block, options)
        for row, outcome in content.each(range(len(content.names))).items():
            yield block, int(content.in_block[row]), content.names[row].as_py(), outcome


def as_records(
    names: pa.Array, outcomes: Mapping[int, Outcome], coordinates: dict[str, pa.Array]
) -> ReadGraphs:
    """Graphs that were read as objects, by their rows, in flat arrays."""
    records = {}
    warnings = {}
    errors = {row: each for row, each in outcomes.items() if isinstance(each, InputError)}
    for row, parsed in outcomes.items():
        if isinstance(parsed, InputError):
            continue
        try:
            records[row] = graph_record(names[row].as_py(), parsed.graph)
        except InputError as error:
            errors[row] = error
        if parsed.warnings:
            warnings[row] = "\n".join(parsed.warnings)
    return ReadGraphs(
        names=names,
        rows=np.array(list(records), np.int64),
        graphs=Records.of(list(records.values())) if records else None,
        coordinates=coordinates,
        errors={row: str(errors[row]) for row in sorted(errors)},
        warnings=warnings,
        missing=frozenset(row for row in errors if isinstance(errors[row], MissingGraph)),
        lasting=not any(isinstance(error, Unreadable) for error in errors.values()),
    )


def read_coordinates(blocks: Iterable[Block]) -> Iterator[dict[str, pa.Array]]:
    """The coordinates of each block's graphs, without reading those."""
    for store, block in _opened(blocks):
        yield dense.coordinate_columns(block, dense.read_graph_coordinates(store, block))


class _Content:
    """What was read of one block, before any graph is made of it. Rows count selected graphs."""

    def __init__(self, store: OpenStore, block: Block, options: ReadOptions) -> None:
        self.block = block
        self.options = options
        self.warnings = list(block.stack.warnings)  # those that concern every graph
        self.errors: dict[int, InputError] = {}  # by the position in the block
        self.coordinates: dict[str, Array] = {}
        self.in_block = np.arange(block.count)  # all, until the coordinates tell
        self.matrices: Array | None = None  # of a dense array
        self.nodes = MatchedNodes.numbered(0)
        self._only_graph: Parsed | None = None  # of any other kind
        try:
            self._read(store)
        except InputError as error:
            self.errors = dict.fromkeys(range(block.count), error)
        self.names = dense.graph_names(block, self.coordinates, options).take(self.in_block)

    def _read(self, store: OpenStore) -> None:
        stack = self.block.stack
        warn = self.warnings.append
        self.coordinates = dense.read_graph_coordinates(store, self.block)
        if self.options.select:
            by_graph = dense.coordinate_columns(self.block, self.coordinates)
            is_selected = Selection.of(self.options.select).keeps(by_graph, self.block.count)
            self.in_block = np.flatnonzero(is_selected)
            if not is_selected.any():
                return
        if stack.kind == "geff":
            self._only_graph = read_geff(store, stack, self.options)
            return
        rows, columns = map(stack.node_labels, (stack.source_axis, stack.target_axis))
        if stack.row_names is not None and stack.column_names is not None:
            rows = anndata.read_index(store, stack.row_names)
            columns = anndata.read_index(store, stack.column_names)
        nodes = match_nodes(stack.matrix_shape, rows, columns, warn, bool(stack.merged_names))
        self.nodes = nodes.as_text()
        if stack.kind == "sparse":
            self._only_graph = self.parsed(anndata.read_sparse(store, stack.path_from_root))
        else:
            matrices, self.errors = dense.read_matrices(store, self.block)
            self.matrices = matrices[self.in_block] if self.options.select else matrices

    def parsed(self, matrix: Array) -> Parsed:
        stack = self.block.stack
        direction = "row → column"
        if stack.dims is not None:
            direction = f"{stack.dims[stack.source_axis]} → {stack.dims[stack.target_axis]}"
        graph = labelled_graph(matrix, self.nodes, self.options.nan == "no-edge")
        parsed = Parsed(graph, "a matrix in zarr", direction, warnings=tuple(self.warnings))
        return finished(parsed, self.options)

    def each(self, rows: Sequence[int]) -> dict[int, Outcome]:
        """Some of the graphs. Any other selected ones are known to have a direction."""
        graphs = {str(row): self._outcome(row) for row in rows}
        is_whole = self.block.count == self.block.stack.count
        has_others = len(rows) < len(self.in_block)
        graphs = judged(graphs, self.options, is_whole, others_pass=has_others)
        outcomes = dict(zip(rows, graphs.values(), strict=True))
        for row, outcome in outcomes.items():
            if isinstance(outcome, InputError):
                outcomes[row] = placed(outcome, dense.graph_place(self.block, self.in_block[row]))
        return outcomes

    def _outcome(self, row: int) -> Outcome:
        if error := self.errors.get(self.in_block[row]):
            return error
        if self._only_graph is not None:
            return self._only_graph
        assert self.matrices is not None
        try:
            return self.parsed(self.matrices[row])
        except InputError as error:
            return error


def _opened(blocks: Iterable[Block]) -> Iterator[tuple[OpenStore, Block]]:
    """Blocks that follow one another in a store share it, so that a zip is fetched once."""

    store_of = attrgetter("stack.root", "stack.is_zipped", "stack.zarr_format")
    for (root, is_zipped, zarr_format), group in itertools.groupby(blocks, store_of):
        with OpenStore(Location(root), is_zipped, zarr_format) as store:
            for block in group:
                logger.debug("reading %d graph(s) from %s", block.count, block.key)
                store.listed = block.objects
                yield store, block


def _as_batch(content: _Content) -> ReadGraphs:
    """Most graphs of a stack are converted together. Any that may need a word is read by itself."""
    blank = _blank_graph(content)
    usual = np.zeros(len(content.names), bool)
    if blank is not None and content.matrices is not None:
        matrices = content.matrices
        nodes = content.nodes
        if content.options.transpose:
            matrices = matrices.swapaxes(1, 2)
            nodes = nodes.transposed()
        graphs = labelled_records(matrices, nodes, content.options.nan == "no-edge")
        is_damaged = np.isin(content.in_block, list(content.errors))
        usual = ~(need_a_look(graphs) | is_missing(matrices) | is_damaged)
    columns = dense.coordinate_columns(content.block, content.coordinates)
    coordinates = {name: column.take(content.in_block) for name, column in columns.items()}
    alone = as_records(content.names, content.each(np.flatnonzero(~usual).tolist()), coordinates)
    alone = replace(alone, in_block=content.in_block)
    if blank is None or not usual.any():
        return alone

    together = np.flatnonzero(usual)
    # The blank graph lends the fields that no matrix fills.
    no_graph = Records.of([graph_record("blank", blank.graph)]).take(together[:0])
    parts = [no_graph, graphs.take(together), *filter(None, [alone.graphs])]
    rows = np.concatenate([together, alone.rows])
    order = np.argsort(rows)
    shared = dict.fromkeys(together.tolist() if blank.warnings else (), "\n".join(blank.warnings))
    return replace(
        alone,
        rows=rows[order],
        graphs=Records.joined(parts).take(order),
        warnings=shared | alone.warnings,
    )


def _blank_graph(content: _Content) -> Parsed | None:
    """A graph without edges, if ``finished`` leaves the names and the weights as they are."""
    options = content.options
    changes_weights = options.unweighted or options.entries not in ("auto", "weights")
    if content.matrices is None or content.block.count == 1 or changes_weights:
        return None
    try:
        blank = content.parsed(np.zeros(content.matrices.shape[1:], bool))
    except InputError:
        return None
    return blank if blank.graph.labels == content.nodes.labels else None
