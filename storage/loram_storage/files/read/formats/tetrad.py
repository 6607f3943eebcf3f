"""Tetrad's text graphs, which causal-learn prints too: ``Graph Nodes:`` and ``Graph Edges:``.

``-->`` and ``<--`` are directed edges, and ``---`` is an undirected one. After resampling, the
share of the edge's own kind is the attribute ``probability``, which is the weight only on request.
"""

import re

from loram import InputError
from loram.graph import FORWARD, EdgeList, Graphs, counted, edge_kind, named
from loram.internal import ReadOptions
from loram_storage.files.read.formats.scanning import content_lines

_NODES = "graph nodes:"
_EDGES = "graph edges:"
_MARK = re.compile(r"\s([<o-]-[>o-])\s")
# As in "[X1 --> X2]:0.75".
_SHARE = re.compile(r"\[([^\[\]]*+)\]:\s*+([\d.eE+-]++)")
# Definitely or possibly direct; no or possibly a latent confounder.
_PROPERTIES = ("dd", "pd", "nl", "pl")


def read(text: str, options: ReadOptions) -> Graphs:
    edges = EdgeList("Tetrad's text", "cause → effect", passed_over={"probability"}, has_marks=True)
    has_headings = re.search(r"(?im)^\s*graph (nodes|edges):\s*$", text) is not None
    section = None if has_headings else _EDGES
    headings: list[str] = []
    lines_above = 0
    for number, line in content_lines(text, ("#", "//")):
        if line.endswith(":") and not _MARK.search(line):
            section = line.lower()
            if section == _NODES and _NODES in map(str.lower, headings):
                raise InputError(f"line {number} starts a second graph; give each its own file")
            headings.append(line)
        elif section == _NODES:
            separator = next((mark for mark in ";," if mark in line), None)
            for name in filter(None, map(str.strip, line.split(separator))):
                is_latent = name.startswith("(") and name.endswith(")")
                edges.add_node(name[1:-1] if is_latent else name)
        elif section == _EDGES or (section is None and _MARK.search(line)):
            _add_edge(edges, line, number)
        elif section is None:
            lines_above += 1
    unread = [heading for heading in headings if heading.lower() not in (_NODES, _EDGES)]
    edges.ignored += counted(lines_above, "title line") + named("section", unread)
    return edges.read(options)


def _add_edge(edges: EdgeList, line: str, number: int) -> None:
    """A line such as ``1. X1 --> X2 dd nl [X1 --> X2]:0.75;[no edge]:0.25``."""
    line = re.sub(r"^\d+\.\s+", "", line)
    mark = _MARK.search(line)
    if mark is None:
        raise InputError(f"line {number} is not an edge such as '1. X1 --> X2'")
    left = line[: mark.start()].strip()
    after_mark, _, shares = line[mark.end() :].partition(" [")

    words = after_mark.split()
    properties: list[str] = []
    while len(words) > 1 and words[-1] in _PROPERTIES:
        properties.insert(0, words.pop())
    right = " ".join(words)
    if not words or (len(words) > 1 and right not in edges.nodes):
        raise InputError(f"line {number}: {after_mark[:40]!r} is none of the nodes")
    attributes = {"properties": " ".join(properties)} if properties else {}
    for alternative, share in _SHARE.findall("[" + shares):
        if mark[0] in alternative:
            attributes.setdefault("probability", share)
    edges.add(left, right, attributes, number, edge_kind(mark[1]) or FORWARD)
