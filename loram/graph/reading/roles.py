"""What each column of an edge list is for, as its header and the options state it."""

import re
from dataclasses import dataclass

from loram.errors import InputError, Unclear
from loram.graph.marks import EdgeKind, edge_kind
from loram.graph.reading import vocabulary
from loram.graph.reading.conditions import column_position, columns_asked_about
from loram.graph.reading.ends import PLAIN_WIDTH, Pair, named_ends, side_pairs
from loram.graph.reading.numbers import holds_numbers, is_number
from loram.graph.reading.outcomes import flag
from loram.graph.reading.table import Table
from loram.graph.reading.vocabulary import SOURCE, TARGET
from loram.options.reading import ReadOptions

_MAX_KINDS = 30  # a column with more distinct values in its sample holds no marks
_NAME_THE_ENDS = "name the columns source, target and weight"
_WITH_A_UNIT = re.compile(r"[$€£][\d.,]+|-?[\d.,]+ ?[%€a-zA-Z]{1,3}")
_YEAR_OR_UNIX_TIME = re.compile(r"(19|20)\d\d|[89]\d{8}|1\d{9}|1\d{12}")


@dataclass(frozen=True)
class Roles:
    """The position of each column that is used, and of those that are not."""

    source: int  # or the first side of a match
    target: int
    weight: int | None
    marks: int | None  # which says how each row runs
    winner: int | None
    graph: int | None
    unused: tuple[int, ...]
    unexplained: tuple[int, ...]  # those of the unused that neither user nor format sets aside


def assign_roles(table: Table, options: ReadOptions) -> Roles:
    """Give each column its role. Ends or a weight that nothing states are refused."""
    names = table.names
    source = _chosen(table, options.source_column, "source") if table.syntax is None else 0
    target = _chosen(table, options.target_column, "target") if table.syntax is None else 1
    weight = _chosen(table, options.weight_column, "weight")
    winner = _chosen(table, options.winner_column, "winner")
    graph = _chosen(table, options.graph_column, "graph")
    if source is not None and source == target:
        raise InputError("--source-column and --target-column name the same column")
    taken = {source, target, weight, winner, graph, *_set_aside(table, options)}
    free = [column for column in range(table.width) if column not in taken]
    if graph is None:
        graph = next((column for column in free if vocabulary.is_graph_name(names[column])), None)
        free = [column for column in free if column != graph]

    if source is None or target is None:
        source, target = _ends(table, free, options)
    free = [column for column in free if column not in (source, target)]
    if winner is None and table.syntax is None:
        winner = _winner(table, free, (source, target))
    may_be_marks = (column for column in free if names[column] != "weight")
    marks = next((column for column in may_be_marks if _holds_marks(table, column)), None)
    if options.entries == "weights" or winner is not None:
        marks = None
    free = [column for column in free if column not in (winner, marks)]
    if weight is None and not options.unweighted:
        weight = _weight(table, free, options, counts_wins=winner is not None)
    if weight is not None and vocabulary.is_p_value(names[weight]):
        raise _p_value_refusal(table, weight)

    used = source, target, weight, marks, winner, graph
    unused = tuple(column for column in range(table.width) if column not in used)
    unexplained = tuple(column for column in free if column != weight)
    return Roles(source, target, weight, marks, winner, graph, unused, unexplained)


def few_values(table: Table, column: int) -> list[str]:
    """A column's distinct values, or just some if there are many."""
    values = list(dict.fromkeys(table.columns[column].sample))
    if len(values) > _MAX_KINDS:
        return values
    return [text for text in table.columns[column].encoded.values if text]


def ends_flags(table: Table, source: int, target: int) -> str:
    source_flag = flag("source-column", table.title(source))
    return f"{source_flag} {flag('target-column', table.title(target))}"


def _chosen(table: Table, wanted: str | None, role: str) -> int | None:
    position = None if wanted is None else column_position(table.names, wanted)
    if wanted is not None and position is None and (table.height or table.syntax is None):
        has = f"it has no column or attribute {wanted!r}, only {table.names[:12]}"
        raise Unclear(has, f"mend --{role}-column", f"mend {role}=")
    return position


def _set_aside(table: Table, options: ReadOptions) -> list[int | None]:
    """The columns that the user or the format says do not matter, and those that count the rows."""
    names = table.names
    columns = [column_position(names, name) for name in options.ignore_column]
    if table.syntax is not None:
        aside = {*table.syntax.passed_over, *table.syntax.obeyed}
        return columns + [i for i, name in enumerate(names) if name in aside]
    if any(names) and table.width > 2 and names[0] in ("", "Unnamed: 0", "index"):
        return columns + [0] + [i for i, name in enumerate(names) if name == "Unnamed: 0"]
    has_one_more_column = table.width == PLAIN_WIDTH + 1
    counts_rows = has_one_more_column and vocabulary.are_unnamed(table.columns[0].sample)
    if counts_rows and holds_numbers(table.columns[1]):  # from 1, it may well number the sources
        counts_rows = table.columns[0].sample[0] == "0" and table.format != "space-separated"
    return [*columns, 0] if counts_rows and not any(names) else columns


