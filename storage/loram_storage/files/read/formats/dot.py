"""Graphviz's DOT: the whole grammar, with chains, subgraphs, defaults and ``strict``.

An edge runs as its arrow is drawn, and one with no arrow or two is refused. Ports are dropped,
and an edge to a cluster (``lhead``) ends at the node that it names. Nodes go by their ids, or by
their labels where the ids only count them.
"""

import re
from functools import cache

from loram.graph import Remark
from loram_storage.files.read.formats.dot_grammar import TOKEN, Parser
from loram_storage.files.read.formats.edges import Edges, keyed, number, undirected
from loram_storage.files.read.formats.tokens import Tokens
from loram_storage.files.read.parsed import Parsed
from loram_storage.files.read_options import ReadOptions

_STYLES = frozenset(
    {"arrowsize", "penwidth", "minlen", "len", "constraint", "fontsize", "color", "fontcolor"}
    | {"fillcolor", "labelangle", "labeldistance", "labelfontsize", "samehead", "sametail"}
    | {"showboxes", "layer", "headport", "tailport"}
)
_DRAWN = {"\\\\": "\\", "\\n": "\n", "\\r": "\r"}
_COUNTED = re.compile(r"(?i)(?:n|node_?)?(?:\d+|0x[\da-f]+)")


def read(text: str, options: ReadOptions, remark: Remark) -> dict[str, Parsed]:
    tokens, graphs, names, made = Tokens(TOKEN, text), [], [], 0
    while tokens.kind != "end":
        parser = Parser(tokens, len(text), made)
        names.append(parser.graph())
        graphs.append(_edges(parser, options, remark).parsed(options, remark))
        made = parser.made
        tokens.skip(";")
    return keyed(graphs, names)


def _edges(parser: Parser, options: ReadOptions, remark: Remark) -> Edges:
    edges = Edges("DOT", "tail → head", weights=("value", "weight"), styles=_STYLES)
    ids, drawn = parser.scopes[0].members, cache(_drawn)
    labels = {node: label for node, label in parser.labels.items() if label != "\\N"}
    counted = len(labels) == len(ids) and all(map(_COUNTED.fullmatch, ids))
    for node in ids:
        edges.node(node)
        edges.labels[node] = _drawn(labels[node] if counted else node)
    for u, v, attributes, line in parser.edges.values():
        if _points_back(attributes, parser.directed, f"line {line}"):
            u, v, edges.direction = v, u, "tail → head, but reversed where dir=back"
        # An empty value is Graphviz's way to say that an attribute is not set.
        edges.add(u, v, {name: drawn(text) for name, text in attributes.items() if text}, line)
    if not parser.directed and not parser.edges:
        raise undirected("it is a 'graph', not a 'digraph'")
    if any("invis" in style for style in {each.get("style", "") for each in edges.attributes}):
        remark("its invisible edges (style=invis) were read as edges")
    hints = {each.get("weight", "") for each in edges.attributes if "value" not in each}
    if not (options.unweighted or options.weight_column) and 0 in map(number, hints):
        remark("an edge with weight=0 counts as absent; if that is for layout, pass --unweighted")
    return edges


def _points_back(attributes: dict[str, str], directed: bool, place: str) -> bool:
    way = attributes.get("dir") or ("forward" if directed else "none")
    if way == "both":  # causal-learn draws every edge so, and hides the arrows that it lacks
        head, tail = (attributes.get(end) != "none" for end in ("arrowhead", "arrowtail"))
        if head == tail:
            raise undirected(f"{place} has an edge with dir=both")
        return tail
    if way == "none":
        raise undirected(f"{place} has an edge " + ("with dir=none" if directed else "'--'"))
    return way == "back"


def _drawn(name: str) -> str:
    """Without the escapes that our writer adds. Any other backslash shows that there are none."""
    if "\\" not in name or not _DRAWN.keys() >= set(re.findall(r"(?s)\\.", name)):
        return name
    return re.sub(r"\\.", lambda escape: _DRAWN[escape[0]], name)
