"""Tetrad's text graphs, which causal-learn prints too: ``Graph Nodes:`` and ``Graph Edges:``.

Only ``-->`` and ``<--`` have one direction; the marks of CPDAGs and PAGs are refused. After
resampling, the share of the edge's own direction is the attribute ``probability``, which is the
weight only on request. Attributes and lists of triples are passed over.
"""

import re

from loram import InputError
from loram.graph import Remark
from loram_storage.files.read.formats.edges import Edges, lines, undirected
from loram_storage.files.read.parsed import Parsed
from loram_storage.files.read_options import ReadOptions

_MARK = re.compile(r"\s([<o-]-[>o-])\s")
_SHARE = re.compile(r"\[([^\[\]]*+)\]:\s*+([\d.eE+-]++)")
_PROPERTIES = "dd", "pd", "nl", "pl"


def read(text: str, options: ReadOptions, remark: Remark) -> dict[str, Parsed]:
    edges, section, seen = Edges("Tetrad's text", "cause → effect"), "graph edges:", set()
    edges.styles = ("probability",)
    for i, line in lines(text, ("#", "//")):
        if line.endswith(":") and not _MARK.search(line):
            section = line.lower()
            if section == "graph nodes:" and section in seen:
                raise InputError(f"line {i} starts a second graph; give each its own file")
            seen.add(section)
        elif section == "graph nodes:":
            for name in line.split(";" if ";" in line else "," if "," in line else None):
                if name := name.strip():
                    edges.node(name[1:-1] if name[0] + name[-1] == "()" else name)  # a latent one
        elif section == "graph edges:":
            _add(edges, line, i)
    return {"": edges.parsed(options, remark)}


def _add(edges: Edges, line: str, i: int) -> None:
    line = re.sub(r"^\d+\.\s+", "", line)
    mark = _MARK.search(line)
    if mark is None:
        raise InputError(f"line {i} is not an edge such as '1. X1 --> X2'")
    if mark[1] not in ("-->", "<--"):
        raise undirected(f"line {i} has the edge mark {mark[1]!r}")
    left, (right, _, shares) = line[: mark.start()].strip(), line[mark.end() :].partition(" [")
    words, properties = right.split(), []
    while len(words) > 1 and words[-1] in _PROPERTIES:
        properties.append(words.pop())
    if not words or (len(words) > 1 and " ".join(words) not in edges.nodes):
        raise InputError(f"line {i}: {right[:40]!r} is none of the nodes")
    attributes = {"properties": " ".join(reversed(properties))} if properties else {}
    for kind, share in _SHARE.findall("[" + shares):
        if mark[0] in kind:
            attributes.setdefault("probability", share)
    ends = (left, " ".join(words))
    source, target = ends if mark[1] == "-->" else ends[::-1]
    edges.add(source, target, attributes, i)
