"""Whether the first row of an edge list names the columns, counts the rows, or is an edge."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from loram.core.array import Array
from loram.errors import Unclear
from loram.graph.marks import edge_kind
from loram.graph.reading import vocabulary
from loram.graph.reading.ends import find_column, has_usual_ends, named_ends, side_pairs
from loram.graph.reading.numbers import holds_numbers, is_number
from loram.graph.reading.outcomes import counted
from loram.graph.reading.table import Table
from loram.options.reading import ReadOptions

# Above numbers, these are weights, if bad ones, and not a column's name.
_NO_NAMES = vocabulary.WORDS_FOR_NOTHING | {"", "inf", "-inf", "True", "False", "TRUE", "FALSE"}


def is_known_header(row: Sequence[str], options: ReadOptions) -> bool:
    """Whether a row names the source and the target, in the user's words or in ours."""
    source = options.source_column
    if source is not None and not source.isdecimal():
        return find_column(row, source) is not None
    return has_usual_ends(row) or (not any(map(is_number, row)) and named_ends(row) is not None)


def with_settled_header(table: Table, options: ReadOptions) -> Table:
    """A table whose rows are all data. Its header is blank if it names nothing."""
    if table.header_place is not None and options.header == "no":
        return table.without_header()
    body = _without_repeated_header(table, options)
    is_open = table.header_place is not None and options.header == "auto"
    if is_open and not _is_header(body, options):
        return table.without_header()
    has_index = table.names[0] == ""
    if vocabulary.are_unnamed(table.names[has_index:]) and not _names_a_column(table, options):
        return replace(body, header=[""] * table.width)
    return body


def _is_header(table: Table, options: ReadOptions) -> bool:
    top = table.names
    if has_usual_ends(top) or _names_a_column(table, options):
        return True
    if table.width < 2 or not table.height:
        return is_known_header(top, options) or _names_roles(top)
    is_numeric = [holds_numbers(column) for column in table.columns]
    if any(map(is_number, top)):  # pandas calls its columns 0, 1 and 2, which is an edge too
        return top[0] == "" or (vocabulary.are_unnamed(top) and not all(is_numeric[:2]))
    if top[0] == "":
        return True

    above_numbers = [name for name, numeric in zip(top, is_numeric, strict=True) if numeric]
    if any(map(vocabulary.is_weight, above_numbers)) or _names_roles(top):
        return True
    for name, column in zip(top, table.columns, strict=True):
        is_above_arrows = column.sample and all(map(edge_kind, column.sample))
        if is_above_arrows and edge_kind(name) is None:
            return True
    nodes = _nodes(table)
    if not _NO_NAMES.issuperset(above_numbers) and nodes.isdisjoint(top[:2]):
        return True
    if not set(map(_pattern, nodes)).isdisjoint(map(_pattern, top[:2])):
        return False
    if named_ends(top) or side_pairs(top):
        return True

    # The first row shares nothing with the others, as an edge may well do that stands alone.
    is_word = list(map(vocabulary.is_header_word, top))
    are_things = all(vocabulary.are_nouns(vocabulary.words(name)) for name in top)  # user, account
    if sum(is_word) > 1 and not are_things:
        return True
    has_own_case = set(map(_case, top[:2])).isdisjoint(map(_case, nodes))
    if not above_numbers and (any(is_word) or has_own_case) and table.height > 1:
        raise Unclear(
            f"{table.unit} {table.header_place}, {', '.join(top)[:80]!r}, may be a header or "
            "an edge",
            "pass --header yes or --header no",
        )
    return False


def _names_roles(top: list[str]) -> bool:
    """Whether a row of more than two cells has the two ends, or two sides and an outcome."""
    has_result = any(map(vocabulary.is_outcome, top)) and side_pairs(top)
    return len(top) > 2 and bool(named_ends(top) or has_result)


def _names_a_column(table: Table, options: ReadOptions) -> bool:
    """Whether the user calls a column by a name, which only a header can give it."""
    chosen = options.source_column, options.weight_column, options.graph_column
    if any(name and not name.isdecimal() for name in (*chosen, options.winner_column)):
        return True
    asked_about = [condition.partition("=")[0] for condition in (*options.where, *options.ignore)]
    names = [name for name in (*asked_about, *options.ignore_column) if not name.isdecimal()]
    return not set(names).isdisjoint(table.names)


