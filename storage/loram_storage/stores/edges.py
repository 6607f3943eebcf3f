"""A run's edges as rows, and the rows in which two runs differ, a few packs at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram.internal import KEPT, REASONS, Array, Records, edges_of
from loram_storage.io.parallel import PACKS, ahead
from loram_storage.stores.catalogs import Catalog, grouped, places
from loram_storage.stores.packs import in_packs
from loram_storage.stores.store import Store

_NAMES = dict.fromkeys(("graph", "source", "target"), pa.string())
EDGES = pa.schema(_NAMES | {"weight": pa.float64(), "status": pa.string()})
CHANGES = pa.schema(_NAMES | {"before": pa.string(), "after": pa.string()})
_FIELDS = "indptr", "indices", "data", "labels"
_REMOVED = "removed_source", "removed_target", "removed_weight", "removed_reason"
_SLICE = 1 << 18  # rows


def edge_batches(store: Store, entries: pa.Table) -> Iterator[pa.RecordBatch]:
    """Every edge of these entries' results. A graph's edges stand together, the kept ones first."""
    groups, slots = grouped(entries["pack"]), entries["slot"].to_numpy()
    statuses = pa.array([*REASONS, "kept"])
    packs = ahead(lambda pack: store.read_pack(pack, *_FIELDS, *_REMOVED), groups, PACKS)
    for rows, pack in zip(groups.values(), packs, strict=True):
        # Many graphs may share one result, so the rows can hold far more than the pack.
        sizes = (pack.sizes("data") + pack.sizes("removed_weight") + pack.sizes("indptr"))[
            slots[rows]
        ]
        for part in in_packs(range(len(rows)), sizes.tolist().__getitem__):
            results, names = pack.take(slots[rows[part]]), entries["name"].take(rows[part])
            graph, src, dst, first = edges_of(results)
            owner, (u, v, lost, reason) = (
                results.owners(_REMOVED[0]),
                (results.values[field] for field in _REMOVED),
            )
            columns = [
                np.concatenate(pair)
                for pair in (
                    (graph, owner),
                    (src, first[owner] + u),
                    (dst, first[owner] + v),
                    (results.values["data"], lost),
                    (np.full(len(src), KEPT, np.uint8), reason),
                )
            ]
            order = np.argsort(columns[0], kind="stable")
            nodes, graphs = _node_names(results, first), names.combine_chunks()
            for start in range(0, len(order), _SLICE):
                graph, src, dst, weight, status = (
                    c[order[start : start + _SLICE]] for c in columns
                )
                ends = nodes.take(src), nodes.take(dst)
                yield pa.record_batch(
                    [graphs.take(graph), *ends, weight, statuses.take(status)], EDGES
                )


def _node_names(results: Records, first: Array) -> pa.Array:
    """Labels, or else each graph's own numbers as text."""
    sizes = np.diff(first)
    labelled = np.repeat(results.sizes("labels") > 0, sizes)
    numbers = pa.array(np.arange(first[-1]) - np.repeat(first[:-1], sizes)).cast(pa.string())
    labels = pa.array(results.values["labels"].astype(object), pa.string())
    return pc.replace_with_mask(numbers, pa.array(labelled), labels)


@dataclass(frozen=True)
class Pairing:
    """The graphs whose results differ between two runs, by their rows; -1 where a run lacks one."""

    before: Array
    after: Array
    same: int
    failed: int  # in either run, so that nothing is known of their edges


def paired(before: Catalog, after: Catalog) -> Pairing:
    old = places(after.arrays["name"], before.arrays["name"])
    gone = np.ones(len(before.arrays["name"]), bool)
    gone[old[old >= 0]] = False
    old = np.concatenate([old, np.flatnonzero(gone)])
    new = np.concatenate([np.arange(len(after.arrays["name"])), np.full(gone.sum(), -1)])

    def column(catalog: Catalog, field: str, rows: Array) -> pa.Array:
        return catalog.arrays[field].take(pa.array(rows, mask=rows < 0))

    def holds(condition: pa.Array) -> Array:
        return np.asarray(condition.fill_null(False))

    failed = holds(pc.equal(column(before, "pack", old), "")) | holds(
        pc.equal(column(after, "pack", new), "")
    )
    same = holds(pc.equal(column(before, "key", old), column(after, "key", new))) & ~failed
    differs = ~(same | failed)
    return Pairing(old[differs], new[differs], int(same.sum()), int(failed.sum()))


def changed_edges(
    store: Store, before: Catalog, after: Catalog, old: Array, new: Array
) -> Iterator[pa.Table]:
    """The edges whose status differs, for some rows of a ``Pairing``. Each graph is in one part."""
    sides = ("before", before, old), ("after", after, new)
    sizes = sum(np.append(c.arrays["edges"].to_numpy(), 0)[rows] for _, c, rows in sides)
    for part in in_packs(range(len(old)), np.asarray(sizes).tolist().__getitem__):
        tables = []
        for name, catalog, rows in sides:
            entries = catalog.entries("name", "pack", "slot").take(rows[part][rows[part] >= 0])
            edges = pa.Table.from_batches(edge_batches(store, entries), EDGES)
            tables.append(edges.drop_columns("weight").rename_columns([*_NAMES, name]))
        both = tables[0].join(tables[1], list(_NAMES), join_type="full outer")
        states = [both[name].fill_null("absent") for name in ("before", "after")]
        table = pa.table([*both.select(_NAMES).columns, *states], schema=CHANGES)
        yield table.filter(pc.not_equal(*states)).sort_by([(name, "ascending") for name in _NAMES])
