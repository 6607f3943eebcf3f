"""Read sources into flat arrays, a piece at a time, for a run or an ingest.

A piece is what is read, or left unread, as a whole: a file, a block of a stack, or a pack of a
corpus.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa

from loram.graph import Parsed
from loram.internal import ReadOptions
from loram_storage.errors import NotAsListed
from loram_storage.files.read.stacks.dense import graph_names
from loram_storage.files.read.stacks.model import ReadGraphs
from loram_storage.files.read.stacks.reading import as_records, read_blocks
from loram_storage.sources.corpus_packs import CorpusPack, read_corpus_pack
from loram_storage.sources.listing import GraphFile
from loram_storage.sources.loading import Loaded, load_file
from loram_storage.stores import packs
from loram_storage.stores.corpus import graph_digests
from loram_storage.stores.stacks import Block

Piece = GraphFile | Block | CorpusPack
# Changes a batch before its digests are taken. It is told the block that the batch is, if any.
Amend = Callable[[ReadGraphs, Block | None], ReadGraphs]

# The cost of reading is counted in small files. Each of these costs about as much as one.
_BYTES_OF_FILE = 20_000
_ENTRIES_OF_BLOCK = 50_000
_GRAPHS_OF_BLOCK = 100
# Larger partitions cost less for each file, and smaller ones spread better over the workers.
_FILES_OF_PARTITION = 256
_BYTES_OF_PARTITION = 1 << 23


class ReadPiece(NamedTuple):
    """The graphs of one piece."""

    source: str  # the address of the file or the store
    batch: ReadGraphs
    digests: list[str]  # of the graphs that were read
    whole_file: bool  # whether its graph is all that a file holds


def read_pieces(
    pieces: Iterable[Piece], options: ReadOptions, amend: Amend | None = None
) -> Iterator[ReadPiece]:
    """Each piece in turn. A bad graph has an error in its batch, and a store that fails raises."""
    pieces = list(pieces)
    of_blocks = read_blocks([piece for piece in pieces if isinstance(piece, Block)], options)
    for piece in pieces:
        whole_file = False
        if isinstance(piece, GraphFile):
            graphs = sorted(load_file(piece, options), key=lambda loaded: loaded.ref.path)
            if not piece.is_as_listed():
                yield unread_piece(piece, options, str(NotAsListed(piece.url)))
                continue
            whole_file = all(loaded.ref.path == "" for loaded in graphs)
            batch = _flattened(graphs)
        else:
            batch = next(of_blocks) if isinstance(piece, Block) else read_corpus_pack(piece)
        block = piece if isinstance(piece, Block) else None
        batch = amend(batch, block) if amend else batch
        digests = [] if batch.graphs is None else graph_digests(batch.graphs)
        yield ReadPiece(_source_of(piece), batch, digests, whole_file)


def _source_of(piece: Piece) -> str:
    return piece.stack.url if isinstance(piece, Block) else piece.url


def unread_piece(piece: Piece, options: ReadOptions, error: str) -> ReadPiece:
    """A piece whose graphs all fail with an error that may pass."""
    if isinstance(piece, Block):
        names = graph_names(piece, {}, options)
    elif isinstance(piece, CorpusPack):
        names = piece.names_and_slots()["name"].combine_chunks()
    else:
        names = pa.array([piece.name])
    batch = ReadGraphs.unread(names, error)
    return ReadPiece(_source_of(piece), batch, [], whole_file=isinstance(piece, GraphFile))


def _flattened(graphs: Sequence[Loaded]) -> ReadGraphs:
    """Graphs that were read as objects, in flat arrays."""
    outcomes = [loaded.outcome for loaded in graphs]
    of_graph = [each.coordinates if isinstance(each, Parsed) else {} for each in outcomes]
    coordinates = {
        name: pa.array([each.get(name) for each in of_graph], pa.string())
        for name in dict.fromkeys(itertools.chain(*of_graph))
    }
    names = pa.array([loaded.name for loaded in graphs], pa.string())
    return as_records(names, dict(enumerate(outcomes)), coordinates)


def place_of(piece: Piece) -> tuple[str, str]:
    """Tells a piece from all others, and stays the same when its content changes."""
    if isinstance(piece, Block):
        return piece.key, piece.stack.name
    return piece.url, piece.pack if isinstance(piece, CorpusPack) else piece.name


def known_graphs(piece: Piece) -> int:
    """How many graphs a piece holds. A file counts as one until it is read."""
    return 1 if isinstance(piece, GraphFile) else piece.count


def bulk_of(piece: Piece) -> float:
    """How much a piece is of what one task of a run should hold, which is about a pack."""
    if isinstance(piece, GraphFile):
        return max(1 / _FILES_OF_PARTITION, piece.size / _BYTES_OF_PARTITION)
    return max(piece.count / packs.PACK_RECORDS, piece.entries / packs.PACK_VALUES)


def reading_cost(piece: Piece) -> float:
    """About how long a piece takes to read, where a small file takes 1."""
    if isinstance(piece, GraphFile):
        return 1 + piece.size / _BYTES_OF_FILE
    return 1 + piece.entries / _ENTRIES_OF_BLOCK + piece.count / _GRAPHS_OF_BLOCK
