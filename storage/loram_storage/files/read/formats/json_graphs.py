"""Which kind of graph a JSON text holds: node-link data, edge objects, or lists of dependencies."""

import json
import re
from dataclasses import replace
from typing import Any

from loram import InputError
from loram.graph import Graphs, by_graph_name, read_table
from loram.internal import ReadOptions
from loram_storage.files.read.failures import NotAGraph
from loram_storage.files.read.formats import dependencies, node_link
from loram_storage.files.read.formats.json_values import parse_values

# How JSON starts, as opposed to a table whose first name is in brackets.
_START = re.compile(r'[\[\s]*+\{\s*+"[^"]*+"\s*+:|[\[{][ \t]*+\n|\[\s*+\[|\["')
# JSON with these keys is a graph in some tool's own form.
_HAS_EDGES = re.compile(
    r'"(?:source|from)"\s*+:[^{}]{0,999}"(?:target|to)"\s*+:|"(?:edges|links|arcs)"\s*+:\s*+\[\s*+[\[{]'
    r'|"(?:parent|child)_map"\s*+:'
)
_NO_GRAPH = (
    'it is JSON, but neither node-link data ("nodes" with "links" or "edges"), nor objects with a '
    '"source" and a "target", nor names with lists of other names among them; write it in one of '
    "these forms, or name the keys with --source-column and --target-column"
)


def looks_like(head: str) -> bool:
    """A table's first name may start with a bracket, but then more follows on its line."""
    head = head.lstrip()
    if not head.startswith(("{", "[")):
        return False
    try:
        _, end = json.JSONDecoder().raw_decode(head)
    except (ValueError, RecursionError):  # damaged, or longer than the head
        return _START.match(head) is not None
    rest_of_line = head[end:].partition("\n")[0]
    return not rest_of_line.strip()


def read(text: str, options: ReadOptions) -> Graphs:
    values = list(parse_values(text))
    is_list = len(values) == 1 and isinstance(values[0], list)
    items = values[0] if is_list else values

    if items and all(map(node_link.is_node_link, items)):
        # Without any link, the nodes may list their dependencies.
        if len(items) == 1 and not any(map(items[0].get, node_link.ANY_LINKS)):
            listed = dependencies.find_dependencies(items[0].get("nodes"), options)
            if listed is not None:
                return listed.read(options)
        edge_lists = [node_link.from_node_link(item, options) for item in items]
        graphs = [edges.read(options) for edges in edge_lists]
        return by_graph_name(graphs, [None] * len(graphs))
    is_one_map = len(values) == 1 and node_link.has_many_at_each_end(values[0], options)
    if not is_one_map and node_link.are_edge_objects(items, options):
        format = "JSON" if is_list else "JSON lines"
        table = node_link.table_of_objects(items, format)
        return read_table(table, replace(options, layout="edges"))

    edges = dependencies.find_dependencies(values[0] if len(values) == 1 else values, options)
    if edges is None:
        raise _why_no_graph(text, values, options)
    # Here keys are nodes, and of a repeated one the parser has kept only the last entry.
    list(parse_values(text, refuse_repeated_keys=True))
    return edges.read(options)


def _why_no_graph(text: str, values: list[Any], options: ReadOptions) -> InputError:
    if values in ([{}], [[]]):
        return NotAGraph("it is JSON that holds nothing; check the command that wrote it")
    if _HAS_EDGES.search(text):
        return InputError(_NO_GRAPH)
    is_map = isinstance(values[0], dict) and all(isinstance(x, list) for x in values[0].values())
    if is_map and options.layout != "adjacency":
        return NotAGraph(f"{_NO_GRAPH}; if each key is a node, pass --layout adjacency")
    return NotAGraph(_NO_GRAPH)
