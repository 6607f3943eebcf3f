"""Which columns of an edge list hold the source, the target and the weight."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from loram.errors import InputError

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
    """The columns of a header in one of the known spellings."""
    present = {simplified(cell) for cell in header}
    for source, target in _ENDS:
        if source in present and target in present:
            u, v = find_column(header, source), find_column(header, target)
            assert u is not None and v is not None
            return Columns(u, v, weight_column(header))
    return None


def weight_column(header: Sequence[object]) -> int | None:
    return next((i for name in _WEIGHTS if (i := find_column(header, name)) is not None), None)
