"""What ``viewer.js`` needs to draw one graph.

A dense graph is drawn as a matrix, and another small one as nodes and arrows. Of any other, only
the heaviest cuts are drawn, each with its cycle. A drawing has these keys:

- ``form``: ``matrix``, ``whole`` or ``cycles``. ``description`` says what that shows.
- ``names``: the labels of the nodes that the edges join.
- ``edges``: each as ``[source, target, kind, detail]``, with the nodes by their index in ``names``.
- ``listed``: the removed edges, each with its ``texts``, and the ``edges`` of its cycle by index.
- ``matrix`` and ``lines``: what ``matrices.py`` describes, and each node's row in it.
"""

import itertools
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from loram import Result
from loram.internal import cuts
from loram_flows.report.matrices import MAX_SIDE, all_edges, label_text, lines, matrix

KIND = "drawing 4"  # runs store drawings under this name, so a change in them needs another

# Beyond either of these, a drawing of the whole graph cannot be read.
_MAX_DRAWN_EDGES = 300
_MAX_DRAWN_NODES = 80

_LISTED = 8  # cuts, and forbidden edges, of a graph that is not drawn whole
_NODES_AT_EACH_END = 4  # of a long cycle

# A graph is dense with more edges than this, if they also fill this share of its matrix. One that
# is too large for arrows needs only the smaller share.
_DENSE_EDGES = 40
_DENSE_SHARE = 0.4
_DENSE_SHARE_IF_LARGE = 0.02
_CELLS_AN_EDGE = 8  # so many cells of a matrix take the room of one edge

_REMOVED_AS = {
    "cycle": "cut for cycles",
    "forbidden": "forbidden",
    "self_loop": "on the diagonal",
    "weak": "weak",
}
_DESCRIPTIONS = {
    "matrix": "A row's edges point to columns, in the DAG's order, and darker is heavier. "
    "The list has the heaviest cuts.",
    "whole": "By levels: every kept edge points down. Weak edges and isolated nodes are not drawn.",
    "cycles": "Too large to draw whole. Shown are the heaviest cuts, each with a shortest cycle. "
    "A dotted blue line stands for a longer path.",
}


# By its ends, an edge's kind and detail. The kinds link, skip, cut and barred are CSS classes.
_Edges = dict[tuple[Hashable, Hashable], tuple[str, str]]


def size(nodes: int, edges: int) -> int:
    """About how much room a graph's drawing takes, counted in edges."""
    if _is_dense(nodes, edges):
        return _DENSE_EDGES + min(edges, min(nodes, MAX_SIDE) ** 2 // _CELLS_AN_EDGE)
    return min(edges, _MAX_DRAWN_EDGES)


def drawing(result: Result) -> dict[str, Any]:
    form = _form(result)
    labels = result.labels or range(len(result.order))
    edges: _Edges = {}
    if form == "whole":
        kept = result.dag.tocoo()
        for tail, head, weight in zip(kept.row, kept.col, kept.data, strict=True):
            edges[labels[tail], labels[head]] = "link", f"{weight:.3g}"
    listed = list(_add_removed(edges, result, None if form == "whole" else _LISTED))

    ends = dict.fromkeys(itertools.chain.from_iterable(edges))
    node_index = {node: index for index, node in enumerate(ends)}
    edge_index = {edge: index for index, edge in enumerate(edges)}
    drawn: dict[str, Any] = {
        "form": form,
        "description": f"{_counts_text(result)}. {_DESCRIPTIONS[form]}",
        "names": [label_text(node) for node in ends],
        "edges": [[node_index[u], node_index[v], *look] for (u, v), look in edges.items()],
        "listed": [
            {"edges": [edge_index[edge] for edge in itertools.pairwise(way)], "texts": texts}
            for way, texts in listed
        ],
    }
    if form != "matrix":
        return drawn
    if len(labels) > MAX_SIDE:
        drawn["description"] += " Several nodes share each row."
    line_of = dict(zip(labels, lines(result).tolist(), strict=True))
    return drawn | {"matrix": matrix(result), "lines": [line_of[node] for node in ends]}


def _form(result: Result) -> str:
    edges = result.dag.nnz + result.removed.count("cycle") + result.removed.count("forbidden")
    if _is_dense(len(result.order), edges):
        return "matrix"
    if edges + result.removed.count("self_loop") > _MAX_DRAWN_EDGES:
        return "cycles"
    tails, heads, _, kinds = all_edges(result)
    linked = np.union1d(tails[kinds != "weak"], heads[kinds != "weak"])
    return "whole" if len(linked) <= _MAX_DRAWN_NODES else "cycles"


def _is_dense(nodes: int, edges: int) -> bool:
    share = _DENSE_SHARE if edges <= _MAX_DRAWN_EDGES else _DENSE_SHARE_IF_LARGE
    return edges > _DENSE_EDGES and edges >= share * nodes * (nodes - 1)


def _add_removed(
    edges: _Edges, result: Result, most: int | None
) -> Iterator[tuple[list[Hashable], list[str]]]:
    """Add the cuts with their cycles, and then the forbidden edges, heaviest first.

    Yields the nodes along each, and what to say of it. Self-loops come only with all.
    """
    every_cut = (cut for cut in cuts(result) if most is None or cut.source != cut.target)
    for source, target, weight, cycle in itertools.islice(every_cut, most):
        edges[source, target] = "cut", f"{weight:.3g}"
        length = len(cycle) - 1
        if length < 2:
            yield [source, target], ["a self-loop" if cycle else "closes no cycle"]
            continue
        names = [label_text(node) for node in cycle]
        end = _NODES_AT_EACH_END
        if most is not None and length > 2 * end + 1:  # Omitting one node would save no room.
            edges[cycle[end], cycle[-end]] = "skip", "a longer path"
            cycle[end + 1 : -end] = []
            names[end + 1 : -end] = ["…"]
        for step in itertools.pairwise(cycle):
            edges.setdefault(step, ("link", "kept"))
        yield cycle, [f"closes a cycle of {length:,} edges", " → ".join(names)]

    forbidden = result.removed[result.removed.reasons == "forbidden"]
    heaviest_first = np.argsort(-np.abs(forbidden.weights), kind="stable")
    for source, target, weight, _ in forbidden[heaviest_first[:most]]:
        edges[source, target] = "barred", f"{weight:.3g}"
        yield [source, target], ["forbidden"]


def _counts_text(result: Result) -> str:
    counts = {words: result.removed.count(reason) for reason, words in _REMOVED_AS.items()}
    removed = [f"{count:,} {words}" for words, count in counts.items() if count]
    return ", ".join([f"Nodes: {len(result.order):,}. Edges: {result.dag.nnz:,} kept", *removed])
