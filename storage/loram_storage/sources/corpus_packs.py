"""A corpus as pieces: each pack, with the names of the graphs that are in use there."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram.graph import is_sound
from loram_storage.errors import DamagedError
from loram_storage.files.read.stacks.model import ReadGraphs
from loram_storage.io.location import Location
from loram_storage.io.markers import CORPUS
from loram_storage.io.stamps import digest
from loram_storage.stores.columns import as_array, rows_by_value
from loram_storage.stores.corpus import replay_log
from loram_storage.stores.packs import read_pack
from loram_storage.stores.store import VERSIONS, Store, pack_path


@dataclass(frozen=True)
class CorpusPack:
    """The graphs of a corpus that lie in one pack."""

    url: str
    pack: str
    stamp: str  # changes when one of them is replaced or removed
    count: int
    entries: int  # their edges
    # Their names and slots, compressed, since a run's driver holds those of the whole corpus.
    contents: bytes = b""

    def names_and_slots(self) -> pa.Table:
        return pa.ipc.open_stream(self.contents).read_all()


def list_packs(corpus: Store, catalogs: list[str]) -> list[CorpusPack]:
    """The packs that are in use after these catalogs, in the order of their first graphs."""
    log = replay_log(corpus, catalogs, "slot", "edges")
    options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
    packs = []
    for pack, rows in rows_by_value(log["pack"]).items():
        held = log.select(["name", "slot", "edges"]).take(rows)
        entries = pa.table({"name": held["name"].cast(pa.string()), "slot": held["slot"]})
        stream = pa.BufferOutputStream()
        with pa.ipc.new_stream(stream, entries.schema, options=options) as writer:
            writer.write_table(entries)
        contents = bytes(stream.getvalue())
        stamp = digest(pack.encode() + contents)
        edges = pc.sum(held["edges"]).as_py()
        packs.append(CorpusPack(corpus.root.url, pack, stamp, len(rows), edges, contents))
    return packs


def current_packs(url: str) -> list[CorpusPack]:
    corpus = Store.open(Location(url), CORPUS)
    return list_packs(corpus, corpus.catalog_ids())


def read_corpus_pack(piece: CorpusPack) -> ReadGraphs:
    """The graphs of a damaged pack all fail, with an error that an ingest may mend."""
    corpus = Store(Location(piece.url), CORPUS, VERSIONS[CORPUS])
    entries = piece.names_and_slots()
    names = as_array(entries["name"])
    try:
        graphs = read_pack(corpus, piece.pack).take(np.array(entries["slot"]))
        if not (is_sound(graphs) and is_sound(graphs, "truth_")):
            where = corpus.location(pack_path(piece.pack))
            raise DamagedError(f"{where} is damaged: it holds a malformed matrix")
    except DamagedError as error:
        return ReadGraphs.unread(names, str(error))
    return ReadGraphs(names, np.arange(len(names)), graphs)
