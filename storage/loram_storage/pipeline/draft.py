"""A run between its start and its commit."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pyarrow as pa

from loram_storage.errors import DamagedError
from loram_storage.files.write.tables import as_csv, as_parquet
from loram_storage.io.leases import Lease, lease
from loram_storage.io.location import Location
from loram_storage.pipeline.output import Output, Written
from loram_storage.sources.listing import Found
from loram_storage.stores.result_packs import options_digest, result_key, reusable
from loram_storage.stores.results import (
    SUMMARY,
    SUMMARY_CSV,
    TRIALS,
    Run,
    commit_run,
    create_output,
    run_catalogs,
)
from loram_storage.stores.store import Catalog, Entry, Store
from loram_storage.stores.summary import run_tables


class Draft:
    """Ask what is ``missing``, ``add`` each batch, ``close`` and ``commit``, in that order."""

    def __init__(self, store: Store, solver: str, own: Lease) -> None:
        self.token, self._lease = own.where.url, own
        self.damage: list[str] = []  # found in stored results, which are therefore missing
        self.uncompared: list[str] = []  # why earlier runs could not be compared with
        self._store, self._solver = store, solver
        self._graphs: list[tuple[Found, str]] = []
        self._reused: Written = []
        self._written: Written = []
        self._errors: dict[str, str] = {}

    @classmethod
    @contextlib.contextmanager
    def begin(cls, output: Output) -> Iterator["Draft"]:
        """Make the output folder if need be, and keep prunes away from it."""
        store = create_output(Location(output.url))
        with lease(store.root) as own:
            yield cls(store, options_digest(output.options), own)

    def missing(self, graphs: list[Found], force: bool) -> list[Found]:
        """Take the run's graphs, and return one for each result that is not stored."""
        self._graphs = [(f, f.digest and result_key(f.digest, self._solver)) for f in graphs]
        todo = {key: found for found, key in self._graphs if key}
        if not force:
            self._reused, self.damage = reusable(self._store, todo, self._lease.doomed)
        done = {key for rows in self._reused for key in rows.keys}
        return [found for key, found in todo.items() if key not in done]

    def add(self, written: Written, errors: Mapping[str, str]) -> None:
        """``errors`` says, by digest, why the batch's other graphs have no result."""
        self._written += written
        self._errors |= errors

    def close(self) -> Run:
        """The run as it will be, beside the one before it."""
        packs = [*reversed(self._reused), *self._written]
        place = {key: (rows.pack, slot) for rows in packs for slot, key in enumerate(rows.keys)}
        entries = [
            Entry(f.name, key, *place[key], f.nodes, f.edges)
            if key in place
            else Entry(f.name, key, "", 0, f.nodes, f.edges, f.error or self._errors[f.digest])
            for f, key in self._graphs
        ]
        previous = self._previous()
        before = {entry.name: entry.key for entry in previous.entries} if previous else {}
        changes = [
            "new" if e.name not in before else "unchanged" if before[e.name] == e.key else "changed"
            for e in entries
        ]
        old_packs = {rows.pack for rows in self._reused}
        extra = {
            "reused": pa.array([entry.pack in old_packs for entry in entries], pa.bool_()),
            "change": pa.array(changes, pa.string()),
            "source": pa.array([found.ref.url for found, _ in self._graphs], pa.string()),
            "remarks": pa.array([found.remarks or None for found, _ in self._graphs], pa.string()),
        }
        summary, self._trials = run_tables(entries, packs, extra)
        gone = sorted(before.keys() - {entry.name for entry in entries})
        about = {"previous": previous and previous.id}
        return Run(self._store, Catalog(self._store.next_id(), entries, about, gone), summary)

    def commit(
        self, run: Run, about: Mapping[str, Any], escape: bool, report: Callable[[Run], bytes]
    ) -> None:
        """Make the run visible, with its tables and its report."""
        run.about.update(about)
        tables = {
            SUMMARY: as_parquet(run.summary),
            SUMMARY_CSV: as_csv(run.summary, escape),
            TRIALS: as_parquet(self._trials),
        }
        commit_run(self._store, run.catalog, tables, report(run), self._lease)

    def _previous(self) -> Catalog | None:
        for name in reversed(run_catalogs(self._store).values()):
            try:
                return self._store.catalog(name)
            except DamagedError as error:
                self.uncompared.append(f"could not compare with run {name}, since {error}")
        return None
