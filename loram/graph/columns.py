"""Which columns of an edge list hold the source, the target and the weight."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from loram.errors import InputError
from loram.graph.vocabulary import (
    CLEAR,
    FAMILIES,
    Role,
    is_weight,
    lone_side,
    noun_rank,
    roles,
    words,
)

_ENDS = (
    ("source", "target"),
    ("from", "to"),
    ("tf", "target"),
    ("regulatorygene", "targetgene"),
    ("gene1", "gene2"),
    ("prerootid", "postrootid"),
    ("sourcenodeid", "targetnodeid"),
    ("fromnodeid", "tonodeid"),
    ("src", "dst"),
    ("regulator", "target"),
    ("parent", "child"),
    ("cause", "effect"),
    ("winner", "loser"),
)
_MAX_WORDED = 1000  # columns; a wider table is a matrix, or names its ends exactly
_START_AND_END = next(i for i, (sources, _) in enumerate(FAMILIES) if "start" in sources)
_WEIGHTS = ("weight", "edgeweight", "importance", "syncount")


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None


def simplified(name: object) -> str:
    return re.sub(r"[\s_.-]", "", str(name)).casefold()


def find_column(header: Sequence[object], name: str) -> int | None:
    """Where a name stands: as written, or else in any case and spacing."""
    for same in (str, simplified):
        found = [i for i, cell in enumerate(header) if same(cell) == same(name)]
        if len(found) > 1:
            raise InputError(f"two columns are named {name!r}; rename one")
        if found:
            return found[0]
    return None


def edge_columns(header: Sequence[object]) -> Columns | None:
    """The columns of a header that says which end is which, in any order and spelling."""
    ends = exact_ends(header)
    if ends is None and len(header) <= _MAX_WORDED:
        names = [str(cell) for cell in header]
        ends = _paired_ends(names) or _lone_end(names)
    return None if ends is None else Columns(*ends, weight_column(header))


def exact_ends(header: Sequence[object]) -> tuple[int, int] | None:
    """The source and the target under the usual names, which are hardly ever those of nodes."""
    present = {simplified(cell) for cell in header}
    for source, target in _ENDS:
        if source in present and target in present:
            u, v = find_column(header, source), find_column(header, target)
            assert u is not None and v is not None
            return u, v
    return None


def _paired_ends(names: list[str]) -> tuple[int, int] | None:
    """The one pair of columns that fits best, as ``to_node`` does with ``from_node``."""
    found = [(i, role) for i, name in enumerate(names) for role in roles(name)][:200]
    pairs = sorted(
        (misfit, u, v)
        for u, source in found
        for v, target in found
        if (source.side, target.side) == (0, 1) and source.family == target.family and u != v
        if (misfit := _misfit(source, target, len(names))) is not None
    )
    best = {(u, v) for misfit, u, v in pairs if misfit == pairs[0][0]}
    return best.pop() if len(best) == 1 else None


def _misfit(source: Role, target: Role, width: int) -> tuple[int, ...] | None:
    alike = sorted(source.rest) == sorted(target.rest)
    u, v = noun_rank(source.rest), noun_rank(target.rest)
    vague = source.family >= CLEAR
    if u is None or v is None:
        return (2, vague) if alike and (not vague or width <= 3) else None
    if source.family == _START_AND_END and not source.rest and width > 3:
        return None  # among other columns, these are times or positions
    return not alike, u + v, source.family


def _lone_end(names: list[str]) -> tuple[int, int] | None:
    """A table of nodes, with a column such as ``parent_id`` or ``depends_on``."""
    lone = [(i, side) for i, name in enumerate(names) if (side := lone_side(name)) is not None]
    if len(lone) != 1:
        return None
    at, side = lone[0]
    others = [i for i, name in enumerate(names) if i != at and words(name) and not is_weight(name)]
    nodes = [i for i in others if noun_rank(words(names[i])) is not None] or others
    if len(nodes) > 1:  # parent_id refers to id; a bare parent may refer to any of them
        nodes = [i for i in nodes if words(names[i])[-1] == words(names[at])[-1]]
    if len(nodes) != 1:
        return None
    return (nodes[0], at) if side else (at, nodes[0])


def weight_column(header: Sequence[object]) -> int | None:
    return next((i for name in _WEIGHTS if (i := find_column(header, name)) is not None), None)


def named_weight(numeric: Sequence[object]) -> int | None:
    """Among the names of columns of numbers, the only one such as ``synapses`` or ``score``."""
    found = [i for i, name in enumerate(numeric) if is_weight(str(name))]
    return found[0] if len(found) == 1 else None
