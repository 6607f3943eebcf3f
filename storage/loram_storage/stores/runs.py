"""An output folder: the results store, each run's tables, and copies of the latest run's."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from loram import InputError, Result
from loram_storage.errors import DamagedError
from loram_storage.io.leases import Lease
from loram_storage.io.location import Location, Url
from loram_storage.io.markers import DAGS, RESULTS
from loram_storage.io.stamps import digest
from loram_storage.stores.catalogs import Catalog
from loram_storage.stores.result_packs import stored_result
from loram_storage.stores.store import Store, is_vacant

SUMMARY, SUMMARY_CSV, TRIALS = "summary.parquet", "summary.csv", "trials.parquet"
REPORT = "report.html"


@dataclass(frozen=True)
class Run:
    """One run, as its report sees it."""

    store: Store
    catalog: Catalog
    summary: pa.Table
    known: dict[str, Any]  # figures that an earlier report drew
    drawn: dict[str, Any] = field(default_factory=dict)

    @property
    def id(self) -> str:
        return run_of(self.catalog.id)

    @property
    def about(self) -> dict[str, Any]:
        return self.catalog.attributes

    @property
    def gone(self) -> pa.Array:
        return self.catalog.arrays["gone"]

    def figure(self, row: int, kind: str, draw: Callable[[Result], Any]) -> Any:
        """``draw`` of the result in a row of the summary, as JSON would give it back.

        It is kept with the run, so that the next need not fetch an unchanged result to draw it.
        """
        pack, slot = (self.catalog.arrays[name][row].as_py() for name in ("pack", "slot"))
        name = f"{kind} {pack} {slot}"
        if name not in self.known:
            result = stored_result(self.store.pack(pack)[slot])
            self.known[name] = json.loads(json.dumps(draw(result)))
        self.drawn[name] = self.known[name]
        return self.drawn[name]


def figures_of(catalog: Catalog | None) -> dict[str, Any]:
    return dict(map(json.loads, catalog.texts("figures") if catalog else []))


def results_store(out: Url) -> Store:
    where = Location.of(out)
    direct = where.name == DAGS and (where / DAGS).info() is None
    return Store(where if direct else where / DAGS, RESULTS)


def create_output(out: Location) -> Store:
    """Open an output folder for writing. One that holds anything else is left untouched."""
    if (out.is_local and out.is_file()) or DAGS not in out.children():
        _require_vacant(out)
    return Store.create(out / DAGS, RESULTS)


def _require_vacant(out: Location) -> None:
    if out.is_file():
        raise InputError(
            f"{out} is a file; --out takes a new or empty folder, or an earlier output"
        )
    if not is_vacant(out) and DAGS not in out.children():
        raise InputError(
            f"{out} holds other files and no {DAGS}; --out takes a new or empty folder, or an "
            "earlier output"
        )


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


def run_table(store: Store, catalog: Catalog, name: str) -> pq.ParquetFile:
    return pq.ParquetFile(pa.BufferReader(run_file(store, catalog, name)))


def commit_run(
    store: Store, catalog: Catalog, tables: Mapping[str, bytes], report: bytes, lease: Lease
) -> None:
    """Write a run's files, commit it, and copy the latest run's files to the top."""
    files = {**tables, REPORT: report}
    run_folder(store, catalog.id).write_all(files)
    digests = {name: digest(data) for name, data in tables.items()}
    store.commit(replace(catalog, attributes={**catalog.attributes, "tables": digests}), lease)
    # Another run may finish meanwhile. Whoever copies last looks again, so the latest stays.
    published = None
    while (latest := list(run_catalogs(store))[-1]) != published:
        if latest != catalog.id:
            copies = {name: (run_folder(store, latest) / name).read() for name in files}
            files = {name: data for name, data in copies.items() if data is not None}
        store.root.parent.write_all(files)
        published = latest
