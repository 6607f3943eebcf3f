"""DIMACS arcs: a line ``p KIND NODES ARCS``, then lines ``a FROM TO ...``, with nodes from 1.

The weight is the length (``sp``), the capacity (``max``), the cost (``min``, ``asn``), or the first
number, as in Dasdan's cycle benchmarks. Supplies and terminals are passed over. ``e`` lines are
undirected, and refused.
"""

from loram import InputError
from loram.graph import Remark
from loram_storage.files.read.formats.edges import (
    Edges,
    NotAGraph,
    lines,
    undirected,
    whole_number,
)
from loram_storage.files.read.limits import check_implied
from loram_storage.files.read.parsed import Parsed
from loram_storage.files.read_options import ReadOptions

_COLUMNS = {"max": ("capacity",), "min": ("low", "capacity", "cost"), "asn": ("cost",)}


def read(text: str, options: ReadOptions, remark: Remark) -> dict[str, Parsed]:
    content = ((i, line.split()) for i, line in lines(text, ("c", "#", "%")))
    start, (_, kind, *counts) = next(content)
    if kind in ("cnf", "wcnf"):
        raise NotAGraph("it is a DIMACS formula (p cnf), not a graph")
    nodes, arcs = (whole_number(count, 0, 10**17, start) for count in counts[:2])
    check_implied(nodes, "nodes", len(text))
    columns = _COLUMNS.get(kind, ("weight", "transit"))
    edges = Edges("DIMACS", "first node → second", weights=("weight", "cost", "capacity"))
    edges.nodes = {str(i + 1): i for i in range(nodes)}
    for i, (letter, *words) in content:
        if letter == "e" or (letter.isdecimal() and kind in ("tw", "td", "edge")):
            raise undirected(f"line {i} is an edge, not an arc ('a')")
        if letter == "n":
            continue
        if letter != "a" or not 2 <= len(words) <= 2 + len(columns):
            raise InputError(f"line {i} is not an arc: 'a from to {' '.join(columns)}'")
        u, v = (str(whole_number(word, 1, nodes, i)) for word in words[:2])
        edges.add(u, v, dict(zip(columns, words[2:], strict=False)), i)
    if len(edges.attributes) != arcs:
        raise InputError(
            f"line {start} promises {arcs:,} arcs, but it has {len(edges.attributes):,}; "
            "if none is lost, mend that line"
        )
    if kind == "min" and not (options.weight_column or options.unweighted):
        remark("took each arc's cost as its weight; --weight-column capacity takes the other")
    return {"": edges.parsed(options, remark)}
