"""JSON that lists edges: node-link data as NetworkX and D3 have it, or edge objects alone.

Links name their ends by id, or by position among the nodes.
"""

import itertools
from typing import Any

import numpy as np

from loram import InputError
from loram.graph import (
    FORWARD,
    UNDIRECTED,
    EdgeList,
    Table,
    find_column,
    is_outcome,
    may_be_empty,
    named,
    named_ends,
    side_pairs,
)
from loram.internal import ReadOptions
from loram_storage.files.arrow import from_texts
from loram_storage.files.read.failures import NotAGraph
from loram_storage.files.read.formats.json_values import Number, as_text
from loram_storage.files.read.limits import check_bytes
from loram_storage.files.read.table.cells import ArrowColumn

_LINK_KEYS = ("links", "edges")
ANY_LINKS = (*_LINK_KEYS, "adjacency")
_ID_KEYS = ("id", "key", "name")
_READ_KEYS = ("nodes", "directed", "multigraph", "options", *ANY_LINKS)


def is_node_link(value: Any) -> bool:
    """Whether a value is an object with a list of links, or NetworkX's adjacency data."""
    if not isinstance(value, dict):
        return False
    lists = {key: value[key] for key in ANY_LINKS if isinstance(value.get(key), list)}
    firsts = [links[0] for key, links in lists.items() if links and key in _LINK_KEYS]
    return bool(lists) and ("nodes" in value or any(isinstance(x, dict | list) for x in firsts))


def are_edge_objects(items: list[Any], options: ReadOptions) -> bool:
    """Whether each item is one edge, and not a node with any number of them."""
    keys = _end_keys(items[0], options) if items else None
    if keys is None or not all(isinstance(item, dict) for item in items):
        return False
    ends = [(item.get(keys[0]), item.get(keys[1])) for item in items]
    if any(map(may_be_empty, keys)) and not all(isinstance(x, str) for x in itertools.chain(*ends)):
        return False  # a root has no parent, and its record is a node's
    return all(isinstance(source, list) == isinstance(target, list) for source, target in ends)


def has_many_at_each_end(value: Any, options: ReadOptions) -> bool:
    """Whether an object has a collection under its keys for the source and for the target.

    If it is all that a file holds, it is no edge. The keys are nodes, or else a table's columns,
    which are refused.
    """
    keys = _end_keys(value, options)
    if keys is None:
        return False
    sources, targets = (value[key] for key in keys)
    if not (_is_collection(sources) and _is_collection(targets)):
        return False
    # Columns are equally long. If they name a key, as a map does, all the others must be too.
    names_a_key = any(isinstance(name, str) and name in value for name in (*sources, *targets))
    heights = {len(each) if _is_collection(each) else 1 for each in value.values()}
    are_columns = len(heights) == 1 < len(sources) if names_a_key else len(sources) == len(targets)
    if are_columns and options.layout != "adjacency":
        raise InputError(
            f"it is JSON that looks like a table with the columns {keys[0]!r} and {keys[1]!r}; "
            "write an object for each edge, as pandas does with orient='records', or pass "
            "--layout adjacency if each key is a node"
        )
    return True


def _is_collection(end: Any) -> bool:
    return isinstance(end, list) or (isinstance(end, dict) and not _end_id(end))


def table_of_objects(items: list[Any], format: str) -> Table:
    """Edge objects are a table's rows, and their keys its header."""
    keys = list(dict.fromkeys(itertools.chain.from_iterable(items)))
    check_bytes(8 * len(keys) * len(items))
    columns = [ArrowColumn(from_texts([_cell(item.get(key)) for item in items])) for key in keys]
    return Table(list(map(as_text, keys)), [*columns], np.arange(1, len(items) + 1), "edge", format)


def _cell(value: Any) -> str:
    if value is None:
        return ""
    return (isinstance(value, dict) and _end_id(value)) or as_text(value)


def from_node_link(data: dict[str, Any], options: ReadOptions) -> EdgeList:
    nodes = data.get("nodes", [])
    if not isinstance(nodes, list):
        raise NotAGraph('it is JSON with edges, but its "nodes" are not a list')
    # NetworkX says so at the top, and graphlib and graphology under "options".
    settings = data | data["options"] if isinstance(data.get("options"), dict) else data
    is_undirected = settings.get("directed") in (False, "0", "false")
    is_undirected |= settings.get("type") == "undirected"
    edges = EdgeList("node-link JSON", unit="edge", weight_names=("weight", "value"))
    _add_links(edges, _links(data, nodes, is_undirected), nodes, is_undirected, options)

    node_keys = dict.fromkeys(key for node in nodes if isinstance(node, dict) for key in node)
    used_keys = [key for key in _ID_KEYS if key in node_keys][:1]
    is_from_networkx = "directed" in data  # whose ids are the names, even if they are numbers
    if not is_from_networkx and all(map(str.isdecimal, edges.nodes)):
        for node_id, node in zip(edges.nodes, nodes, strict=False):
            if isinstance(node, dict):
                label = as_text(node.get("name") or node.get("label") or "")
                edges.labels[node_id] = label or edges.labels.get(node_id, "")
        used_keys += ["name", "label"]
    edges.ignored += named("key", [key for key in data if key not in _READ_KEYS and data[key]])
    edges.ignored += named("node attribute", [key for key in node_keys if key not in used_keys])
    return edges


