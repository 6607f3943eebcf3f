"""The last steps, whatever the format: the options that concern any graph, and its symmetry."""

from dataclasses import replace

from loram.errors import InputError
from loram.graph.checks import Graph
from loram.graph.edge_list import edges_as_listed, from_edges
from loram.graph.marks import decode_marks, mark_convention
from loram.graph.reading.names import merged_nodes, refuse_misread_names
from loram.graph.reading.outcomes import Graphs, Parsed, counted
from loram.graph.reading.table import Ends
from loram.graph.symmetry import Doubt, doubt_about, has_direction, upheld
from loram.options.reading import ReadOptions


def finished(parsed: Parsed, options: ReadOptions, may_hold_marks: bool = True) -> Parsed:
    """A graph as the options say that it is meant. Call it once for each."""
    if parsed.rows is None:
        parsed = _matrix_with_options(parsed, options)
    if options.names != "exact":
        refuse_misread_names(parsed)

    is_matrix_of_pdag = options.entries == "auto" and options.pdag and parsed.rows is None
    is_said_so = options.entries == "marks" and may_hold_marks
    if options.entries == "positive":
        src, dst, weight = edges_as_listed(parsed.graph)
        kept = weight > 0
        n = parsed.graph.adjacency.shape[0]
        graph = from_edges(n, src[kept], dst[kept], weight[kept], parsed.graph.labels)
        parsed = replace(parsed, graph=graph, weight=f"{parsed.weight}, where positive")
    elif is_said_so or (is_matrix_of_pdag and mark_convention(parsed.graph)):
        parsed = _decoded(parsed, options)

    if options.transpose:
        parsed = _transposed(parsed)
    if options.strict and parsed.warnings:
        raise InputError(f"--strict allows no warning: {'. Also: '.join(parsed.warnings)}")
    return parsed


def _matrix_with_options(parsed: Parsed, options: ReadOptions) -> Parsed:
    """A list's reader has applied these options to its rows."""
    for name in "where", "ignore", "weight_column", "winner_column", "graph_column":
        if getattr(options, name):
            flag = name.replace("_", "-")
            raise InputError(f"--{flag} needs edges with columns, and this is {parsed.format}")
    if options.unweighted:
        graph = Graph(parsed.graph.adjacency != 0, parsed.graph.labels)
        parsed = replace(parsed, graph=graph, weight="1")
    if options.names != "merge" or parsed.graph.labels is None:
        return parsed
    src, dst, weight = edges_as_listed(parsed.graph)
    ends = merged_nodes(Ends(src, dst, list(parsed.graph.labels)), with_twins=False)
    if len(ends.labels) == len(parsed.graph.labels):
        return parsed
    graph = from_edges(len(ends.labels), ends.src, ends.dst, weight, ends.labels, options.repeats)
    return replace(parsed, graph=graph)


def _transposed(parsed: Parsed) -> Parsed:
    """The edges of a list keep their order, which settles ties."""
    graph = parsed.graph
    parsed = replace(parsed, direction=f"{parsed.direction}, transposed")
    if parsed.rows is None:
        return replace(parsed, graph=Graph(graph.adjacency.T, graph.labels))
    src, dst, weight = edges_as_listed(graph)
    graph = from_edges(graph.adjacency.shape[0], dst, src, weight, graph.labels)
    rows = parsed.rows._replace(src=parsed.rows.dst, dst=parsed.rows.src)
    return replace(parsed, graph=graph, rows=rows)


def _decoded(parsed: Parsed, options: ReadOptions) -> Parsed:
    graph = decode_marks(parsed.graph, pdag=options.pdag, drop_others=options.entries == "marks")
    pairs_before = parsed.graph.adjacency.nnz // 2
    pairs_after = (graph.adjacency + graph.adjacency.T).nnz // 2
    dropped = counted(pairs_before - pairs_after, "undirected, bidirected or circle edge")
    return replace(
        parsed,
        graph=graph,
        direction="by the edge marks",
        weight="1 for each edge among the marks",
        ignored=(*parsed.ignored, *dropped),
    )


def judged(
    graphs: Graphs, options: ReadOptions, is_whole_stack: bool = True, others_pass: bool = False
) -> Graphs:
    """With a refusal in place of each graph whose numbers give no direction.

    ``others_pass`` says that some graphs of the stack which are not given have one.
    """
    read = {name: parsed for name, parsed in graphs.items() if isinstance(parsed, Parsed)}
    doubts = {name: doubt for name in read if (doubt := _doubt(read[name], options))}
    if not doubts:
        return graphs
    others = (read[name].graph for name in read if name not in doubts)
    return graphs | upheld(doubts, others_pass or any(map(has_direction, others)), is_whole_stack)


def _doubt(parsed: Parsed, options: ReadOptions) -> Doubt | None:
    rows = parsed.rows
    syntax = rows and rows.table.syntax
    if options.entries != "auto" or (rows and rows.are_results) or (syntax and syntax.has_marks):
        return None  # the user or the input itself says that each edge has a direction
    return doubt_about(parsed.graph, is_matrix=rows is None, pdag=options.pdag)
