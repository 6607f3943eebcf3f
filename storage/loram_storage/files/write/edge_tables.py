"""All the edges of a run, or those that differ between two, as one file of any size."""

import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa

from loram import InputError
from loram_storage.files.write.tables import write_csv, write_parquet
from loram_storage.io.location import Location, Url
from loram_storage.stores.changes import Tally
from loram_storage.stores.edges import CHANGES, EDGES, Pairing, changed_edges, paired
from loram_storage.stores.results import Results, require_solved, run_pair
from loram_storage.stores.runs import run_of


class Diff(NamedTuple):
    before: str | None  # None if the other is the first run
    after: str
    pairing: Pairing | None
    tally: Tally


def export_table(results: Results, names: Sequence[str], to: Url, escape: bool) -> int:
    """Of these graphs, or else all. Returns the number of edges."""
    require_solved(results, names)
    return _write(to, EDGES, results.edges(names or None), escape)


def write_diff(
    out: Url, before: str | None, after: str | None, to: Url | None, escape: bool
) -> Diff:
    """By default the latest run beside the one before it."""
    store, old, new = run_pair(out, before, after)
    pairing, tally = paired(old, new) if old else None, Tally()
    parts = changed_edges(store, old, new, pairing.before, pairing.after) if old and pairing else ()
    batches = (batch for part in tally.counting(parts) for batch in part.to_batches())
    if to is None:
        deque(batches, 0)
    else:
        _write(to, CHANGES, batches, escape)
    return Diff(run_of(old.id) if old else None, run_of(new.id), pairing, tally)


def _write(to: Url, schema: pa.Schema, batches: Iterable[pa.RecordBatch], escape: bool) -> int:
    where, sizes = Location.of(to), []
    ending = os.path.splitext(where.name)[1].lower()
    if ending not in (".csv", ".parquet"):
        raise InputError(f"{to} must end in .csv or .parquet")
    if where.is_local and where.is_folder():
        raise InputError(f"{to} is a folder")

    def counted() -> Iterator[pa.RecordBatch]:
        for batch in batches:
            sizes.append(len(batch))
            yield batch

    with where.writing() as file:
        if ending == ".csv":
            write_csv(file, schema.names, counted(), escape)
        else:
            write_parquet(file, schema, counted())
    return sum(sizes)
