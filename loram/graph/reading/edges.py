"""A table with an edge in each row, of one graph or of many."""

from dataclasses import dataclass, replace

import numpy as np

from loram.core.array import Array
from loram.errors import InputError, Unclear
from loram.graph.edge_list import from_edges, numbered
from loram.graph.reading import vocabulary
from loram.graph.reading.conditions import chosen_rows
from loram.graph.reading.direction import row_ways
from loram.graph.reading.finish import finished
from loram.graph.reading.names import merged_nodes
from loram.graph.reading.numbers import fault_of, read_numbers
from loram.graph.reading.outcomes import Graphs, Parsed, Rows, counted, named
from loram.graph.reading.roles import Roles, assign_roles
from loram.graph.reading.table import Ends, Table
from loram.graph.reading.unused import is_constant_within, refuse_meaningful_columns
from loram.graph.reading.vocabulary import WORDS_FOR_NOTHING
from loram.options.reading import ReadOptions

_MIN_ADJACENCY_ROWS = 4  # in fewer, weights that are all numbers of nodes are common by chance


@dataclass(frozen=True)
class EdgeRows:
    """What each row of a table says. Nodes are numbered across all of its graphs."""

    table: Table
    roles: Roles
    ends: Ends  # a row that only names a node has it at both ends
    forward: Array  # whether the row gives an edge as it is written
    backward: Array  # and whether one turned round


def read_edges(table: Table, options: ReadOptions) -> Graphs:
    """The graphs of a table whose rows are all data."""
    table, warnings = chosen_rows(table, options)
    rows = read_rows(table, options)
    roles = rows.roles
    graph_of_row, names = _graph_names(table, roles)
    refuse_meaningful_columns(table, roles, rows.ends, graph_of_row, options)
    _refuse_targets_as_weights(rows, options)
    weights = _weights(table, roles, options)
    if names == [""]:
        return {"": _graph(rows, np.arange(table.height), weights, options, warnings)}

    others = (column for column in (roles.graph, *roles.unused) if column is not None)
    columns = {table.names[column]: table.columns[column].encoded for column in others}
    constant = {
        name: cells
        for name, cells in columns.items()
        if name and is_constant_within(cells.codes, graph_of_row)
    }
    starts = np.cumsum(np.bincount(graph_of_row))[:-1]
    graphs: Graphs = {}
    for name, own in zip(names, np.split(graph_of_row.argsort(stable=True), starts), strict=True):
        coordinates = {key: values[codes[own[0]]] for key, (codes, values) in constant.items()}
        coordinates = {key: value for key, value in coordinates.items() if value}
        try:
            parsed = _graph(rows, own, weights, options, warnings)
            graphs[name] = replace(parsed, coordinates=coordinates)
        except InputError as error:
            graphs[name] = error
    return graphs


def read_rows(table: Table, options: ReadOptions) -> EdgeRows:
    """The ends of each row, and which way it runs."""
    roles = assign_roles(table, options)
    ends = table.columns[roles.source].ends(table.columns[roles.target])
    if options.names == "merge":
        ends = merged_nodes(ends)
    lacks_source = _lacks_end(table, roles, roles.source, ends, options)
    lacks_target = _lacks_end(table, roles, roles.target, ends, options)
    if (lacks_source & lacks_target).any():
        raise _missing_name(table, lacks_source & lacks_target, "source")
    is_edge = ~(lacks_source | lacks_target)
    if not is_edge.all():
        src = np.where(lacks_source, ends.dst, ends.src)
        dst = np.where(lacks_target, src, ends.dst)
        ends = _in_order_of_appearance(Ends(src, dst, ends.labels))

    ways = row_ways(table, roles, ends, options)
    noun = "column" if table.syntax is None else "edge attribute"
    unused = [table.names[column] or column + 1 for column in roles.unused]
    obeyed = () if table.syntax is None else table.syntax.obeyed
    table = table.ignoring(named(noun, [x for x in unused if x not in obeyed]) + ways.ignored)
    return EdgeRows(table, roles, ends, ways.forward & is_edge, ways.backward & is_edge)


def _lacks_end(table: Table, roles: Roles, column: int, ends: Ends, options: ReadOptions) -> Array:
    """A root has no parent, and its row only names it. Any other missing name is a fault."""
    if table.syntax is not None:
        return np.zeros(table.height, bool)
    own, other = (ends.src, ends.dst) if column == roles.source else (ends.dst, ends.src)
    lacks: Array = own == (ends.labels.index("") if "" in ends.labels else -1)
    if not vocabulary.may_be_empty(table.names[column]):
        if lacks.any():
            raise _missing_name(table, lacks, "source" if column == roles.source else "target")
        return lacks
    if options.names == "exact":
        return lacks
    is_word = np.array([label in WORDS_FOR_NOTHING for label in ends.labels], bool)
    is_word[other] = False  # there it names a node
    says_nothing = is_word[own]
    if roles.weight is not None:
        says_nothing &= table.columns[roles.weight].holding({"", *WORDS_FOR_NOTHING})
    return lacks | says_nothing


def _missing_name(table: Table, rows: Array, role: str) -> Unclear:
    cause = f"{table.place(int(np.argmax(rows)))}: the {role} is missing"
    return Unclear(cause, "", "if a node is called NA, read the table with keep_default_na=False")


