"""An output folder: the results store, each run's tables, and copies of the latest run's."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from loram import InputError, Result
from loram_storage.errors import DamagedError
from loram_storage.io.leases import Lease
from loram_storage.io.location import Location, Url
from loram_storage.io.markers import DAGS, RESULTS
from loram_storage.io.sealed import digest
from loram_storage.stores.result_packs import result_from
from loram_storage.stores.store import Catalog, Entry, Store, is_vacant

SUMMARY, SUMMARY_CSV, TRIALS = "summary.parquet", "summary.csv", "trials.parquet"
REPORT = "report.html"


class Run(NamedTuple):
    """One run, as its report sees it."""

    store: Store
    catalog: Catalog
    summary: pa.Table

    @property
    def id(self) -> str:
        return run_of(self.catalog.id)

    @property
    def about(self) -> dict[str, Any]:
        return self.catalog.attributes

    @property
    def gone(self) -> list[str]:
        return self.catalog.gone

    def result(self, row: int) -> Result:
        """That of a row of the summary."""
        return read_result(self.store, self.catalog.entries[row])


class Results(Mapping[str, Result]):
    """A read-only mapping from names to the results of one run. Failed graphs are in ``failed``."""

    def __init__(self, out: Url, run: str | None = None) -> None:
        self._store = results_store(out)
        catalogs = run_catalogs(self._store)
        if not catalogs:
            raise InputError(f"{self._store.root} holds no complete run yet")
        if run is not None and run not in catalogs:
            raise InputError(f"{self._store.root} has no run {run!r}; loram info lists its runs")
        self.runs: list[str] = list(catalogs)  # oldest first
        self.run: str = run or self.runs[-1]
        self._catalog = self._store.catalog(catalogs[self.run])
        self._entries = {entry.name: entry for entry in self._catalog.entries if entry.pack}
        self.failed: dict[str, str] = {e.name: e.error for e in self._catalog.entries if not e.pack}

    @property
    def summary(self) -> pa.Table:
        """The run's ``summary.parquet``."""
        return pq.ParquetFile(pa.BufferReader(run_file(self._store, self._catalog, SUMMARY))).read()

    def __getitem__(self, name: str) -> Result:
        if name in self.failed:
            raise KeyError(f"{name} failed: {self.failed[name]}")
        return read_result(self._store, self._entries[name])

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return f"<Results of run {self.run}: {len(self):,} DAGs, {len(self.failed):,} failed>"


def open_results(out: Url, run: str | None = None) -> Results:
    """Open the latest complete run in an output folder, or the one named."""
    return Results(out, run)


def write_report(out: Url, run: str | None, to: Url | None, report: Callable[[Run], bytes]) -> str:
    """Write a run's report again, by default in its own place. Returns where."""
    results = Results(out, run)
    store, latest = results._store, results.run == results.runs[-1]
    home = store.root.parent if latest else run_folder(store, results.run)
    where = Location.of(to) if to else home / REPORT
    where.write(report(Run(store, results._catalog, results.summary)))
    return where.url


def results_store(out: Url) -> Store:
    where = Location.of(out)
    direct = where.name == DAGS and (where / DAGS).info() is None
    return Store(where if direct else where / DAGS, RESULTS)


def create_output(out: Location) -> Store:
    """Open an output folder for writing. One that holds anything else is left untouched."""
    if out.is_file():
        raise InputError(
            f"{out} is a file; --out takes a new or empty folder, or an earlier output"
        )
    if not is_vacant(out) and DAGS not in out.children():
        raise InputError(
            f"{out} holds other files and no {DAGS}; --out takes a new or empty folder, or an "
            "earlier output"
        )
    return Store.create(out / DAGS, RESULTS)


def read_result(store: Store, entry: Entry) -> Result:
    return result_from(store.pack(entry.pack).record(entry.slot))


def run_of(catalog_id: str) -> str:
    """Pruning writes a run's catalog again, under the run's id and a suffix."""
    return catalog_id.partition("+")[0]


def run_catalogs(store: Store) -> dict[str, str]:
    """Each complete run's newest catalog, oldest run first."""
    return {run_of(name): name for name in store.catalog_ids()}


def run_folder(store: Store, catalog_id: str) -> Location:
    return store.root.parent / "runs" / run_of(catalog_id)


def run_file(store: Store, catalog: Catalog, name: str) -> bytes:
    where = run_folder(store, catalog.id) / name
    data = where.read()
    if data is None:
        raise DamagedError(f"{where} is missing")
    if digest(data) != catalog.attributes["tables"][name]:
        raise DamagedError(f"{where} is damaged: it fails its checksum")
    return data


def commit_run(
    store: Store, catalog: Catalog, tables: Mapping[str, bytes], report: bytes, lease: Lease
) -> None:
    """Write a run's files, commit it, and copy the latest run's files to the top."""
    files = {**tables, REPORT: report}
    run_folder(store, catalog.id).write_all(files)
    digests = {name: digest(data) for name, data in tables.items()}
    store.commit(catalog._replace(attributes={**catalog.attributes, "tables": digests}), lease)
    # Another run may finish meanwhile. Whoever copies last looks again, so the latest stays.
    published = None
    while (latest := list(run_catalogs(store))[-1]) != published:
        for name in files:
            data = (
                files[name] if latest == catalog.id else (run_folder(store, latest) / name).read()
            )
            if data is not None:
                (store.root.parent / name).write(data)
        published = latest
