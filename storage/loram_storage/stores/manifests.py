"""A run's graphs come in partitions of a few thousand. A manifest has a row for each graph of one.

A manifest never changes, so runs share the manifests of the partitions that stayed the same.
"""

import dataclasses
import enum
import json
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from loram_storage.io.sealed import seal
from loram_storage.stores.columns import Column, as_array, conform, with_columns
from loram_storage.stores.indexes import hash_texts
from loram_storage.stores.result_packs import RESULT
from loram_storage.stores.store import Store, pack_path, unique_id


class Status(enum.StrEnum):
    """The state of a graph's row."""

    OK = "ok"  # It has a result.
    FAILED = "failed"  # It has an error.
    MISSING = "missing"  # Its matrix is all NaN.
    WAITING = "waiting"  # It is yet to be solved. No stored row is.


# What reading says of a graph.
READ = pa.schema(
    {
        "own_name": pa.string(),  # as its source gives it
        "source": pa.string(),
        "whole_file": pa.bool_(),  # whether it is all that a file holds
        "piece": pa.string(),  # the stamp of the piece of the source that it was read from
        "fresh_key": pa.string(),  # the key of its result without a start; null if it is unread
        "nodes": pa.int64(),
        "edges": pa.int64(),
        "error": pa.string(),
        "status": pa.string(),  # a Status
        "remarks": pa.string(),
        "retry": pa.bool_(),  # whether its error may pass
    }
)
# What the run that wrote a manifest made of a graph. Its name differs from its own on a clash.
_IN_RUN = pa.schema({"name": pa.string(), "change": pa.string(), "reused": pa.bool_()})
MANIFEST = pa.schema([*READ, *_IN_RUN, *RESULT])
# Starts the names of a manifest's further columns, which hold the coordinates of its graphs.
COORDINATE = "coordinate:"


@dataclass(frozen=True)
class Partition:
    """What a run's catalog says of one partition."""

    manifest: str  # its path; empty in a run of format 1, whose catalog has the rows itself
    graphs: int
    failed: int
    packs: list[str]  # that hold its results
    pieces: dict[str, int] = field(default_factory=dict)  # each one's stamp and count of graphs
    retry: list[str] = field(default_factory=list)  # the pieces with an error that may pass
    has_starts: bool = False  # whether a steady run's start went into any of its results
    naming: str = ""  # a digest of its names, if some are not the graphs' own
    missing: int = 0  # graphs that have no result, and have not failed
    text_coordinates: list[str] = field(default_factory=list)  # as a long table gives its graphs

    @classmethod
    def from_json(cls, text: str) -> "Partition":
        return cls(**json.loads(text))

    def to_json(self) -> str:
        return json.dumps(dataclasses.asdict(self), separators=(",", ":"))

    @property
    def unsolved(self) -> int:
        return self.failed + self.missing

    @property
    def groups(self) -> list[str]:
        """The paths of the sealed groups that it needs."""
        manifests = [self.manifest] if self.manifest else []
        return manifests + [pack_path(pack) for pack in self.packs]


def coordinates_of(rows: pa.Table) -> dict[str, pa.ChunkedArray]:
    """The coordinates among a manifest's columns, by their own names."""
    columns = [name for name in rows.column_names if name.startswith(COORDINATE)]
    return {name.removeprefix(COORDINATE): rows[name] for name in columns}


def write_manifest(store: Store, rows: pa.Table) -> str:
    """Store the columns of ``MANIFEST`` and the coordinates of some rows. Returns the path."""
    coordinates = [column for column in rows.schema if column.name.startswith(COORDINATE)]
    rows = conform(rows, pa.schema([*MANIFEST, *coordinates]))
    parquet = pa.BufferOutputStream()
    # Each column is compressed by itself, so that those which are not read cost little.
    repeating = ["source", "piece", "pack", "change"]
    pq.write_table(
        rows, parquet, compression="zstd", use_dictionary=repeating, write_statistics=False
    )
    arrays = {
        "rows": np.frombuffer(parquet.getvalue(), np.uint8),
        "own_hash": hash_texts(rows["own_name"].to_pylist()),  # by which a run finds clashes
        # These three lead a reader who has only zarr from a name to its result.
        "name": as_array(rows["name"]),
        "pack": as_array(rows["pack"].fill_null("")),
        "slot": as_array(rows["slot"].fill_null(0)),
    }
    path = f"manifests/{unique_id()}"
    seal(store.location(path), arrays, {})
    return path


def read_manifest(store: Store, path: str, columns: Sequence[str] | None = None) -> pa.Table:
    """These columns of a manifest, or else all.

    A column that is newer than the manifest is null, and a coordinate that it lacks is left out.
    ``COORDINATE`` by itself stands for all the coordinates.
    """
    with store.opened(path) as group:
        file = pq.ParquetFile(pa.BufferReader(pa.py_buffer(group["rows"])))
    stored = {column.name: column for column in file.schema_arrow}
    known = stored | {column.name: column for column in MANIFEST}
    wanted = [name for name in columns or known if name in known]
    if columns and COORDINATE in columns:
        wanted += [name for name in stored if name.startswith(COORDINATE)]
    table = file.read([name for name in wanted if name in stored], use_threads=False)
    if "status" in wanted and "status" not in stored:
        packs = file.read(["pack"], use_threads=False)["pack"]
        table = with_columns(table, {"status": status_by_pack(packs)})
    return conform(table, pa.schema(known[name] for name in wanted))


def status_by_pack(packs: Column) -> Column:
    """The column ``status`` for the runs of earlier releases, in which no graph was missing."""
    return pc.if_else(packs.is_valid(), "ok", "failed")
