"""Edge marks: the arrows, words and matrix codes by which a graph says how each edge runs."""

import enum
import re
from dataclasses import dataclass

import numpy as np

from loram.errors import InputError
from loram.graph.checks import Graph, Naming
from loram.graph.edge_list import edges_as_listed, from_edges


class EdgeKind(enum.Enum):
    """How an edge runs between its first and its second node. The value is for messages."""

    FORWARD = "a directed edge"
    BACKWARD = "a directed edge, written from its head"
    UNDIRECTED = "an undirected edge"
    BIDIRECTED = "a bidirected edge"
    CIRCLE = "an edge with a circle mark"


FORWARD = EdgeKind.FORWARD
UNDIRECTED = EdgeKind.UNDIRECTED

_ARROWS = {
    EdgeKind.FORWARD: re.compile(r"[-=]{0,3}>|[→⟶⇒⊣]|--?\|"),
    EdgeKind.BACKWARD: re.compile(r"<[-=]{0,3}|[←⟵⇐]"),
    EdgeKind.UNDIRECTED: re.compile(r"-{2,3}|(un|non-?|not )directed"),
    EdgeKind.BIDIRECTED: re.compile(r"<[-=]{1,3}>|[↔⟷⇔]|bi-?direct(ed|ional)|mutual|two.way"),
    EdgeKind.CIRCLE: re.compile(r"o-{1,2}[>o-]|[<-]-{1,2}o"),
}
_YES = ("true", "1", "1.0", "yes", "t", "y")
_NO = ("false", "0", "0.0", "no", "f", "n")
# Words that are marks only in a column called "direction".
_DIRECTIONS = {
    "forward": EdgeKind.FORWARD,
    "backward": EdgeKind.BACKWARD,
    "back": EdgeKind.BACKWARD,
    "reverse": EdgeKind.BACKWARD,
    "both": EdgeKind.BIDIRECTED,
    "none": EdgeKind.UNDIRECTED,
}


def edge_kind(mark: str, column: str = "") -> EdgeKind | None:
    """What a mark such as ``<--`` or ``Undirected`` says, or None if the text is no mark.

    Some text is a mark only under a fitting ``column`` name, as ``false`` is under ``directed``.
    """
    mark = mark.strip().lstrip("'").casefold()  # spreadsheets put ' before a leading - or =
    if mark == "directed":
        return EdgeKind.FORWARD
    for kind, pattern in _ARROWS.items():
        if pattern.fullmatch(mark):
            return kind
    column = re.sub(r"^is|[\s_.-]", "", column.casefold())
    if column in ("directed", "undirected") and mark in (*_YES, *_NO):
        is_directed = (mark in _YES) == (column == "directed")
        return EdgeKind.FORWARD if is_directed else EdgeKind.UNDIRECTED
    if column in ("direction", "dir"):
        return _DIRECTIONS.get(mark)
    return None


def mark_refusal(what: str, kind: EdgeKind) -> InputError:
    """The error for an edge without one direction. ``what`` says where it stands."""
    way_out = "no DAG can hold such edges"
    if kind is EdgeKind.UNDIRECTED:
        way_out = "--pdag (in Python, pdag=True) lets loram orient such edges"
    return InputError(
        f"{what}, which is {kind.value}, so the graph is undirected or only partly directed; "
        f"{way_out}, --entries marks drops them, and --entries weights reads all as written"
    )


@dataclass(frozen=True)
class Convention:
    """The numbers by which a library writes the marks at an edge's two ends into a matrix."""

    library: str
    tail: int
    arrowhead: int
    circle: int
    mark_is_at_row: bool  # whether entry [i, j] is the mark at node i, and not at node j


CAUSAL_LEARN = Convention("causal-learn", tail=-1, arrowhead=1, circle=2, mark_is_at_row=True)
PCALG = Convention("pcalg", tail=3, arrowhead=2, circle=1, mark_is_at_row=False)

# A circle opposite a tail needs selection bias, so it is rare among marks, unlike among counts.
_MAX_SHARE_OF_CIRCLE_AND_TAIL = 0.25


def mark_convention(graph: Graph) -> Convention | None:
    """Whose edge marks a matrix's entries look like, if anyone's."""
    marks = graph.adjacency.data
    if not len(marks) or len(marks) % 2 or marks[0] not in (-1, 1, 2, 3):
        return None  # the quick way out for nearly every graph
    convention = _possible_convention(graph)
    if convention is None or graph.adjacency.diagonal().any():
        return None
    if (marks == CAUSAL_LEARN.tail).any():
        return CAUSAL_LEARN
    opposite = graph.adjacency.T.tocsr().data
    has_arrow = ((marks == PCALG.arrowhead) & (opposite != PCALG.arrowhead)).any()
    circle_and_tail = np.mean(marks * opposite == PCALG.circle * PCALG.tail)
    if len(marks) >= 4 and has_arrow and circle_and_tail <= _MAX_SHARE_OF_CIRCLE_AND_TAIL:
        return convention
    return None


def decode_marks(
    graph: Graph, *, pdag: bool, drop_others: bool, convention: Convention | None = None
) -> Graph:
    """The graph that a matrix of edge marks stands for, with every weight 1.

    With ``pdag``, an undirected edge becomes a pair of edges. Any other edge without one direction
    is an error, unless ``drop_others`` is set. The ``convention`` is guessed unless it is given.
    """
    convention = convention or _possible_convention(graph)
    if convention is None:
        raise InputError(
            "--entries marks needs a mark at both ends of each edge: pcalg's 1, 2 and 3, or "
            "causal-learn's -1, 1 and 2"
        )
    src, dst, entry = edges_as_listed(graph)
    opposite = graph.adjacency[dst, src] if len(src) else entry
    at_source = entry if convention.mark_is_at_row else opposite
    at_target = opposite if convention.mark_is_at_row else entry

    leaves_source = at_source == convention.tail
    directed = leaves_source & (at_target == convention.arrowhead)
    undirected = leaves_source & (at_target == convention.tail)
    n = graph.adjacency.shape[0]
    if not drop_others:
        circle = (at_source == convention.circle) | (at_target == convention.circle)
        bidirected = (at_source == convention.arrowhead) & (at_target == convention.arrowhead)
        others = {EdgeKind.CIRCLE: circle, EdgeKind.BIDIRECTED: bidirected, UNDIRECTED: undirected}
        for kind, is_so in others.items():
            if is_so.any() and not (pdag and kind is UNDIRECTED):
                first, second = (Naming(n, graph.labels).name(end[is_so][0]) for end in (src, dst))
                raise mark_refusal(f"its edge marks join {first!r} and {second!r}", kind)

    kept = directed | undirected if pdag else directed
    weight = np.ones(np.count_nonzero(kept))
    return from_edges(n, src[kept], dst[kept], weight, graph.labels)


def _possible_convention(graph: Graph) -> Convention | None:
    """The convention that has all of a matrix's entries, if every entry has one opposite it."""
    matrix = graph.adjacency
    for convention in (PCALG, CAUSAL_LEARN):
        if np.isin(matrix.data, (convention.tail, convention.arrowhead, convention.circle)).all():
            is_edge = matrix != 0
            return None if (is_edge != is_edge.T).nnz else convention
    return None
