"""What a run tells its user besides its figures."""

import numpy as np
import pyarrow.compute as pc

from loram import Options
from loram.internal import (
    LISTED_WARNINGS,
    abridged,
    threshold_matters,
    threshold_warning,
    unmatched_names,
    unmatched_warning,
)
from loram_storage.pipeline import Run, Summary, stored_nodes

_THRESHOLD_COLUMNS = "edges", "removed_weak", "weak_off_cycle"
# What a count above 0 in each of these columns says of a graph.
_COLLIDER_WARNINGS = {
    "new_colliders": (
        "the undirected edges cannot be oriented without a new collider; the summary's column "
        "new_colliders counts those that were made"
    ),
    "invented_colliders": (
        "the graph looks like a CPDAG, with its undirected edges given both ways, and cutting "
        "those as cycles added a collider; --pdag (in Python, pdag=True) orients them instead"
    ),
}


def reading_warnings(summary: Summary) -> list[str]:
    """The first lines of the summary's remarks column, each after its graph's name."""
    rows: list[tuple[int, str]] = []
    total = 0
    start = 0
    for part in summary.parts(["remarks"]):
        remarks = part["remarks"].combine_chunks()
        total += pc.sum(pc.add(pc.count_substring(remarks, "\n"), 1), min_count=0).as_py()
        room = LISTED_WARNINGS - len(rows)
        for row in pc.indices_nonzero(remarks.is_valid())[:room].to_pylist():
            rows.append((start + row, remarks[row].as_py()))
        start += len(part)
    names = summary.take([row for row, _ in rows], ["name"])["name"].to_pylist()
    lines = []
    for name, (_, text) in zip(names, rows, strict=True):
        lines += [f"{name}: {line}" for line in text.splitlines()]
    return abridged(lines, total, "in the summary's remarks column")


def threshold_warnings(summary: Summary, options: Options) -> list[str]:
    """One warning for all the graphs whose answer the threshold shaped, if there are any."""
    count = 0
    example = ""
    for part in summary.parts(["name", *_THRESHOLD_COLUMNS]):
        edges, weak, off_cycle = (part[name].fill_null(0).to_numpy() for name in _THRESHOLD_COLUMNS)
        rows = np.flatnonzero(threshold_matters(edges, weak, off_cycle, options))
        if len(rows) and not count:
            first = int(rows[0])
            name = part["name"][first].as_py()
            warning = threshold_warning(edges[first], weak[first], off_cycle[first])
            example = f"such as graph {name!r}: {warning}"
        count += len(rows)
    return [f"{count:,} of {len(summary):,} graphs, {example}"] if count else []


def truth_warnings(summary: Summary, truth: str) -> list[str]:
    """One warning for all the solved graphs that have no true graph, if there are any."""
    count = 0
    example = ""
    for part in summary.parts(["name", "status", "shd"]):
        unscored = part.filter(pc.and_(pc.equal(part["status"], "ok"), part["shd"].is_null()))
        if len(unscored) and not count:
            example = unscored["name"][0].as_py()
        count += len(unscored)
    if not count:
        return []
    return [
        f"{count:,} of {len(summary):,} graphs have no true graph in {truth}, such as {example!r}; "
        "they are matched by their coordinates or their names"
    ]


def collider_warnings(summary: Summary) -> list[str]:
    """A warning for the graphs whose DAG has a collider that they had not, for each cause."""
    warnings = []
    for column, warning in _COLLIDER_WARNINGS.items():
        rows = np.flatnonzero(summary.values(column, absent=0))
        if len(rows):
            name = summary.take(rows[:1], ["name"])["name"][0].as_py()
            warnings.append(
                f"{len(rows):,} of {len(summary):,} graphs, such as graph {name!r}: {warning}"
            )
    return warnings


def unmatched_name_warnings(run: Run, options: Options) -> list[str]:
    """A warning if the knowledge names a node that no graph of a run has.

    The results are read only until every name has been found, which is mostly in the first pack.
    """
    if not options.tiers and not options.forbidden:
        return []
    unmatched: set[str] | None = None
    for labels, nodes in stored_nodes(run):
        absent = unmatched_names(labels, nodes, options)
        unmatched = absent if unmatched is None else unmatched & absent
        if not unmatched:
            break
    return [unmatched_warning(unmatched)] if unmatched else []
