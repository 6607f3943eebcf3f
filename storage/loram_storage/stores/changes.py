"""What changed between two runs, in short."""

import heapq
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram_storage.errors import DamagedError
from loram_storage.stores.catalogs import Catalog, grouped, places
from loram_storage.stores.edges import changed_edges, paired
from loram_storage.stores.store import Store

_GRAPHS, _EDGES = 20, 20  # that are named
_IN_A_RUN = 2_000_000  # edges, that a run compares for its report


@dataclass
class Tally:
    moves: Counter[tuple[str, str]] = field(default_factory=Counter)  # by (before, after)
    graphs: int = 0
    most: list[dict[str, Any]] = field(default_factory=list)  # name, edges and a sample of them

    def counting(self, parts: Iterable[pa.Table]) -> Iterator[pa.Table]:
        for part in parts:
            for row in (
                part.group_by(["before", "after"]).aggregate([([], "count_all")]).to_pylist()
            ):
                self.moves[row["before"], row["after"]] += row["count_all"]
            groups = grouped(part["graph"])
            self.graphs += len(groups)
            for name in _largest(groups):
                rows = part.take(groups[name]).drop_columns("graph")
                self.most.append({"name": name, "edges": len(rows), "sample": _sample(rows)})
            self.most = sorted(self.most, key=lambda g: (-g["edges"], g["name"]))[:_GRAPHS]
            yield part


def _largest(groups: dict[str, Any]) -> list[str]:
    return heapq.nlargest(_GRAPHS, groups, key=lambda name: len(groups[name]))


def _sample(rows: pa.Table) -> list[list[str]]:
    """Changed decisions first, since edges that merely came or went are no news."""
    absent = pc.or_(pc.equal(rows["before"], "absent"), pc.equal(rows["after"], "absent"))
    first = rows.take(np.argsort(absent.to_numpy(), kind="stable")[:_EDGES])
    return [list(row.values()) for row in first.to_pylist()]


def most_changed(store: Store, before: Catalog, after: Catalog) -> dict[str, Any]:
    """Among the graphs of both runs, for as many as can be compared without holding the run up."""
    pairing, tally = paired(before, after), Tally()
    both = (pairing.before >= 0) & (pairing.after >= 0)
    old, new = pairing.before[both], pairing.after[both]
    chosen = np.zeros(0, np.int64)
    if len(new):
        had, has = before.arrays["edges"].to_numpy()[old], after.arrays["edges"].to_numpy()[new]
        size, likely = np.maximum(had, has) + 100, np.argsort(-np.abs(has - had), kind="stable")
        likely = likely[size[likely] <= _IN_A_RUN]
        chosen = np.sort(likely[np.cumsum(size[likely]) <= _IN_A_RUN])
    try:
        deque(tally.counting(changed_edges(store, before, after, old[chosen], new[chosen])), 0)
    except DamagedError:  # in the earlier run; verify and diff name it
        chosen, tally = chosen[:0], Tally()
    names = pa.array([graph["name"] for graph in tally.most], pa.string())
    rows = new[places(names, after.arrays["name"].take(new))].tolist()
    graphs = [graph | {"row": row} for graph, row in zip(tally.most, rows, strict=True)]
    return {"changed": len(new), "compared": len(chosen), "graphs": graphs}