def _ends(table: Table, free: list[int], options: ReadOptions) -> Pair:
    """By the words of the header, or else by their order in a plain list."""
    names = [name if column in free else "" for column, name in enumerate(table.names)]
    stated = named_ends(names)
    if stated is not None:
        return stated
    pairs = side_pairs(names)
    texts = [column for column in free if pairs and not holds_numbers(table.columns[column])]
    # Numbers that stand after a column of names, as in name, x, y, describe that.
    pairs = [pair for pair in pairs if pair[0] in texts] or [
        pair for pair in pairs if pair[0] < min(texts, default=table.width)
    ]
    names_an_end = any(vocabulary.own_side(name) is not None for name in names)
    if pairs and (not names_an_end or any(map(vocabulary.is_outcome, names))):
        return pairs[0]

    nodes = _columns_of_nodes(table, free, options)
    nodes = [column for column in nodes if vocabulary.usual_weight([names[column]]) is None]
    if len(nodes) != 2:
        raise _no_ends(table, nodes)
    first, second = nodes
    sides = vocabulary.own_side(names[first]), vocabulary.own_side(names[second])
    is_contested = any(vocabulary.is_contested(names[column]) for column in nodes)
    if is_contested or sides in ((SOURCE, SOURCE), (TARGET, TARGET)):
        raise Unclear(
            f"its header does not say whether edges run from {names[first]!r} or from "
            f"{names[second]!r}",
            f"pass {ends_flags(table, first, second)}, or {ends_flags(table, second, first)}",
            _NAME_THE_ENDS,
        )
    if not any(names):
        _refuse_other_order(table, first, second)
    if sides == (None, None) and len(free) > PLAIN_WIDTH and not options.unweighted:
        raise _no_ends(table, free)
    return (second, first) if sides[0] == TARGET or sides[1] == SOURCE else (first, second)


def _refuse_other_order(table: Table, first: int, second: int) -> None:
    """A comment may name the target first. "to" and "from" are too common in prose to count."""
    for line in table.remarks:
        ends = [word for word in vocabulary.words(line) if vocabulary.own_side(word) is not None]
        if len(ends) == 2 and ends[0] != "to" and named_ends(ends) == (1, 0):
            raise Unclear(
                f"the line {line[:80]!r} may say that the targets stand first",
                f"pass {ends_flags(table, second, first)}, or {ends_flags(table, first, second)}",
            )


def _columns_of_nodes(table: Table, free: list[int], options: ReadOptions) -> list[int]:
    """Set aside, for as long as more than two are left, the columns least likely to hold nodes."""
    names = table.names
    asked_about = columns_asked_about(table, options)
    unlikely = [
        lambda column: _holds_marks(table, column),
        lambda column: vocabulary.is_no_end(names[column]),
        lambda column: column in asked_about and column > free[1],
        lambda column: bool(names[column]) and holds_numbers(table.columns[column]),
        lambda column: vocabulary.is_group(names[column]) or vocabulary.is_outcome(names[column]),
    ]
    nodes = free
    for is_unlikely in unlikely:
        if len(nodes) > 2:
            left = [column for column in nodes if not is_unlikely(column)]
            nodes = left if len(left) >= 2 else nodes
    if len(nodes) < PLAIN_WIDTH or vocabulary.may_be_empty(names[nodes[2]]):  # id, name, parent
        return nodes
    is_plain = len(nodes) == PLAIN_WIDTH and any(map(is_number, table.columns[nodes[2]].sample))
    return nodes[:2] if is_plain or options.unweighted else nodes


def _no_ends(table: Table, columns: list[int]) -> Unclear:
    if len(columns) < 2:
        cause = "it has one column of nodes, and an edge needs two"
        return Unclear(cause, "if the delimiter is unusual, pass --delimiter", _NAME_THE_ENDS)
    if any(table.names):
        return Unclear(
            f"cannot tell from its header which of the columns {table.names[:12]} hold the edges",
            "name them with --source-column and --target-column, and a column that says who won "
            "with --winner-column; a matrix needs a file of its own, and one column of names",
            f"{_NAME_THE_ENDS}, or give a matrix the same index as columns",
        )
    return Unclear(
        f"cannot tell what its {table.width} columns mean, since it has no known header, and is "
        "neither a plain list of source, target and weight nor a square matrix",
        "--source-column and --target-column take two columns by number, --layout adjacency reads "
        "a node and then its targets on each line, --layout sif reads a source, a relation and "
        "targets, and --header yes takes the first row as names",
        _NAME_THE_ENDS,
    )