def _links(data: dict[str, Any], nodes: list[Any], is_undirected: bool) -> list[Any]:
    """The links as objects, from whichever form the data has them in."""
    lists = {key: data[key] for key in _LINK_KEYS if isinstance(data.get(key), list)}
    if not lists:
        return _links_of_adjacency(data["adjacency"], nodes, is_undirected)
    key = max(lists, key=lambda key: len(lists[key]))
    if any(links and links != lists[key] for links in lists.values()):
        raise InputError('it has both "links" and "edges", and they differ; keep one list')
    links = lists[key]
    if all(isinstance(link, list) and len(link) in (2, 3) for link in links):
        return [dict(zip(("source", "target", "weight"), link, strict=False)) for link in links]
    return list(links)


def _links_of_adjacency(adjacency: list[Any], nodes: list[Any], is_undirected: bool) -> list[Any]:
    """NetworkX's adjacency data has, for each node, a list of objects with a target's id."""
    try:
        pairs = [(node["id"], x) for node, own in zip(nodes, adjacency, strict=True) for x in own]
        links = [x | {"id": None, "source": source, "target": x["id"]} for source, x in pairs]
    except (ValueError, TypeError, KeyError):
        raise NotAGraph('it is JSON whose "adjacency" is not as NetworkX writes it') from None
    # An undirected edge stands at both its ends.
    return [x for x in links if not is_undirected or as_text(x["source"]) <= as_text(x["target"])]


def _end_keys(link: Any, options: ReadOptions) -> tuple[str, str] | None:
    """The keys of a link's source and target."""
    keys = list(link) if isinstance(link, dict) else []
    if options.source_column and options.target_column:
        source = find_column(keys, options.source_column)
        target = find_column(keys, options.target_column)
        return None if source is None or target is None else (keys[source], keys[target])
    known = named_ends(keys)
    if known is None and (options.winner_column or any(map(is_outcome, keys))):
        known = next(iter(side_pairs(keys)), None)
    return None if known is None else (keys[known[0]], keys[known[1]])


def _node_id(node: Any, otherwise: str) -> str:
    if not isinstance(node, dict):
        return as_text(node)
    return next((as_text(node[key]) for key in _ID_KEYS if key in node), otherwise)


def _add_links(
    edges: EdgeList, links: list[Any], nodes: list[Any], is_undirected: bool, options: ReadOptions
) -> None:
    keys = _end_keys(links[0], options) if links else ("source", "target")
    if keys is None:
        raise InputError(
            'it is JSON whose edges have no "source" and "target"; name their keys with '
            "--source-column and --target-column"
        )
    source_key, target_key = keys
    edges.obeys_columns = True
    edges.marked_by = 'the key "directed"'
    edges.obeyed = ("directed", "undirected")
    edges.direction = f"{source_key} → {target_key}"

    ends: list[Any] = []
    for number, link in enumerate(links, 1):
        if not isinstance(link, dict) or any(link.get(key) in (None, "") for key in keys):
            raise InputError(f"edge {number} lacks its {source_key!r} or its {target_key!r}")
        ends += (link[source_key], link[target_key])
    end_ids = _add_nodes(edges, nodes, ends)

    pairs = zip(links, end_ids[::2], end_ids[1::2], strict=True)
    for number, (link, source, target) in enumerate(pairs, 1):
        for end in (source, target):
            if not end or (nodes and end not in edges.nodes):
                raise InputError(f"edge {number} names {end[:60]!r}, which is none of its nodes")
        fields = {key: x for key, x in link.items() if key not in keys and x is not None}
        attributes = {as_text(key): as_text(value) for key, value in fields.items()}
        is_line = is_undirected or link.get("directed") is False or link.get("undirected") is True
        edges.add(source, target, attributes, number, UNDIRECTED if is_line else FORWARD)


def _add_nodes(edges: EdgeList, nodes: list[Any], ends: list[Any]) -> list[str]:
    """Add the nodes, and return the id that each of the links' ends stands for."""
    ids = [_node_id(node, str(position)) for position, node in enumerate(nodes)]
    end_ids = [_end_id(end) for end in ends]
    id_at = {str(position): node_id for position, node_id in enumerate(ids)}
    has_ids = any(not isinstance(node, dict) or "id" in node for node in nodes)
    are_ids = has_ids and set(end_ids) <= set(ids)
    are_positions = all(isinstance(end, Number) and end in id_at for end in ends)
    if are_positions and not are_ids:
        edges.labels = id_at
        ids = list(id_at)
    for position, node_id in enumerate(ids):
        if edges.add_node(node_id) != position:
            raise InputError(f"two nodes have the id {node_id[:60]!r}; rename one")
    return end_ids


def _end_id(end: Any) -> str:
    """Once D3 has laid a graph out, a link's end is the node's whole object."""
    if isinstance(end, dict):
        return _node_id(end, as_text(end.get("index", "")))
    return as_text(end)