def _in_order_of_appearance(ends: Ends) -> Ends:
    """With only the nodes that the rows name."""
    src, dst, nodes = numbered(ends.src.tolist(), ends.dst.tolist())
    return Ends(src, dst, [ends.labels[node] for node in nodes])


def _graph_names(table: Table, roles: Roles) -> tuple[Array, list[str]]:
    """The number of each row's graph, and the graphs' names."""
    only_graph = np.zeros(table.height, np.int64), [""]
    if roles.graph is None:
        return only_graph
    codes, names = table.columns[roles.graph].encoded
    if table.syntax is not None and len(names) <= 1:
        return only_graph
    if not names:
        raise InputError("it has a column that names graphs, but no rows")
    if "" in names:
        raise _missing_name(table, codes == names.index(""), "graph's name")
    return codes, names


def _refuse_targets_as_weights(rows: EdgeRows, options: ReadOptions) -> None:
    """Lines such as ``1 2 3`` are just as well a node with two targets."""
    table = rows.table
    is_plain = not any(table.names) and table.width == 3 and rows.roles.weight == 2
    if not is_plain or options.layout != "auto" or options.weight_column or table.unit != "line":
        return
    if table.height < _MIN_ADJACENCY_ROWS or np.bincount(rows.ends.src).max() > 1:
        return
    cells = list(zip(*(column.texts() for column in table.columns), strict=True))
    thirds = {third for _, _, third in cells}
    are_nodes = thirds.issubset(rows.ends.labels) and not any(x[2] in x[:2] for x in cells)
    if are_nodes and 2 * len(thirds) >= table.height:  # small whole weights would repeat
        raise Unclear(
            "its third column holds numbers of nodes, and each source has one line",
            "--layout edges reads them as weights, and --layout adjacency as second targets",
        )


def _weights(table: Table, roles: Roles, options: ReadOptions) -> Array:
    """Each row's weight, which is not finite where the cell holds none."""
    if roles.weight is None:
        return np.ones(table.height)
    (weights,) = read_numbers(table, [roles.weight], options.decimal)
    if table.syntax is None or table.syntax.default_weight is None:
        return weights
    is_unset = np.isnan(weights)
    if table.names[roles.weight] == table.syntax.unset_by_zero:
        is_unset |= weights == 0
    return np.where(is_unset, table.syntax.default_weight, weights)


def _graph(
    rows: EdgeRows, own: Array, weights: Array, options: ReadOptions, warnings: list[str]
) -> Parsed:
    """The graph of the rows at the positions ``own``."""
    table = rows.table
    roles = rows.roles
    src, dst, labels = rows.ends
    if len(own) < table.height:
        src, dst, labels = _in_order_of_appearance(Ends(src[own], dst[own], labels))
    positions = own
    if not rows.forward[own].all() or rows.backward[own].any():
        edges, is_turned = np.nonzero(np.stack([rows.forward[own], rows.backward[own]], axis=1))
        src, dst = np.where(is_turned, [dst[edges], src[edges]], [src[edges], dst[edges]])
        positions = own[edges]
    weights = weights[positions]

    if roles.weight is not None and not np.isfinite(weights).all():
        edge = int(np.argmin(np.isfinite(weights)))
        codes, texts = table.columns[roles.weight].encoded
        place = f"{table.place(positions[edge])} ({labels[src[edge]]} → {labels[dst[edge]]})"
        cause = f"{place}: the weight is {fault_of(texts[codes[positions[edge]]])}"
        advice = "mend it, or pass --unweighted"
        if not any(table.names) and not texts[codes[positions[edge]]]:
            advice = "mend it, or if it is an adjacency list, pass --layout adjacency"
        raise Unclear(cause, advice, "mend it")

    # Rows that count something add up, and so do the parallel edges of a graph format.
    adds_up = roles.weight is None or roles.winner is not None or table.syntax is not None
    adds_up = adds_up or vocabulary.is_amount(table.names[roles.weight or 0])
    repeats = "error" if options.repeats == "auto" and not adds_up else options.repeats
    graph = from_edges(len(labels), src, dst, weights, labels, repeats)
    zeros = len(weights) - int(np.count_nonzero(weights))
    weight = "none, so 1" if roles.weight is None else table.described(roles.weight)
    if roles.weight is None and roles.winner is not None:
        weight = "the number of wins"
    elif len(weights) - zeros > graph.adjacency.nnz:
        weight += f", with a repeated pair's {repeats.replace('auto', 'sum')}"
    ends = roles.source, roles.target
    parsed = Parsed(
        graph,
        format=table.read_as("edge list"),
        direction=_direction_in_words(table, roles),
        weight=weight,
        ignored=(*table.ignored, *counted(zeros, "zero-weight edge")),
        warnings=tuple(warnings),
        rows=Rows(table, positions, src, dst, ends, roles.weight, roles.winner is not None),
    )
    has_arrows = roles.marks is not None or (table.syntax is not None and table.syntax.has_marks)
    return finished(parsed, options, may_hold_marks=roles.weight is not None and not has_arrows)


def _direction_in_words(table: Table, roles: Roles) -> str:
    if roles.winner is not None:
        return f"winner → loser, by {table.described(roles.winner)}"
    source, target = (table.names[i] or f"column {i + 1}" for i in (roles.source, roles.target))
    plain = f"{source} → {target}" if table.syntax is None else table.syntax.direction
    return plain if roles.marks is None else f"{plain}, or as {table.described(roles.marks)} says"
