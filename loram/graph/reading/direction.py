"""Which way each row of an edge list runs: by its mark, or from the winner to the loser."""

import re
from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.errors import InputError, Unclear
from loram.graph.marks import EdgeKind, edge_kind, mark_refusal
from loram.graph.reading import vocabulary
from loram.graph.reading.outcomes import counted, flag
from loram.graph.reading.roles import Roles
from loram.graph.reading.table import Ends, Table, as_text
from loram.options.reading import ReadOptions

# As SNAP's files say it in a comment, and KONECT's with "% sym".
_SAYS_UNDIRECTED = re.compile(r"(?i)(?<!not )\bundirected\b|^%\s*sym\b")


class Ways(NamedTuple):
    """For each row, whether it gives an edge as written and one turned round. It may give both."""

    forward: Array
    backward: Array
    ignored: list[str]


def undirected_remark(table: Table) -> str | None:
    """The title or comment that calls the graph undirected."""
    lines = (line.strip()[:200] for line in table.remarks)
    return next((f"the line {x[:80]!r}" for x in lines if _SAYS_UNDIRECTED.search(x)), None)


def row_ways(table: Table, roles: Roles, ends: Ends, options: ReadOptions) -> Ways:
    if roles.winner is not None:
        return _from_the_winner(table, roles, roles.winner, ends)
    forward = np.ones(table.height, bool)
    backward = np.zeros(table.height, bool)
    ignored: list[str] = []
    if options.entries == "weights":
        return Ways(forward, backward, ignored)

    for kind, rows, where in _marked_rows(table, roles):
        if kind is EdgeKind.UNDIRECTED and options.pdag:
            backward[rows] = True
        elif kind is EdgeKind.BACKWARD:
            forward[rows] = False
            backward[rows] = True
        elif options.entries == "marks":
            forward[rows] = False
            ignored += counted(len(rows), f"{kind.name.lower()} edge")
        else:
            raise mark_refusal(where, kind)
    return Ways(forward, backward, ignored)


def _marked_rows(table: Table, roles: Roles) -> list[tuple[EdgeKind, Array, str]]:
    """The rows that do not simply run forward, by their kind, with what says so."""
    found = []
    remark = undirected_remark(table)
    if remark is not None and table.height:
        where = f"{remark} describes each edge"
        found.append((EdgeKind.UNDIRECTED, np.arange(table.height), where))
    if table.syntax is not None and table.syntax.marks is not None:
        marks = table.syntax.marks.listed()
        for kind in EdgeKind:
            if kind in marks:
                rows = np.flatnonzero([mark is kind for mark in marks])
                where = f"{table.place(rows[0])} has an edge (see {table.syntax.marked_by})"
                found.append((kind, rows, where))
    if roles.marks is not None:
        codes, texts = table.columns[roles.marks].encoded
        for code, text in enumerate(texts):
            stated = edge_kind(text, table.names[roles.marks])
            if stated is not None and stated is not EdgeKind.FORWARD:
                rows = np.flatnonzero(codes == code)
                where = f"{table.place(rows[0])} has {text!r} in {table.described(roles.marks)}"
                found.append((stated, rows, where))
    return found


def _from_the_winner(table: Table, roles: Roles, winner: int, ends: Ends) -> Ways:
    """A winner is given by its name or by its side. A tie, or an empty cell, is no edge."""
    codes, texts = table.columns[winner].encoded
    node_of = {as_text(label).removesuffix(".0"): node for node, label in enumerate(ends.labels)}
    node = np.array([node_of.get(text.removesuffix(".0"), -1) for text in texts], int)[codes]
    by_name = np.select([node == ends.src, node == ends.dst], [1, -1], 0)

    first, second = sorted([roles.source, roles.target])
    sides = [vocabulary.winning_side(x, table.names[first], table.names[second]) for x in texts]
    by_side = np.array(sides, int)[codes] * (1 if first == roles.source else -1)
    is_tie = np.array([vocabulary.is_tie(text) for text in texts], bool)[codes]

    all_are_names = ((by_name != 0) | is_tie).all()
    outcome = by_name if all_are_names else np.where(by_side != 0, by_side, by_name)
    unknown = np.flatnonzero((outcome == 0) & ~is_tie)
    if texts == [""]:
        raise InputError(f"{table.described(winner)} is empty, so no row has a winner")
    if len(unknown):
        text = texts[codes[unknown[0]]]
        raise Unclear(
            f"{table.place(unknown[0])} has {text[:40]!r} in {table.described(winner)}, which is "
            f"not the name of either side, nor {table.title(first)!r}, {table.title(second)!r} or "
            "'tie'",
            f"write the winner so, or pass {flag('ignore-column', table.title(winner))} if the "
            "column does not say who won",
            "write the winner so, or drop the column if it does not say who won",
        )
    return Ways(outcome > 0, outcome < 0, counted(int((outcome == 0).sum()), "tie"))
