"""JSON: node-link data as NetworkX and D3 have it, a list of edge objects, or one such a line.

Links name their ends by id or by position among the nodes. Any other JSON is refused, adjacency
and tree data included.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from loram import InputError
from loram.graph import Remark, edge_columns, find_column
from loram_storage.files.read.formats.edges import Edges, NotAGraph, keyed, undirected
from loram_storage.files.read.limits import MAX_DEPTH, check_depth
from loram_storage.files.read.parsed import Parsed
from loram_storage.files.read_options import ReadOptions

_BLANK = re.compile(r"\s*")
_OTHER = (
    'it is JSON, but neither node-link data ("nodes" with "links" or "edges") nor objects with a '
    '"source" and a "target"; write it in one of these forms, or name the keys with '
    "--source-column and --target-column"
)


class _Number(str):
    """A number as it was written."""


def read(text: str, options: ReadOptions, remark: Remark) -> dict[str, Parsed]:
    values = list(_values(text))
    listed = len(values) == 1 and isinstance(values[0], list)
    values = values[0] if listed else values
    if values and all(_links(value) is not None for value in values):
        graphs = [_node_link(value, options).parsed(options, remark) for value in values]
        return keyed(graphs, [None] * len(graphs))
    if not values:
        raise NotAGraph(_OTHER)
    edges = Edges("a JSON list of edges" if listed else "JSON lines")
    _add(edges, values, [], options)
    return {"": edges.parsed(options, remark)}


def _values(text: str) -> Iterator[Any]:
    decoder = json.JSONDecoder(parse_float=_Number, parse_int=_Number, parse_constant=_Number)
    end = 0
    while (blank := _BLANK.match(text, end)) and blank.end() < len(text):
        try:
            value, end = decoder.raw_decode(text, blank.end())
        except json.JSONDecodeError as error:
            kind = InputError if re.search('"(links|edges|source)"', text) else NotAGraph
            raise kind(f"line {error.lineno} is not well-formed JSON: {error.msg}") from None
        except RecursionError:
            check_depth(MAX_DEPTH + 1)
        yield value


def _links(value: Any) -> list[Any] | None:
    lists = (value.get(key) for key in ("links", "edges")) if isinstance(value, dict) else ()
    found = [links for links in lists if isinstance(links, list)]
    return max(found, key=len) if found and (any(found) or "nodes" in value) else None


def _text(value: Any, depth: int = 0) -> str:
    check_depth(depth)
    if isinstance(value, _Number) or (isinstance(value, str) and not depth):
        return str(value) if value.isascii() else value.encode(errors="backslashreplace").decode()
    if isinstance(value, list):
        return "[" + ", ".join(_text(item, depth + 1) for item in value) + "]"
    if isinstance(value, dict):
        pairs = (f"{_text(k, depth + 1)}: {_text(v, depth + 1)}" for k, v in value.items())
        return "{" + ", ".join(pairs) + "}"
    return _text(json.dumps(value, ensure_ascii=False))


def _id(node: Any, otherwise: str) -> str:
    if not isinstance(node, dict):
        return _text(node)
    return next((_text(node[key]) for key in ("id", "key", "name") if key in node), otherwise)


def _node_link(data: dict[str, Any], options: ReadOptions) -> Edges:
    edges, nodes = Edges("node-link JSON"), data.get("nodes", [])
    if not isinstance(nodes, list):
        raise NotAGraph(_OTHER)
    settings = data.get("options")  # where graphlib and graphology say it
    for said in data, settings if isinstance(settings, dict) else {}:
        if said.get("directed") in (False, "0", "false") or said.get("type") == "undirected":
            raise undirected('it says that it is not "directed"')
    _add(edges, _links(data) or [], nodes, options)
    if "directed" not in data and all(map(str.isdecimal, edges.nodes)):  # NetworkX's ids are names
        for name, node in zip(edges.nodes, nodes, strict=False):
            if isinstance(node, dict):
                edges.labels[name] = _text(node.get("name") or node.get("label") or "")
    return edges


def _add(edges: Edges, links: list[Any], nodes: list[Any], options: ReadOptions) -> None:
    keys = _end_keys(links[0], options) if links else ("source", "target")
    edges.unit, edges.weights, edges.direction = "edge", ("weight", "value"), " → ".join(keys)
    for i, link in enumerate(links, 1):
        if not isinstance(link, dict) or any(link.get(key) in (None, "") for key in keys):
            raise InputError(f"edge {i} lacks its {keys[0]!r} or its {keys[1]!r}")
        if link.get("directed") is False or link.get("undirected") is True:
            raise undirected(f"edge {i} says that it has no direction")
    ids = [_id(node, str(i)) for i, node in enumerate(nodes)]
    ends = [link[key] for link in links for key in keys]
    names = [_id(end, _text(end.get("index")) if isinstance(end, dict) else "") for end in ends]
    positions = {str(i): name for i, name in enumerate(ids)}
    has_ids = any(not isinstance(node, dict) or "id" in node for node in nodes)
    counted = all(isinstance(end, _Number) and end in positions for end in ends)
    if counted and not (has_ids and set(names) <= set(ids)):
        names = list(map(str, ends))
        edges.labels = positions
        ids = list(positions)
    for i, name in enumerate(ids):
        if edges.node(name) != i:
            raise InputError(f"two nodes have the id {name[:60]!r}; rename one")
    for i, link in enumerate(links):
        source, target = names[2 * i : 2 * i + 2]
        for name in source, target:
            if nodes and name not in edges.nodes:
                raise InputError(f"edge {i + 1} names {name[:60]!r}, which is none of its nodes")
        rest = {_text(k): _text(v) for k, v in link.items() if k not in keys and v is not None}
        edges.add(source, target, rest, i + 1)


def _end_keys(link: Any, options: ReadOptions) -> tuple[str, str]:
    keys = list(link) if isinstance(link, dict) else []
    if options.source_column and options.target_column:
        u, v = find_column(keys, options.source_column), find_column(keys, options.target_column)
        if u is not None and v is not None:
            return keys[u], keys[v]
    known = edge_columns(keys)
    if known is None:
        raise NotAGraph(_OTHER)
    return keys[known.source], keys[known.target]
