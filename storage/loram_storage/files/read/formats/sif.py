"""Cytoscape's SIF: a source, a relation and any number of targets a line, or a node alone.

Tabs separate if there are any, and otherwise spaces. A repeated entry counts once. SIF has no
weights, and no mark for direction but the relation's name.
"""

import re
from collections.abc import Iterator

from loram import InputError
from loram.graph import (
    FORWARD,
    UNDIRECTED,
    EdgeList,
    Graphs,
    is_header_word,
    is_number,
    side_pairs,
)
from loram.internal import ReadOptions
from loram_storage.files.read.formats.scanning import content_lines

# As Pathway Commons and Cytoscape define them.
_UNDIRECTED = ("in-complex-with", "interacts-with", "neighbor-of", "reacts-with", "pp", "binds")
_KNOWN_RELATION = re.compile(
    r"(?i)p[pdrm]|rc|cr|gl|mp|(activat|inhibit|(up|down)?-?regulat|phosphorylat)(es|s|ion)"
    r"|binds|represses|controls-[a-z-]+|(interacts|reacts|in.complex).with|is_a|part_of"
)


def is_stated(sample: list[str], has_sif_ending: bool) -> bool:
    """Whether the ending or the relations say so. Under a header, the lines are a table's."""
    rows = [row for row in _rows(sample) if len(row) > 1]
    full_rows = [row for row in rows if len(row) > 2]
    if 2 * len(full_rows) <= len(rows) or all(map(is_header_word, rows[0])):
        return False
    if side_pairs(rows[0]) and not _KNOWN_RELATION.fullmatch(rows[0][1]) and len(rows[0][0]) > 3:
        return False  # a header of two sides
    if all(is_number(row[2]) and not is_number(row[0]) for row in full_rows[-20:]):
        return False  # weights
    return has_sif_ending or all(_KNOWN_RELATION.fullmatch(row[1]) for row in full_rows)


def read(text: str, options: ReadOptions) -> Graphs:
    edges = EdgeList("SIF", "first name → those after the relation", marked_by="its relation")
    lines = list(content_lines(text, "#" if options.comments else ()))
    if options.header == "yes" and lines:
        edges.ignored.append(f"the header {lines.pop(0)[1][:40]!r}")
    attributes_of: dict[str, dict[str, str]] = {}  # shared by the edges of a relation
    seen = set()
    for (number, _), (source, *rest) in zip(lines, _rows([x for _, x in lines]), strict=True):
        edges.add_node(source)
        if len(rest) == 1:
            raise InputError(
                f"line {number} has two names; SIF needs a source, a relation and a target"
            )
        for target in rest[1:]:
            relation = rest[0]
            attributes = attributes_of.setdefault(relation, {"relation": relation})
            kind = UNDIRECTED if relation in _UNDIRECTED else FORWARD
            if (source, relation, target) not in seen:
                seen.add((source, relation, target))
                edges.add(source, target, attributes, number, kind)
    if all(re.fullmatch(r"[-+]?1(\.0*)?", relation) for relation in attributes_of):
        edges.passed_over.add("relation")  # signs, which would make every edge weigh 1 anyway
    return edges.read(options)


def _rows(lines: list[str]) -> Iterator[list[str]]:
    separator = "\t" if any("\t" in line for line in lines) else None
    return (list(filter(None, map(str.strip, line.split(separator)))) for line in lines)
