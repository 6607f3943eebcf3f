"""GML, the Graph Modelling Language, as NetworkX, igraph, yEd, Gephi and Cytoscape write it.

A graph without ``directed 1`` is undirected by the format's rule, unless each edge says otherwise.
Nodes go by ``label`` or ``name``. An edge's nested lists become attributes such as
``graphics.fill``.
"""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from loram import InputError
from loram.graph import Remark
from loram_storage.files.read.formats.edges import Edges, NotAGraph, keyed, undirected
from loram_storage.files.read.formats.tokens import Tokens
from loram_storage.files.read.limits import check_depth
from loram_storage.files.read.parsed import Parsed
from loram_storage.files.read_options import ReadOptions

_TOKEN = re.compile(
    r"""(?:\s++|\#[^\n]*+)*+
    (?: (?P<mark>[\[\]]) | (?P<quoted>"[^"]*+") | (?P<unclosed>") | (?P<word>[^\s\[\]"]++)
      | (?P<end>\Z) )""",
    re.VERBOSE,
)
_ENTITY = re.compile(r"&#?\w{1,32};")
_MAX_KEY = 254  # as the format's report has it


class _Item(NamedTuple):
    key: str
    value: "str | list[_Item]"
    line: int


def read(text: str, options: ReadOptions, remark: Remark) -> dict[str, Parsed]:
    top = _items(Tokens(_TOKEN, text), 0)
    drawn = _fields(top).get("Creator", "").startswith("yFiles")
    bodies = [body for body, _ in _lists(top, "graph")]
    if not bodies:
        raise NotAGraph("it is GML, but holds no graph")
    graphs = [_edges(body, drawn).parsed(options, remark) for body in bodies]
    return keyed(graphs, [_fields(body).get("name") for body in bodies])


def _items(tokens: Tokens, depth: int) -> list[_Item]:
    check_depth(depth)
    items = []
    while not tokens.skip("]" if depth else "end"):
        if tokens.kind != "word" or tokens.text[0] in "+-.0123456789":
            raise tokens.unexpected("a key or ']'" if depth else "a key")
        line, key = tokens.line, tokens.take()
        value: str | list[_Item]
        if tokens.skip("["):
            value = _items(tokens, depth + 1)
        elif tokens.kind == "quoted":
            value = _ENTITY.sub(lambda found: html.unescape(found[0]), tokens.take()[1:-1])
        elif tokens.kind == "word":
            value = tokens.take()
        else:
            raise tokens.unexpected(f"the value of {key[:40]!r}")
        items.append(_Item(key, value, line))
    return items


def _lists(items: list[_Item], key: str) -> Iterator[tuple[list[_Item], int]]:
    return ((value, line) for name, value, line in items if name == key and isinstance(value, list))


def _fields(items: list[_Item]) -> dict[str, str]:
    return {key: value for key, value, _ in items if isinstance(value, str)}


def _flat(items: list[_Item], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value, line in items:
        if len(prefix + key) > _MAX_KEY:
            raise InputError(f"line {line}: a key is longer than {_MAX_KEY} characters")
        if isinstance(value, str):
            yield prefix + key, value
        else:
            yield from _flat(value, f"{prefix}{key}.")


def _edges(graph: list[_Item], drawn: bool) -> Edges:
    styles: set[str] = set()
    edges = Edges("GML", weights=("weight", "value"), styles=styles)
    for body, line in _lists(graph, "node"):
        node = _fields(body)
        if "id" not in node or node["id"] in edges.nodes:
            raise InputError(f"line {line}: a node needs an id that no other has")
        edges.node(node["id"])
        shown = dict(_flat(body)).get("LabelGraphics.text", "")
        edges.labels[node["id"]] = node.get("label") or node.get("name") or shown
    directed = _fields(graph).get("directed", "0")
    for body, line in _lists(graph, "edge"):
        attributes = dict(_flat(body))
        ends = [attributes.pop(end, "") for end in ("source", "target")]
        for role, end in zip(("source", "target"), ends, strict=True):
            if end not in edges.nodes:
                raise InputError(f"line {line}: the edge's {role} {end[:40]!r} is no node's id")
        if attributes.get("directed", directed) not in ("1", "true"):
            raise undirected(f"neither the graph nor the edge on line {line} says 'directed 1'")
        styles.update(name for name in attributes if "." in name or name == "root_index")
        edges.add(ends[0], ends[1], attributes, line)
    if drawn and edges.holds_numbers("label"):  # in yEd, one writes the weight on the edge
        edges.weights = (*edges.weights, "label")
    return edges