def _nodes(table: Table) -> set[str]:
    """Some of the names in the first two columns, with those of the first row if they recur."""
    top = table.names[:2]
    nodes = {name for column in table.columns[:2] for name in column.sample}
    if nodes.isdisjoint(top):
        nodes.update(x for x in top for column in table.columns[:2] if column.holding({x}).any())
    return nodes


def _pattern(name: str) -> str:
    """What a name has in common with its like: gene7 with gene12, and a with b."""
    return "a" if len(name) == 1 and name.isalpha() else re.sub(r"\d+", "0", name)


def _case(name: str) -> tuple[bool, bool]:
    return name.islower(), name.isupper()


def _without_repeated_header(table: Table, options: ReadOptions) -> Table:
    """Files that were joined repeat their header. Nodes may have a header's names too."""
    top = table.names
    if not all(top[1:]) or any(map(is_number, top)) or not table.columns[-1].is_text:
        return table
    if not table.columns[0].holding(_in_any_case(top[:30])).any():
        return table
    repeats = _rows_equal_to(table, top)
    source, target = named_ends(top) or (0, 0)
    other_end = {top[source]: top[target], top[target]: top[source]}
    swapped = _rows_equal_to(table, [other_end.get(name, name) for name in top]) & ~repeats
    if not (repeats | swapped).any():
        return table

    body = table.take(np.flatnonzero(~(repeats | swapped)))
    if table.width == 2 and (options.names == "exact" or _nodes(body).issuperset(top)):
        return table
    if swapped.any():
        raise Unclear(
            f"{table.place(int(np.argmax(swapped)))} repeats the header with its columns in "
            "another order",
            "give the joined tables one order",
        )
    return body.ignoring(counted(int(repeats.sum()), "repeated header"))


def _rows_equal_to(table: Table, row: list[str]) -> Array:
    """Which rows have these cells, in any of the usual cases."""
    pairs = zip(table.columns, row, strict=True)
    return np.all([column.holding(_in_any_case([cell])) for column, cell in pairs], axis=0)


def _in_any_case(names: list[str]) -> set[str]:
    return {case(name) for name in names for case in (str, str.lower, str.upper, str.title)}


def without_count_line(table: Table, options: ReadOptions) -> tuple[Table, ReadOptions]:
    """The table without a first line such as ``5 6``, which counts its nodes and edges.

    One that could be an edge too goes only with ``header="yes"``, which is then used up.
    """
    cells = [cell for cell in table.names if cell]
    may_count = len(cells) in (2, 3) and all(cell.isdecimal() and len(cell) < 12 for cell in cells)
    if table.header_place is None or options.header == "no" or table.height < 2 or not may_count:
        return table, options
    numbers = [int(cell) for cell in cells]
    is_square = len(set(numbers[:-1])) == 1  # of rows, columns and edges, the first two agree
    if table.height not in (numbers[0], numbers[-1]) or not is_square:
        return table, options

    columns = [column for column in table.columns if column.sample]
    if len(columns) == len(cells) and options.header == "auto":
        if not _counts_the_graph(table, numbers):
            return table, options
        raise Unclear(
            f"{table.unit} {table.header_place}, {' '.join(cells)!r}, may be an edge, or may count "
            "the nodes and the edges",
            "--header yes passes over it, and --header no keeps it",
        )
    below = replace(
        table,
        header=[column.texts(1)[0] for column in columns],
        columns=columns,
        header_place=int(table.places[0]),
    )
    below = below.take(np.arange(1, table.height)).ignoring([f"the counts {' '.join(cells)!r}"])
    counts_edges = options.layout == "auto" and below.width <= 3 and numbers[-1] != numbers[0]
    layout = "edges" if counts_edges else options.layout
    return below, replace(options, header="auto", layout=layout)


def _counts_the_graph(table: Table, numbers: list[int]) -> bool:
    """Whether the numbers are those of the nodes and edges below them, in either order."""
    names = set(table.columns[0].encoded.values) | set(table.columns[1].encoded.values)
    node_counts = {len(names)}
    if all(name.isdecimal() and len(name) < 12 for name in names):
        highest = max(map(int, names))  # numbered nodes, from 0 or from 1, may lack edges
        node_counts |= {highest, highest + 1}
    if numbers[-1] == table.height and numbers[0] >= len(names):
        return numbers[0] in node_counts or str(numbers[0]) not in names
    return len(numbers) == 2 and numbers[0] == table.height and numbers[1] in node_counts
