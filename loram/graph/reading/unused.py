"""The columns that have no role, but change what the rows mean. Each is refused."""

import re

import numpy as np

from loram.core.array import Array
from loram.errors import Unclear
from loram.graph.marks import EdgeKind, edge_kind
from loram.graph.reading import vocabulary
from loram.graph.reading.conditions import columns_asked_about
from loram.graph.reading.numbers import holds_numbers, is_number
from loram.graph.reading.outcomes import flag
from loram.graph.reading.roles import Roles, few_values
from loram.graph.reading.table import Ends, Table
from loram.options.reading import ReadOptions

_DROP = "drop it if it does not matter"
_SCORE = re.compile(r"\d{1,3} ?[-–:] ?\d{1,3}")


def refuse_meaningful_columns(
    table: Table, roles: Roles, ends: Ends, graph_of_row: Array, options: ReadOptions
) -> None:
    asked_about = columns_asked_about(table, options)
    for column in roles.unexplained:
        name = table.names[column]
        if vocabulary.is_group(name):
            _refuse_groups(table, column, roles, ends, graph_of_row)
        elif vocabulary.is_lag(name):
            _refuse_lags(table, column, is_chosen=column in asked_about)
        elif column not in asked_about and options.entries != "weights":
            _refuse_direction(table, column)
        if column not in asked_about and table.syntax is None and roles.winner is None:
            _refuse_sides(table, column, roles)
            _refuse_more_nodes(table, column, roles, options)


def is_constant_within(codes: Array, groups: Array) -> bool:
    """Whether the rows of each group have one code."""
    code_of_group = np.zeros(groups.max(initial=0) + 1, codes.dtype)
    code_of_group[groups] = codes
    return bool((code_of_group[groups] == codes).all())


def _ignoring(table: Table, column: int) -> str:
    return flag("ignore-column", table.title(column))


def _refuse_groups(table: Table, column: int, roles: Roles, ends: Ends, graphs: Array) -> None:
    """Graphs that are merged have cycles that none of them has."""
    codes, values = table.columns[column].encoded
    if is_constant_within(codes, graphs):
        return
    name = table.names[column]
    if vocabulary.may_be_evidence(name):  # it parts the rows only if a pair stands under two values
        low, high = np.sort([ends.src, ends.dst], axis=0).astype(np.int64)
        _, pairs = np.unique([graphs, low * len(ends.labels) + high], axis=1, return_inverse=True)
        if is_constant_within(codes, pairs.ravel()):
            return
    one_each = f"{flag('graph-column', name)} reads a graph for each, " * (roles.graph is None)
    example = next(filter(None, values))
    raise Unclear(
        f"{table.described(column)} sorts the edges into {len(values):,} groups, such as "
        f"{example[:40]!r}, and merging those may invent cycles",
        f"{one_each}{flag('where', f'{name}={example}')} reads one, and "
        f"{_ignoring(table, column)} merges them",
        f"choose one, call it 'graph' for project_many, or {_DROP}",
    )


def _refuse_lags(table: Table, column: int, is_chosen: bool) -> None:
    values = few_values(table, column)
    lagged = [text for text in values if text.strip("-+0.,") and text.lower() != "false"]
    if not lagged or (is_chosen and len(values) == 1):
        return
    zero = next((text for text in values if text not in lagged), None)
    at_once = flag("where", f"{table.names[column]}={zero}") + " reads the edges without one, and "
    raise Unclear(
        f"{table.described(column)} gives edges a lag, such as {lagged[0][:40]!r}, and an edge "
        "into a later time closes no cycle",
        f"{at_once if zero else ''}{_ignoring(table, column)} reads all as if they had none",
        f"choose the edges without a lag, or {_DROP}",
    )


def _refuse_direction(table: Table, column: int) -> None:
    """A column of nothing but edge marks is obeyed, so this one has something else too."""
    name = table.names[column]
    is_called_so = vocabulary.is_direction(name)
    if not is_called_so and holds_numbers(table.columns[column]):
        return
    kinds = {text: edge_kind(text, name) for text in few_values(table, column)}
    if not is_called_so and not kinds.keys().isdisjoint((">=", "<=", "==")):
        return  # comparisons, as of versions
    others = [text for text, kind in kinds.items() if kind is not EdgeKind.FORWARD]
    marks = [text for text in others if kinds[text] is not None]
    has_such_words = vocabulary.DIRECTION_VALUES.issuperset(map(str.casefold, kinds))
    if table.syntax is None:  # such as "caused by", where other rows have "causes"
        passives = [text for text in others if vocabulary.words(text)[-1:] == ("by",)]
        stems = {text[:4].casefold() for text in others if text not in passives}
        marks += [text for text in passives if text[:4].casefold() in stems]
    if marks or (others and (is_called_so or has_such_words)):
        raise Unclear(
            f"{table.described(column)} may say which way each edge runs, as with "
            f"{(marks or others)[0][:40]!r}",
            f"{_ignoring(table, column)} reads every edge from its source to its target, and "
            "--where or --ignore chooses edges by it",
            "make every edge run from its source to its target, and drop it",
        )


def _refuse_sides(table: Table, column: int, roles: Roles) -> None:
    """Beside two sides such as item_a and item_b, a column of A and B or of 2-1 has the results."""
    first, second = (table.names[end] for end in sorted([roles.source, roles.target]))
    if vocabulary.side_words(first, second) is None:
        return
    values = [text for text in few_values(table, column) if not vocabulary.is_tie(text)]
    are_sides = all(vocabulary.winning_side(text, first, second) for text in values)
    are_scores = all(map(_SCORE.fullmatch, values))
    if values and (are_scores or (are_sides and not holds_numbers(table.columns[column]))):
        as_winner = f"{flag('winner-column', table.title(column))} reads it so"
        raise Unclear(
            f"{table.described(column)} may say which side won, as with {values[0][:40]!r}",
            f"{as_winner if are_sides else 'add a column winner'}, and {_ignoring(table, column)} "
            "reads every edge from the first side to the second",
            f"put the winner's name or side in a column 'winner', or {_DROP}",
        )


def _refuse_more_nodes(table: Table, column: int, roles: Roles, options: ReadOptions) -> None:
    """A column that holds nodes may name further targets, or the winner."""
    cells = table.columns[column].sample
    sources = table.columns[roles.source].sample
    targets = table.columns[roles.target].sample
    names = {cell for cell in cells if not is_number(cell)}
    nodes = names & {*sources, *targets}
    holds_nodes = bool(nodes) and 2 * len(nodes) >= len(names) and cells not in (sources, targets)
    is_an_end = all(cell in pair for cell, *pair in zip(cells, sources, targets, strict=False))
    name = table.title(column)
    if holds_nodes and is_an_end and options.source_column is None:
        raise Unclear(
            f"{table.described(column)} names one of the two nodes of each row",
            f"{flag('winner-column', name)} reads it as the winner, from whom the edge runs, and "
            f"{_ignoring(table, column)} passes over it",
            f"call it 'winner' if the edge runs from that node, or {_DROP}",
        )
    is_unnamed = any(table.names) and not table.names[column] and bool(cells)
    if (holds_nodes or is_unnamed) and options.source_column is None:
        what = f"names of nodes, such as {min(nodes)!r}" if holds_nodes else "cells, but no name"
        raise Unclear(
            f"{table.described(column)} has {what}",
            f"if it lists more edges, give each its own row, and if not, pass "
            f"{_ignoring(table, column)}",
            f"give each edge its own row, or {_DROP}",
        )
