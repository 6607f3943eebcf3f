"""Give graphs their true graphs, with the nodes matched by label."""

import functools
from dataclasses import replace

import numpy as np

from loram import InputError
from loram.graph import (
    Naming,
    joint_nodes,
    labels_field,
    labels_from,
    matrix_fields,
    matrix_from,
    renumbered,
)
from loram.internal import Record, Records
from loram_storage.files.read.stacks.model import ReadGraphs

Entry = Record | str  # a true graph, or why it cannot be read
Truths = dict[int, Entry]  # by the rows of a batch

_joint_nodes = functools.lru_cache(4)(joint_nodes)  # the graphs of a stack all have the same


def attach(batch: ReadGraphs, truths: Truths, is_needed: bool) -> ReadGraphs:
    """The batch with the truths of some of its rows. One that does not fit warns, or raises."""
    records = list(batch.graphs or ())
    warnings = dict(batch.warnings)
    for record, row in zip(records, batch.rows.tolist(), strict=True):
        try:
            if row in truths:
                record |= _matched(record, truths[row])
        except InputError as error:
            if is_needed:
                raise InputError(f"the truth of {batch.names[row]}: {error}") from None
            warnings[row] = "\n".join([*warnings.get(row, "").splitlines(), f"no truth: {error}"])
    # A truth that could not be read may be readable in the next run.
    lasting = batch.lasting and not any(isinstance(truth, str) for truth in truths.values())
    return replace(batch, graphs=Records.of(records), warnings=warnings, lasting=lasting)


def _matched(graph: Record, truth: Entry) -> Record:
    """The fields of a graph that its truth fills or changes."""
    if isinstance(truth, str):
        raise InputError(truth)
    ours, theirs = (Naming(len(x["indptr"]) - 1, labels_from(x)) for x in (graph, truth))
    if ours == theirs:
        return {f"truth_{name}": truth[name] for name in ("indptr", "indices", "data")}
    nodes, number = _joint_nodes(ours, theirs)
    fields = matrix_fields(renumbered(matrix_from(truth), number, nodes.n), "truth_")
    if nodes.n > ours.n:
        fields["indptr"] = np.pad(graph["indptr"], (0, nodes.n - ours.n), "edge")
        fields["labels"] = labels_field(nodes.labels)
    return fields
