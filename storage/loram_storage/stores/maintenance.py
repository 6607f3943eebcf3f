"""Describe and check a store of either kind."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from loram import InputError
from loram_storage.errors import DamagedError
from loram_storage.io.location import Location, Url
from loram_storage.io.markers import CORPUS, DAGS, RESULTS, root_attributes
from loram_storage.io.parallel import PACKS, ahead, together
from loram_storage.stores.catalogs import grouped
from loram_storage.stores.corpus import current_entries
from loram_storage.stores.runs import results_store, run_catalogs, run_file, run_of
from loram_storage.stores.store import VERSION, Store


def open_any(url: Url) -> Store:
    where = Location.of(url)
    kind = root_attributes(where).get("format")
    if kind in (CORPUS, RESULTS):
        return Store(where, kind)
    if where.is_folder() and DAGS in where.children():
        return results_store(url)
    state = "is neither a loram corpus nor an output folder" if where.info() else "does not exist"
    raise InputError(f"{where} {state}")


def describe(url: Url) -> list[tuple[str, str]]:
    store = open_any(url)
    facts = [("store", str(store.root)), ("format", f"{store.kind}, version {VERSION}")]
    if store.kind == CORPUS:
        facts += _sizes(current_entries(store, "nodes", "edges"))
    else:
        runs = run_catalogs(store)
        facts.append(("runs", f"{len(runs):,}"))
        for catalog in ahead(store.catalog, list(runs.values())[:-11:-1]):
            packs = catalog.arrays["pack"]
            failed = pc.equal(packs, "").true_count
            facts.append((run_of(catalog.id), f"{len(packs):,} graphs, {failed:,} failed"))
    count = f"{len(store.names_in('packs')):,}"
    return [*facts, ("packs", count), ("bytes", f"{store.root.size():,}")]


def _sizes(entries: pa.Table) -> list[tuple[str, str]]:
    facts = [("graphs", f"{len(entries):,}")]
    for field in ("nodes", "edges") if len(entries) else ():
        values = entries[field].to_numpy()
        facts.append((field, f"{values.sum():,} ({values.min():,} to {values.max():,} a graph)"))
    names = ", ".join(entries["name"][:5].to_pylist())
    return [*facts, ("names", names + (", …" if len(entries) > 5 else ""))]


def verify(url: Url) -> tuple[int, list[str]]:
    """Read everything that a reader could need. Returns the packs checked, and the faults."""
    store, faults = open_any(url), []

    def checked(action: Callable[[], Any], context: str = "") -> Any:
        try:
            return action()
        except DamagedError as error:
            faults.append(f"{error}{context}")
            return None

    def entries_of(name: str) -> pa.Table:
        catalog = store.catalog(name)
        tables = [partial(run_file, store, catalog, t) for t in catalog.attributes["tables"]]
        together(lambda read: bool(checked(read)), tables)
        return catalog.entries("name", "pack")

    if store.kind == CORPUS:
        readers = [partial(current_entries, store, "name")]
    else:
        readers = [partial(entries_of, name) for name in reversed(run_catalogs(store).values())]
    contexts: dict[str, str] = {}
    for entries in filter(None, ahead(checked, readers, PACKS)):
        old = ", for earlier runs only; prune --keep drops those" if contexts else ""
        for pack, rows in grouped(entries["pack"]).items():
            names = ", ".join(entries["name"].take(rows[:3]).to_pylist())
            more = f" and {len(rows) - 3:,} more" if len(rows) > 3 else ""
            contexts.setdefault(pack, f" (it holds {names}{more}{old})")
    together(lambda p: checked(partial(store.verify_pack, p), contexts[p]), contexts, 2 * PACKS)
    return len(contexts), sorted(faults)
