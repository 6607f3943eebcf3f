"""DIMACS arcs: a line ``p KIND NODES ARCS``, then lines ``a FROM TO ...``, with nodes from 1.

The weight is the length (``sp``), the capacity (``max``), the cost (``asn``), or the first
number, as in Dasdan's cycle benchmarks. For ``min``, the user chooses. Supplies and terminals are
ignored. ``e`` lines are undirected.
"""

from loram import InputError
from loram.graph import FORWARD, UNDIRECTED, EdgeList, Graphs, counted
from loram.internal import ReadOptions, Unclear
from loram_storage.files.read.failures import NotAGraph
from loram_storage.files.read.formats.scanning import MAX_COUNT, content_lines, to_int
from loram_storage.files.read.limits import check_implied

# What follows an arc's ends, by the kind of problem.
_COLUMNS = {"max": ("capacity",), "min": ("low", "capacity", "cost"), "asn": ("cost",)}
_OTHER_COLUMNS = ("weight", "transit")
# In these kinds, as PACE writes them, an undirected edge is a line of two bare numbers.
_BARE_EDGE_KINDS = ("tw", "td", "edge")
_KINDS = {"a": FORWARD, "e": UNDIRECTED}


def read(text: str, options: ReadOptions) -> Graphs:
    lines = content_lines(text, ("c", "#", "%"))
    problem_line, problem = next(lines)  # which its signature has seen
    words = problem.split()
    kind = words[1]
    if kind in ("cnf", "wcnf"):
        raise NotAGraph("it is a DIMACS formula (p cnf), not a graph")
    node_count = to_int(words[2], 0, MAX_COUNT, problem_line)
    arc_count = to_int(words[3], 0, MAX_COUNT, problem_line)
    check_implied(node_count, "nodes", len(text))

    edges = EdgeList("DIMACS", "first node → second", marked_by="its 'e' in place of 'a'")
    columns = _COLUMNS.get(kind, _OTHER_COLUMNS)
    edges.weight_names = columns[:1]
    edges.number_nodes(node_count)
    node_lines = 0
    for number, line in lines:
        is_bare = line[0].isdecimal() and kind in _BARE_EDGE_KINDS
        letter, *words = ["e", *line.split()] if is_bare else line.split()
        if letter == "n":
            node_lines += 1
            continue
        if letter not in _KINDS or not 2 <= len(words) <= 2 + len(columns):
            raise InputError(f"line {number} is not an arc: 'a from to {' '.join(columns)}'")
        source = to_int(words[0], 1, node_count, number)
        target = to_int(words[1], 1, node_count, number)
        attributes = dict(zip(columns, words[2:], strict=False))
        edges.add(str(source), str(target), attributes, number, _KINDS[letter])
    edges.ignored += counted(node_lines, "supply or terminal line")

    if kind == "min" and not (options.weight_column or options.unweighted):
        raise Unclear(
            "its arcs have a cost and a capacity",
            "pass --weight-column cost, --weight-column capacity or --unweighted",
        )
    listed = len(edges.attributes)
    graphs = edges.read(options)  # An undirected file's count often takes each edge twice.
    if listed != arc_count:
        raise InputError(
            f"line {problem_line} promises {arc_count:,} arcs, but it has {listed:,}; if none is "
            "lost, mend that line"
        )
    return graphs
