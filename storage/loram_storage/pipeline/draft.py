"""A run between its start and its commit."""

import contextlib
import json
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram_storage.errors import DamagedError
from loram_storage.files.write.tables import as_csv, as_parquet
from loram_storage.io.leases import Lease, lease
from loram_storage.io.location import Location
from loram_storage.io.parallel import together
from loram_storage.pipeline.ledger import Ledger, release_memory
from loram_storage.pipeline.output import Output, Written
from loram_storage.pipeline.reuse import Shelf
from loram_storage.pipeline.steady import FRESH, fresh_keys, steady_keys
from loram_storage.sources.found import Found, as_table
from loram_storage.sources.listing import Listing
from loram_storage.sources.naming import named_apart
from loram_storage.stores.catalogs import Catalog, codes, places
from loram_storage.stores.changes import most_changed
from loram_storage.stores.result_packs import options_digest, result_keys
from loram_storage.stores.runs import (
    SUMMARY,
    SUMMARY_CSV,
    TRIALS,
    Run,
    commit_run,
    create_output,
    figures_of,
    run_catalogs,
)
from loram_storage.stores.store import Store


class Draft:
    """Ask what is ``missing``, ``add`` each batch, ``close`` and ``commit``, in that order."""

    def __init__(self, store: Store, output: Output, own: Lease) -> None:
        self.token, self._lease = own.where.url, own
        self.damage: list[str] = []  # found in stored results, which are therefore missing
        self.uncompared: list[str] = []  # why earlier runs could not be compared with
        self._store, self._options, self._steady = store, output.options, output.steady
        self._previous: Catalog | None = None
        self._listings: dict[str, str] = {}

    @classmethod
    @contextlib.contextmanager
    def begin(cls, output: Output) -> Iterator["Draft"]:
        """Make the output folder if need be, and keep prunes away from it."""
        store = create_output(Location(output.url))
        with lease(store.root) as own:
            yield cls(store, output, own)

    def missing(self, listing: Listing, surveyed: list[Found], force: bool) -> pa.Table:
        """Take the run's graphs, and return one for each result that is not stored."""
        read = [found for found in listing.found if found.is_read] + surveyed
        self._read = sorted(read, key=lambda f: (f.ref.url, f.ref.path or "", f.ref.slot or 0))
        self._memory = listing.memory
        parts = [*filter(len, listing.corpora.values()), *filter(len, [as_table(self._read)])]
        graphs = named_apart(pa.concat_tables(parts or [as_table([])]).combine_chunks())
        listing.corpora.clear()
        del parts
        keys = result_keys(graphs["digest"].combine_chunks(), options_digest(self._options))
        self._fresh_keys, starts = keys, None
        last = self._last_run()
        shelf = Shelf(self._store, last, self._lease.doomed)
        if self._steady and last:
            keys, starts = steady_keys(graphs["name"], keys, last, shelf, force)
        distinct, self._results = codes(keys)
        self._ledger = ledger = Ledger(distinct, len(self._options.lambdas))
        self._graphs = graphs.select(["name", "url", "nodes", "edges", "error", "remarks"])
        if not force:
            shelf.fill(ledger)
        self.damage, self._listings = sorted(shelf.damage), shelf.listings
        if starts is not None:
            graphs = graphs.append_column("start_pack", starts["pack"])
            graphs = graphs.append_column("start_slot", starts["slot"])
        release_memory()
        missing = ledger.missing()
        first = np.unique(self._results, return_index=True)[1][missing]
        if len(first) < len(graphs):
            graphs, distinct = graphs.take(first), distinct.take(missing)
        return graphs.append_column("key", distinct).append_column("result", [missing])

    def add(self, batch: pa.Table, written: Written, errors: Mapping[int, str]) -> None:
        """``errors`` says why the batch's other rows have no result."""
        results = batch["result"].to_numpy()
        for rows, stored in written:
            self._ledger.enter(results[rows], stored)
        self._ledger.errors |= {int(results[row]): error for row, error in errors.items()}
        release_memory()

    def close(self) -> Run:
        """The run as it will be, beside the one before it."""
        ledger, results, graphs = self._ledger, self._results, self._graphs
        release_memory()
        self._tables = {TRIALS: as_parquet(ledger.trial_tables(results, graphs["name"]))}
        stats = ledger.stat_columns(results)
        entries = pa.table(
            {
                "name": graphs["name"],
                "key": ledger.keys.take(results),
                "pack": pa.array(ledger.packs.keys(), pa.string()).take(ledger.pack[results]),
                "slot": ledger.slot[results].astype(np.int64),
                "nodes": graphs["nodes"],
                "edges": graphs["edges"],
                "error": self._errors(),
            }
        )
        previous = self._last_run()
        change, gone = _compared(entries["name"], self._fresh_keys, previous)
        read = pc.not_equal(entries["key"], "")
        summary = {
            "name": entries["name"],
            "status": pa.array(["failed", "ok"]).take(np.minimum(ledger.pack[results], 1)),
            "error": _or_null(entries["error"]),
            "reused": ledger.reused[results],
            "nodes": pc.if_else(read, entries["nodes"], None),
            "edges": pc.if_else(read, entries["edges"], None),
            **stats,
            "change": change,
            "source": graphs["url"],
            "remarks": _or_null(graphs["remarks"]),
        }
        summary["weak_off_cycle"] = summary.pop("weak_off_cycle")  # after the columns of 0.1.0
        about = {"previous": previous and previous.id, **self._sound_listings()}
        catalog = Catalog.of(self._store.next_id(), entries, about, gone=gone, **self._remembered())
        if not self._fresh_keys.equals(catalog.arrays["key"]):
            catalog = replace(catalog, arrays={**catalog.arrays, FRESH: self._fresh_keys})
        if previous:
            about["changes"] = most_changed(self._store, previous, catalog)
        known = figures_of(previous)
        del self._ledger, self._previous, self._fresh_keys
        return Run(self._store, catalog, pa.table(summary), known)

    def commit(
        self, run: Run, about: Mapping[str, Any], escape: bool, report: Callable[[Run], bytes]
    ) -> None:
        """Make the run visible, with its tables and its report."""
        run.about.update(about)
        release_memory()
        makers = partial(report, run), partial(as_parquet, run.summary)
        page, self._tables[SUMMARY] = together(operator.call, makers)
        release_memory()
        self._tables[SUMMARY_CSV] = as_csv(run.summary, escape)  # alone, as it is the largest
        release_memory()
        figures = pa.array(map(json.dumps, run.drawn.items()), pa.string())
        catalog = replace(run.catalog, arrays={**run.catalog.arrays, "figures": figures})
        commit_run(self._store, catalog, self._tables, page, self._lease)

    def _errors(self) -> Any:
        """Why each graph could not be read, or else solved."""
        errors, unread = self._ledger.errors, self._graphs["error"]
        which = np.zeros(len(self._ledger.keys), np.int64)
        which[list(errors)] = np.arange(1, len(errors) + 1)
        unsolved = pa.array(["", *errors.values()]).take(which[self._results])
        return pc.if_else(pc.equal(unread, ""), unsolved, unread)

    def _remembered(self) -> dict[str, list[str]]:
        if not (self._memory and self._read):
            return {}
        results = self._results[len(self._results) - len(self._read) :].tolist()
        failed = (f for f, i in zip(self._read, results, strict=True) if i in self._ledger.errors)
        return {"read": self._memory.texts(self._read, {found.digest for found in failed})}

    def _sound_listings(self) -> dict[str, Any]:
        """How the store listed each pack before it was checked, or once it had been written."""
        ledger, listings = self._ledger, self._listings
        if ledger.packs.keys() - listings.keys() - {""} and not self._store.root.is_local:
            listings = self._store.pack_listings() | listings
        seen = {pack: listings[pack] for pack in ledger.packs if listings.get(pack)}
        return {"listings": seen} if seen else {}

    def _last_run(self) -> Catalog | None:
        self.uncompared.clear()
        for name in reversed(run_catalogs(self._store).values()):
            try:
                if not (self._previous and self._previous.id == name):
                    self._previous = self._store.catalog(name)
                return self._previous
            except DamagedError as error:
                self.uncompared.append(f"could not compare with run {name}, since {error}")
        return None


def _compared(now: Any, keys: pa.Array, previous: Catalog | None) -> tuple[pa.Array, list[str]]:
    """Each graph's change since the previous run, and the names that are gone."""
    words = pa.array(["new", "changed", "unchanged"])
    if previous is None:
        return words.take(np.zeros(len(now), np.int8)), []
    names = previous.arrays["name"]
    row = places(now, names)
    same = pc.equal(fresh_keys(previous).take(pa.array(row, mask=row < 0)), keys)
    gone = np.ones(len(names), bool)
    gone[row[row >= 0]] = False
    change = words.take((row >= 0).astype(np.int8) + np.asarray(same.fill_null(False)))
    return change, sorted(names.filter(gone).to_pylist())


def _or_null(texts: Any) -> Any:
    return pc.if_else(pc.equal(texts, ""), None, texts)
