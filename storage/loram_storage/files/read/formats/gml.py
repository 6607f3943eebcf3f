"""GML, the Graph Modelling Language, as NetworkX, igraph, yEd, Gephi and Cytoscape write it.

A graph without ``directed 1`` is undirected by the format's rule, unless each edge says otherwise.
Nodes go by ``label`` or ``name``. An edge's nested lists become attributes such as
``graphics.fill``.
"""

import html
import re
from typing import NamedTuple

from loram import InputError
from loram.graph import FORWARD, UNDIRECTED, EdgeList, Graphs, by_graph_name, named
from loram.internal import ReadOptions
from loram_storage.files.read.formats.scanning import Tokens
from loram_storage.files.read.limits import check_depth

_TOKEN = re.compile(
    r"""(?>\s++|\#[^\n]*+)*+
    (?: (?P<mark>[\[\]]) | (?P<quoted>"[^"]*+") | (?P<unclosed>") | (?P<word>[^\s\[\]"]++)
      | (?P<end>\Z) )""",
    re.VERBOSE,
)
_ENTITY = re.compile(r"&#?\w{1,32};")
_PARTS = ("graph", "node", "edge")
_READ_KEYS = ("directed", "multigraph", "name")


class _List(NamedTuple):
    """What stands between two brackets."""

    line: int
    fields: dict[str, str]  # with those of inner lists, under keys that are joined by dots
    parts: dict[str, list["_List"]]  # the graphs, nodes and edges in it


def read(text: str, options: ReadOptions) -> Graphs:
    bodies = _read_list(Tokens(_TOKEN, text), depth=0).parts["graph"]  # as its signature says
    graphs = [_edge_list(body).read(options) for body in bodies]
    return by_graph_name(graphs, [body.fields.get("name") for body in bodies])


def _read_list(tokens: Tokens, depth: int) -> _List:
    """The items up to the closing bracket, or at depth 0 up to the end."""
    check_depth(depth)
    found = _List(tokens.line, {}, {})
    while not tokens.skip("]" if depth else "end"):
        if tokens.kind != "word" or tokens.text[0] in "+-.0123456789":
            raise tokens.unexpected("a key or ']'" if depth else "a key")
        key = tokens.take()
        if tokens.kind in ("word", "quoted"):
            text = tokens.take().strip('"')
            found.fields[key] = _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
            continue
        tokens.expect("[")
        inner = _read_list(tokens, depth + 1)
        if key in _PARTS:
            found.parts.setdefault(key, []).append(inner)
        else:
            found.fields.update({f"{key[:40]}.{name}": x for name, x in inner.fields.items()})
    return found


def _edge_list(graph: _List) -> EdgeList:
    edges = EdgeList("GML", weight_names=("weight", "value"), obeyed=("directed",))
    edges.marked_by = "the lack of 'directed 1' on it or on its graph"
    unused: set[str] = set()
    for line, node, _ in graph.parts.get("node", ()):
        if "id" not in node or node["id"] in edges.nodes:
            raise InputError(f"line {line}: a node needs an id that no other has")
        edges.add_node(node["id"])
        label = node.get("label") or node.get("name") or node.get("LabelGraphics.text", "")
        edges.labels[node["id"]] = label
        unused.update(node)
    edges.ignored += named("key", [key for key in graph.fields if key not in _READ_KEYS])
    edges.ignored += named("node attribute", sorted(unused - {"id", "label", "name"}))

    for line, attributes, _ in graph.parts.get("edge", ()):
        source = attributes.pop("source", "")
        target = attributes.pop("target", "")
        for role, end in (("source", source), ("target", target)):
            if end not in edges.nodes:
                raise InputError(f"line {line}: the edge's {role} {end[:40]!r} is no node's id")
        is_directed = attributes.get("directed", graph.fields.get("directed")) in ("1", "true")
        edges.add(source, target, attributes, line, FORWARD if is_directed else UNDIRECTED)
    # Nested lists say how to draw an edge, and root_index is Cytoscape's id.
    keys = set[str]().union(*edges.attributes)
    edges.passed_over = {key for key in keys if "." in key or key == "root_index"}
    return edges
