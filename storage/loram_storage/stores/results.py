"""Reading the results of a run."""

import functools
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram import InputError, Result
from loram_storage.io.location import Location, Url
from loram_storage.io.parallel import PACKS, ahead
from loram_storage.stores.catalogs import Catalog, Named, stored
from loram_storage.stores.edges import EDGES, edge_batches
from loram_storage.stores.result_packs import stored_result
from loram_storage.stores.runs import (
    REPORT,
    SUMMARY,
    Run,
    figures_of,
    results_store,
    run_catalogs,
    run_folder,
    run_table,
)
from loram_storage.stores.store import Store


class Results(Named[Result]):
    """A read-only mapping from names to the results of one run. Failed graphs are in ``failed``."""

    def __init__(self, out: Url, run: str | None = None) -> None:
        self._store = results_store(out)
        catalogs = _runs_with(self._store, run)
        self.runs: list[str] = list(catalogs)  # oldest first
        self.run: str = run or self.runs[-1]
        self._catalog = self._store.catalog(catalogs[self.run])
        super().__init__(stored(self._catalog.entries("name", "pack", "slot")))

    @functools.cached_property
    def failed(self) -> dict[str, str]:
        """Each failed graph's error, by name."""
        unsolved = pc.equal(self._catalog.arrays["pack"], "")
        if not unsolved.true_count:
            return {}
        names, errors = self._catalog.entries("name", "error").filter(unsolved).to_pydict().values()
        return dict(zip(names, errors, strict=True))

    @property
    def summary(self) -> pa.Table:
        """The run's ``summary.parquet``."""
        return run_table(self._store, self._catalog, SUMMARY).read()

    def edges(self, names: Iterable[str] | None = None) -> pa.RecordBatchReader:
        """Every edge of these graphs, or else of all, as a stream of Arrow batches.

        The columns are ``graph``, ``source``, ``target``, ``weight`` and ``status``.
        """
        entries = self._entries
        if names is not None:
            wanted = list(dict.fromkeys([names] if isinstance(names, str) else names))
            require_solved(self, wanted)
            entries = entries.take(np.array([self._row(name) for name in wanted], np.int64))
        return pa.RecordBatchReader.from_batches(EDGES, edge_batches(self._store, entries))

    def __getitem__(self, name: str) -> Result:
        if name in self.failed:
            raise KeyError(f"{name} failed: {self.failed[name]}")
        pack, slot = self._place(name)
        return stored_result(self._store.pack(pack)[slot])

    def __repr__(self) -> str:
        return f"<Results of run {self.run}: {len(self):,} DAGs, {len(self.failed):,} failed>"


def open_results(out: Url, run: str | None = None) -> Results:
    """Open the latest complete run in an output folder, or the one named."""
    return Results(out, run)


def _runs_with(store: Store, *wanted: str | None) -> dict[str, str]:
    catalogs = run_catalogs(store)
    if not catalogs:
        raise InputError(f"{store.root} holds no complete run yet")
    for run in wanted:
        if run is not None and run not in catalogs:
            raise InputError(f"{store.root} has no run {run!r}; loram info lists its runs")
    return catalogs


def run_pair(
    out: Url, before: str | None, after: str | None
) -> tuple[Store, Catalog | None, Catalog]:
    """Two runs; by default the latest, and the one before the later if there is one."""
    store = results_store(out)
    catalogs = _runs_with(store, before, after)
    after = after or list(catalogs)[-1]
    before = before or dict(zip(list(catalogs)[1:], catalogs, strict=False)).get(after)
    return (
        store,
        store.catalog(catalogs[before]) if before else None,
        store.catalog(catalogs[after]),
    )


def require_solved(results: Results, names: Iterable[str]) -> None:
    for name in names:
        if name not in results:
            failure = results.failed.get(name)
            fault = "no such name" if failure is None else f"it failed: {failure}"
            raise InputError(f"run {results.run} has no DAG for {name!r}: {fault}")


def results_by_pack(results: Results, names: Iterable[str]) -> Iterator[list[tuple[str, Result]]]:
    """Some results, a pack at a time, with the next packs on their way."""
    slots: dict[str, dict[str, int]] = {}
    for name in names:
        pack, slot = results._place(name)
        slots.setdefault(pack, {})[name] = slot
    for held, records in zip(
        slots.values(), ahead(results._store.read_pack, slots, PACKS), strict=True
    ):
        yield [(name, stored_result(records[slot])) for name, slot in held.items()]


def write_report(out: Url, run: str | None, to: Url | None, report: Callable[[Run], bytes]) -> str:
    """Write a run's report again, by default in its own place. Returns where."""
    results = Results(out, run)
    store, latest = results._store, results.run == results.runs[-1]
    home = store.root.parent if latest else run_folder(store, results.run)
    where = Location.of(to) if to else home / REPORT
    where.write(report(Run(store, results._catalog, results.summary, figures_of(results._catalog))))
    return where.url
