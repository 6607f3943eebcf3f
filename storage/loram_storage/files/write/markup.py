"""Edges and their attributes as GraphML or DOT."""

import html
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from loram.internal import Array

# XML cannot hold these, even as references.
_FORBIDDEN_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# An XML parser would turn these into spaces, within an attribute.
_WHITESPACE_REFERENCES = str.maketrans({"\n": "&#10;", "\r": "&#13;", "\t": "&#9;"})
_PLAIN_GRAPHML_ID = re.compile("[a-z]+")

_DOT_KEYWORDS = frozenset({"node", "edge", "graph", "digraph", "subgraph", "strict"})
_PLAIN_DOT_ID = re.compile("[a-z_]+")
_DOT_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"})


class AttributedEdges(NamedTuple):
    """A graph as these formats hold it. A node is its index in ``names``."""

    names: list[str]
    order: Array  # in which the nodes are written
    sources: Array
    targets: Array
    attributes: dict[str, list[Any]]  # a value for each edge, with None or "" where it has none

    def edges(self) -> Iterator[tuple[int, int, dict[str, Any]]]:
        """Each edge's source and target, and the attributes that it has."""
        ends = zip(self.sources.tolist(), self.targets.tolist(), strict=True)
        for edge, (source, target) in enumerate(ends):
            values = {}
            for name, column in self.attributes.items():
                if column[edge] not in (None, ""):
                    values[name] = column[edge]
            yield source, target, values


def as_markup(graph: AttributedEdges, file_format: str) -> bytes:
    lines = _dot_lines(graph) if file_format == "dot" else _graphml_lines(graph)
    return "".join(f"{line}\n" for line in lines).encode()


def _spell_out_control_characters(text: str) -> str:
    return _FORBIDDEN_IN_XML.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def _graphml_lines(graph: AttributedEdges) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    key_ids = {}
    for number, (name, values) in enumerate(graph.attributes.items()):
        key_ids[name] = name if _PLAIN_GRAPHML_ID.fullmatch(name) else f"d{number}"
        declaration = f'attr.name="{_xml_text(name)}" attr.type="{_graphml_type(name, values)}"'
        yield f'<key id="{key_ids[name]}" for="edge" {declaration}/>'

    yield '<graph edgedefault="directed">'
    node_ids = [_xml_text(name) for name in graph.names]
    for node in graph.order:
        yield f'<node id="{node_ids[node]}"/>'
    for source, target, attributes in graph.edges():
        data = "".join(
            f'<data key="{key_ids[name]}">{_xml_text(value)}</data>'
            for name, value in attributes.items()
        )
        yield f'<edge source="{node_ids[source]}" target="{node_ids[target]}">{data}</edge>'
    yield "</graph>"
    yield "</graphml>"


def _graphml_type(name: str, values: list[Any]) -> str:
    if name == "reason":  # text, also when no edge was removed to show that
        return "string"
    # `isinstance` would take True for a number.
    all_numbers = all(value is None or type(value) in (float, int) for value in values)
    return "double" if all_numbers else "string"


def _xml_text(value: Any) -> str:
    text = _spell_out_control_characters(str(value))
    return html.escape(text).translate(_WHITESPACE_REFERENCES)


def _dot_lines(graph: AttributedEdges) -> Iterator[str]:
    yield "digraph {"
    node_ids = [_dot_string(name) for name in graph.names]
    for node in graph.order:
        name = graph.names[node]
        if "&" in name:  # Graphviz would draw a name such as &lt; as the character that it names
            label = _dot_string(name.replace("&", "&amp;"))
            yield f"  {node_ids[node]} [label={label}];"
        else:
            yield f"  {node_ids[node]};"

    plain = set(filter(_PLAIN_DOT_ID.fullmatch, graph.attributes)) - _DOT_KEYWORDS
    keys = {name: name if name in plain else _dot_string(name) for name in graph.attributes}
    for source, target, attributes in graph.edges():
        if _is_drawn_backward(attributes):
            edge = f"{node_ids[target]} -> {node_ids[source]}"
        else:
            edge = f"{node_ids[source]} -> {node_ids[target]}"
        settings = [f"{keys[name]}={_dot_string(str(value))}" for name, value in attributes.items()]
        if settings:
            yield f"  {edge} [{', '.join(settings)}];"
        else:
            yield f"  {edge};"
    yield "}"


def _is_drawn_backward(attributes: dict[str, Any]) -> bool:
    """Whether an edge's own attributes put its only arrowhead at the node that is written first."""
    if attributes.get("dir") == "both":
        return attributes.get("arrowhead") == "none" and attributes.get("arrowtail") != "none"
    return attributes.get("dir") == "back"


def _dot_string(text: str) -> str:
    escaped = _spell_out_control_characters(text).translate(_DOT_ESCAPES)
    return f'"{escaped}"'
