"""Give graphs their true graphs, with the nodes matched by label."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram import InputError
from loram.graph import graph_from, with_truth
from loram.internal import Array, Record, Records, edges_of, offsets
from loram_storage.files.read.stacks.model import ReadGraphs
from loram_storage.stores.corpus import graph_record
from loram_storage.stores.edges import node_names


class Truths(NamedTuple):
    """The true graphs of some of a batch's graphs."""

    rows: Array  # of the batch
    truths: Records | None  # one for each of those rows, with the fields of a corpus's pack
    problems: dict[int, str]  # for the rows whose true graph cannot be read


def attach(batch: ReadGraphs, found: Truths, is_needed: bool) -> ReadGraphs:
    """The batch with the truths that were found. One that does not fit warns, or raises."""
    problems = dict(found.problems)
    graphs = batch.graphs
    was_read = np.isin(found.rows, batch.rows)
    if graphs is not None and found.truths is not None and was_read.any():
        truths = found.truths.take(np.flatnonzero(was_read))
        records = np.searchsorted(batch.rows, found.rows[was_read])
        graphs, misfits = _with_truths(graphs, records, truths)
        problems |= {int(batch.rows[record]): why for record, why in misfits.items()}

    warnings = dict(batch.warnings)
    for row, problem in problems.items():
        if row not in batch.errors:
            if is_needed:
                raise InputError(f"the truth of {batch.names[row]}: {problem}")
            warnings[row] = "\n".join([*warnings.get(row, "").splitlines(), f"no truth: {problem}"])
    # A truth that could not be read may be readable in the next run.
    lasting = batch.lasting and not found.problems
    return replace(batch, graphs=graphs, warnings=warnings, lasting=lasting)


def _with_truths(
    graphs: Records, records: Array, truths: Records
) -> tuple[Records, dict[int, str]]:
    """All the graphs, of which those at ``records`` have their truth, and why some do not."""
    chosen = graphs.take(records)
    numbers = _numbers_in(chosen, truths)
    truth_sizes = truths.sizes("indptr") - 1
    owner = np.repeat(np.arange(len(truths)), truth_sizes)
    has_further_nodes = np.bincount(owner, numbers < 0, len(truths)) > 0
    by_number = (chosen.sizes("labels") == 0) & (truths.sizes("labels") == 0)
    is_unusual = has_further_nodes | (by_number & (chosen.sizes("indptr") - 1 != truth_sizes))

    usual = np.flatnonzero(~is_unusual)
    renumbered = _renumbered(truths.take(usual), numbers[~is_unusual[owner]], chosen.take(usual))
    parts = [graphs, chosen.take(usual) | renumbered]
    latest = np.arange(len(graphs))  # where each graph's record stands in all the parts together
    latest[records[usual]] = len(graphs) + np.arange(len(usual))

    singles: list[Record] = []
    misfits = {}
    for i in np.flatnonzero(is_unusual).tolist():
        try:
            graph = with_truth(graph_from(chosen[i]), graph_from(truths[i]))
        except InputError as error:
            misfits[int(records[i])] = str(error)
            continue
        latest[records[i]] = len(graphs) + len(usual) + len(singles)
        singles.append(graph_record("matched", graph))
    if singles:
        parts.append(Records.of(singles))
    return Records.joined(parts).take(latest), misfits


def _numbers_in(graphs: Records, truths: Records) -> Array:
    """For each node of each truth, the number of its namesake in the truth's graph, or -1."""
    our_sizes = graphs.sizes("indptr") - 1
    their_sizes = truths.sizes("indptr") - 1
    our_first = offsets(our_sizes)
    their_first = offsets(their_sizes)
    their_graph = np.repeat(np.arange(len(truths)), their_sizes)

    # A node's key is its graph and its name, as one number.
    names = pa.concat_arrays([node_names(graphs, our_first), node_names(truths, their_first)])
    codes = pc.dictionary_encode(names).indices.to_numpy().astype(np.int64)
    our_graph = np.repeat(np.arange(len(graphs)), our_sizes)
    our_keys = our_graph * len(codes) + codes[: len(our_graph)]
    their_keys = their_graph * len(codes) + codes[len(our_graph) :]
    places = pc.index_in(their_keys, value_set=pa.array(our_keys)).fill_null(-1).to_numpy()
    return np.where(places < 0, -1, places - our_first[their_graph])


def _renumbered(truths: Records, numbers: Array, graphs: Records) -> Records:
    """The truths as the fields ``truth_`` of the graphs, in whose nodes they have ``numbers``."""
    edges = edges_of(truths)
    src = numbers[edges.src]
    dst = numbers[edges.dst]
    indptr_starts = graphs.starts["indptr"]
    row_end = indptr_starts[edges.graph] + src + 1
    order = np.lexsort((dst, row_end))

    edge_starts = truths.starts["data"]
    edges_so_far = np.cumsum(np.bincount(row_end, minlength=indptr_starts[-1]))
    indptr = edges_so_far - edge_starts[graphs.owners("indptr")]
    return Records(
        values={
            "truth_indptr": indptr.astype(np.int32),
            "truth_indices": dst[order].astype(np.int32),
            "truth_data": truths.values["data"][order],
        },
        starts={
            "truth_indptr": indptr_starts,
            "truth_indices": edge_starts,
            "truth_data": edge_starts,
        },
    )
