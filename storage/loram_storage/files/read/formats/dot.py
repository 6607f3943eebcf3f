"""Graphviz's DOT: the whole grammar, with chains, subgraphs, defaults and ``strict``.

An edge runs as its arrow is drawn. One without an arrow is undirected, and one with two is
bidirected. Ports are dropped, and an edge to a cluster (``lhead``) ends at the node that it names.
Nodes go by their ids, or by their labels where the ids only count them.
"""

import re
from functools import cache

from loram.graph import (
    DRAWING,
    EdgeKind,
    EdgeList,
    Graphs,
    by_graph_name,
    flag,
    named,
)
from loram.internal import ReadOptions, Unclear
from loram_storage.files.read.formats.dot_grammar import TOKEN, DotEdge, Parser
from loram_storage.files.read.formats.scanning import Tokens

_LABEL_ESCAPES = {"\\\\": "\\", "\\n": "\n", "\\r": "\r"}
_COUNTING_ID = re.compile(r"(?i)(?:n|node_?)?(?:\d+|0x[\da-f]+)")
_LABEL_IS_ID = "\\N"
_CIRCLE = "odot"
# jdeps calls its graph "summary", or starts it with a comment that gives the archive's path.
_JDEPS_START = re.compile(r'digraph "(?:summary" \{\n|[^"\n]*" \{\n\s*// Path: )')
_NAME_AND_ARCHIVE = re.compile(r"(\S+) \((.+)\)")


def read(text: str, options: ReadOptions) -> Graphs:
    tokens = Tokens(TOKEN, text)
    graphs = []
    names = []
    edges_made = 0
    while tokens.kind != "end":
        parser = Parser(tokens, len(text), edges_made)
        parser.read_graph()
        tokens.skip(";")
        is_from_jdeps = _JDEPS_START.match(text) is not None
        if is_from_jdeps and options.names != "exact":
            _move_archives_to_notes(parser)
        graphs.append(_edge_list(parser, options).read(options))
        names.append(parser.name)
        edges_made = parser.edges_made
    return by_graph_name(graphs, names)


def _move_archives_to_notes(parser: Parser) -> None:
    """jdeps calls a package ``b`` as an edge's tail, but ``b (x.jar)`` as its head."""
    tails = {edge.tail for edge in parser.edges.values()}
    for key, edge in parser.edges.items():
        head = _NAME_AND_ARCHIVE.fullmatch(edge.head)
        if head is not None and edge.head not in tails:
            attributes = edge.attributes | {"note": head[2]}
            parser.edges[key] = edge._replace(head=head[1], attributes=attributes)
            parser.nodes.pop(edge.head, None)
            parser.nodes[head[1]] = None


def _edge_list(parser: Parser, options: ReadOptions) -> EdgeList:
    edges = EdgeList(
        "DOT",
        "tail → head",
        weight_names=("value", "weight"),
        passed_over=set(DRAWING),
        default_weight=1,
        unset_by_zero="weight",  # which only tells Graphviz not to shorten the edge
        obeyed=("dir",),
        has_marks=True,
        marked_by="its operator, dir or arrowhead",
    )
    edges.ignored += named("graph attribute", parser.attributes_of["graph"])

    labels = {node: label for node, label in parser.labels.items() if label != _LABEL_IS_ID}
    use_labels = len(labels) == len(parser.nodes) and all(map(_COUNTING_ID.fullmatch, labels))
    for node in parser.nodes:
        edges.add_node(node)
        edges.labels[node] = _unescaped(labels[node] if use_labels else node)
    unused = [x for x in parser.attributes_of["node"] if not (x == "label" and use_labels)]
    edges.ignored += named("node attribute", unused)

    unescaped = cache(_unescaped)  # so that the edges share a default, however long
    for edge in parser.edges.values():
        # An empty value is Graphviz's way to say that an attribute is not set.
        attributes = {name: unescaped(text) for name, text in edge.attributes.items() if text}
        edges.add(edge.tail, edge.head, attributes, edge.line, _kind(edge))
    _refuse_invisible_edges(edges, options)
    return edges


def _kind(edge: DotEdge) -> EdgeKind:
    """causal-learn and Tetrad draw every edge with dir=both, and give each end its own shape."""
    direction = edge.attributes.get("dir") or ("forward" if edge.has_arrow else "none")
    at_head = "none" if direction in ("none", "back") else edge.attributes.get("arrowhead")
    at_tail = edge.attributes.get("arrowtail") if direction in ("both", "back") else "none"
    if direction == "both" and _CIRCLE in (at_head, at_tail):
        return EdgeKind.CIRCLE
    if at_tail == "none":
        return EdgeKind.UNDIRECTED if at_head == "none" else EdgeKind.FORWARD
    return EdgeKind.BACKWARD if at_head == "none" else EdgeKind.BIDIRECTED


def _refuse_invisible_edges(edges: EdgeList, options: ReadOptions) -> None:
    """Such an edge may only steer the layout."""
    if "style" in options.ignore_column or options.entries == "weights":
        return
    for style in sorted({attributes.get("style", "") for attributes in edges.attributes}):
        is_chosen = any(condition.startswith("style=") for condition in options.where)
        if "invis" in style and f"style={style}" not in options.ignore and not is_chosen:
            raise Unclear(
                "it has invisible edges, which may only steer the layout",
                f"{flag('ignore', f'style={style}')} leaves them out, and --ignore-column style "
                "reads them as edges",
            )


def _unescaped(name: str) -> str:
    """Without the escapes that our writer adds. Any other backslash shows that there are none."""
    if "\\" not in name or not set(re.findall(r"(?s)\\.", name)) <= _LABEL_ESCAPES.keys():
        return name
    return re.sub(r"\\.", lambda escape: _LABEL_ESCAPES[escape[0]], name)
