"""GraphML, with the names and arrows that yEd draws, and the names of igraph and Cytoscape.

Nested graphs are read as one. Hyperedges and XML entities are refused.
"""

import re
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree

from loram import InputError
from loram.graph import FORWARD, EdgeKind, EdgeList, Graphs, by_graph_name, named
from loram.internal import ReadOptions, check_encoding
from loram_storage.files.read.encoding import to_utf8
from loram_storage.files.read.failures import NotAGraph
from loram_storage.files.read.limits import MAX_MARKUP_BYTES, check_bytes

# Editors save as another kind of UTF without mending the declaration, so those are not believed.
_DECLARED_ENCODING = re.compile(rb"""(?i)\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""")
_NAME_ATTRIBUTES = ("name", "label", "shared name")


class _Keys:
    """The attributes of nodes or of edges. NetworkX writes a key for each type that one takes."""

    def __init__(self, root: Element, owner: str) -> None:
        self.names: dict[str | None, str] = {}  # by the key's id
        self.defaults: dict[str, str] = {}
        for key in root.findall("{*}key"):
            if key.get("for", "all") not in (owner, "all") or key.get("yfiles.type"):
                continue
            name = key.get("attr.name") or key.get("id") or ""
            self.names[key.get("id")] = name
            default = key.findtext("{*}default")
            if default:
                self.defaults.setdefault(name, default)

    def values(self, element: Element) -> dict[str, str]:
        """A node's or an edge's attributes, without those that hold more XML."""
        values: dict[str, str] = {}
        for data in element.findall("{*}data"):
            if data.get("key") in self.names and not len(data):
                values.setdefault(self.names[data.get("key")], data.text or "")
        return values


def read(data: bytes, options: ReadOptions) -> Graphs:
    root = _parse_xml(data, options)
    elements = root.findall("{*}graph")
    if not elements or root.tag.rpartition("}")[2] != "graphml":
        raise NotAGraph("it is XML, but holds no GraphML graph")
    if root.find(".//{*}hyperedge") is not None:
        raise InputError("it has hyperedges; loram needs edges with one source and one target")
    node_keys = _Keys(root, "node")
    edge_keys = _Keys(root, "edge")
    graphs = [_edge_list(each, node_keys, edge_keys).read(options) for each in elements]
    return by_graph_name(graphs, [element.get("id") for element in elements])


def _parse_xml(data: bytes, options: ReadOptions) -> Element:
    check_bytes(len(data), MAX_MARKUP_BYTES)
    encoding = options.encoding
    declared = _DECLARED_ENCODING.match(data)
    if encoding is None and declared:
        encoding = declared[1].decode()
        check_encoding(encoding)
    try:
        return ElementTree.fromstring(to_utf8(data, encoding).decode().lstrip())
    except DefusedXmlException:
        raise InputError("it declares XML entities, which are not read; remove them") from None
    except ElementTree.ParseError as error:
        raise InputError(f"it is not well-formed XML: {error}") from None


def _edge_list(graph: Element, node_keys: _Keys, edge_keys: _Keys) -> EdgeList:
    edges = EdgeList("GraphML", unit="edge", defaults=edge_keys.defaults)
    edges.marked_by = "edgedefault, directed or its arrows"
    nodes = graph.findall(".//{*}node")
    for node in nodes:
        name = node.get("id")
        if name is None:
            raise InputError("a node lacks its id")
        edges.add_node(name)

    is_directed = "false" if graph.get("edgedefault") == "undirected" else "true"
    for number, edge in enumerate(graph.findall(".//{*}edge"), 1):
        source = edge.get("source")
        target = edge.get("target")
        if source is None or target is None:
            raise InputError(f"edge {number} ({source} → {target}) lacks a source or a target")
        attributes = edge_keys.values(edge)
        kind = FORWARD
        if any(len(data) for data in edge):  # yEd's drawing
            kind = _drawn_kind(edge)
            attributes.setdefault("label", _drawn_label(edge, "EdgeLabel"))
        if edge.get("directed", is_directed) in ("false", "0"):
            kind = EdgeKind.UNDIRECTED
        edges.add(source, target, attributes, number, kind)

    edges.labels = _labels(nodes, node_keys, len(edges.nodes))
    used = _NAME_ATTRIBUTES if edges.labels else ()
    unused = [name for name in node_keys.names.values() if name not in used]
    edges.ignored += named("node attribute", unused)
    return edges


def _drawn_kind(edge: Element) -> EdgeKind:
    """How yEd draws an edge. It calls every graph directed, whatever the arrows show."""
    arrows = edge.find("{*}data/*/{*}Arrows")
    if arrows is None:
        return EdgeKind.FORWARD
    at_source = arrows.get("source", "none")
    at_target = arrows.get("target", "standard")
    if at_source == at_target:
        return EdgeKind.UNDIRECTED if at_source == "none" else EdgeKind.BIDIRECTED
    return EdgeKind.BACKWARD if at_target == "none" else EdgeKind.FORWARD


def _drawn_label(element: Element, tag: str) -> str:
    """The first text that yEd shows on a node or an edge. A group's stands two levels deeper."""
    for path in ("{*}data/*/{*}", "{*}data/*/*/*/{*}"):
        for label in element.iterfind(path + tag):
            if text := (label.text or "").strip():
                return text
    return ""


def _labels(nodes: list[Element], keys: _Keys, node_count: int) -> dict[str, str]:
    """igraph and yEd number their nodes n0, n1, …, and Cytoscape by SUID, with the names aside."""
    ids = [node.get("id", "") for node in nodes]
    values = [keys.values(node) for node in nodes]
    drawn = [_drawn_label(node, "NodeLabel") for node in nodes]
    is_from_cytoscape = any("shared name" in each or "SUID" in each for each in values)
    number = r"n?\d+" if is_from_cytoscape or any(drawn) else r"n\d+"
    counting_id = re.compile(f"{number}(::{number})*")  # yEd nests them
    if not all(map(counting_id.fullmatch, ids)):
        return {}

    candidates = [[each.get(key, "") for each in values] for key in _NAME_ATTRIBUTES]
    complete = [names for names in (*candidates, drawn) if all(names) and len(names) == node_count]
    distinct = [names for names in complete if len(set(names)) == node_count]
    best = (distinct or complete or [drawn])[0]
    return dict(zip(ids, best, strict=True))