def _winner(table: Table, free: list[int], ends: Pair) -> int | None:
    """The column that says which side won. Two sides without one give no direction."""
    names = table.names
    sides = vocabulary.side_words(names[min(ends)], names[max(ends)])
    are_directed = named_ends([names[column] for column in ends]) is not None
    scores = side_pairs([name if column in free else "" for column, name in enumerate(names)])
    for column in free:
        is_outcome = vocabulary.is_outcome(names[column]) and not are_directed
        if vocabulary.is_winner(names[column]) or (is_outcome and column not in sum(scores, ())):
            return column
    has_scores = any(vocabulary.is_score(names[column]) for column, _ in scores)
    if sides is not None and (has_scores or ":".join(sides) in vocabulary.OPPONENTS):
        raise Unclear(
            f"{names[ends[0]]!r} and {names[ends[1]]!r} are the two sides of a match, and no "
            "column is known to hold the winner",
            "--winner-column names one that has the winner's name or side; add one if it has none",
            "add a column 'winner' with the winner's name or side",
        )
    return None


def _holds_marks(table: Table, column: int) -> bool:
    name = table.names[column]
    first = "".join(table.columns[column].texts(1))
    if first and edge_kind(first, name) is None:
        return False
    kinds = {edge_kind(text, name) for text in few_values(table, column)}
    return bool(kinds) and kinds.issubset(EdgeKind)


def _weight(table: Table, free: list[int], options: ReadOptions, counts_wins: bool) -> int | None:
    """The column that is called a weight, or the third of a plain list without a header."""
    names = table.names
    free_names = [names[column] for column in free]
    own_names = table.syntax.weight_names if table.syntax else ()
    for name in (*own_names, vocabulary.usual_weight(free_names)):
        if name in free_names:
            return free[free_names.index(name)]
    numeric = [column for column in free if holds_numbers(table.columns[column])]
    numeric += [column for column in free if _holds_spelt_weights(table, column)]
    called_so = [column for column in numeric if vocabulary.is_weight(names[column])]
    if counts_wins:
        called_so = [column for column in called_so if vocabulary.is_amount(names[column])]
    if len(called_so) == 1 or counts_wins:
        return called_so[0] if called_so else None

    asked_about = columns_asked_about(table, options)
    numeric = [column for column in numeric if column not in asked_about]
    if not any(names) and free == [table.width - 1] and asked_about.isdisjoint(free):
        cells = table.columns[free[0]].sample
        if len(set(cells)) > 1 and all(map(_YEAR_OR_UNIX_TIME.fullmatch, cells)):
            as_weights = flag("weight-column", table.title(free[0]))
            raise Unclear(
                f"{table.described(free[0])} may hold times and not weights, as with {cells[0]}",
                f"pass --unweighted, or {as_weights} to take those",
                _NAME_THE_ENDS,
            )
        return free[0]
    p_values = [column for column in numeric if vocabulary.is_p_value(names[column])]
    offered = called_so or [i for i in numeric if not vocabulary.is_no_weight(names[i])]
    if offered:
        first = table.title(offered[0])
        others = f", as do {[table.title(i) for i in offered[1:12]]}" if offered[1:] else ""
        raise Unclear(
            f"nothing says what the weight is, but {table.described(offered[0])} holds numbers"
            + others,
            f"pass {flag('weight-column', first)} to take those, or --unweighted",
            f"pass weight={first!r} to take those, or give every edge the weight 1",
        )
    if p_values:
        raise _p_value_refusal(table, p_values[0])
    return None


def _holds_spelt_weights(table: Table, column: int) -> bool:
    """As a strength of 30% is, or FALSE under "present". To ignore those would change the graph."""
    name = table.names[column]
    if vocabulary.is_presence(name):
        return "false" in map(str.lower, few_values(table, column))
    cells = table.columns[column].sample if vocabulary.is_weight(name) else []
    return bool(cells) and all(map(_WITH_A_UNIT.fullmatch, cells))


def _p_value_refusal(table: Table, column: int) -> Unclear:
    return Unclear(
        f"{table.described(column)} {vocabulary.HOLDS_P_VALUES}",
        "pass --unweighted, or add a column 'weight', such as their negative logarithms",
        "drop it, or add a 'weight', such as their negative logarithms",
    )
