"""Which two of some names stand for the sources and the targets."""

import itertools
from collections.abc import Sequence
from functools import lru_cache

from loram.errors import InputError
from loram.graph.reading import vocabulary
from loram.graph.reading.vocabulary import SOURCE, TARGET, Role, simplified, words

Pair = tuple[int, int]  # positions among the names

_MAX_NAMES = 200  # that are tried in pairs
PLAIN_WIDTH = 3  # a table no wider than source, target and weight has no room for measurements
_USUAL = "source:target from:to src:dst tf:target regulator:target parent:child cause:effect"
_USUAL_PAIRS = [set(pair.split(":")) for pair in _USUAL.split()]


def find_column(header: Sequence[object], name: str) -> int | None:
    """Where a name stands: as written, or else in any case and spacing."""
    for spelling in (str, simplified):
        wanted = spelling(name)
        found = [i for i, cell in enumerate(header) if spelling(cell) == wanted]
        if len(found) > 1:
            raise InputError(f"two columns are named {name!r}; rename one")
        if found:
            return found[0]
    return None


def has_usual_ends(names: Sequence[str]) -> bool:
    """Whether two names are the usual ones for the ends, which nodes hardly ever have."""
    present = set(simplified("\0".join(names[:_MAX_NAMES])).split("\0"))
    return any(map(present.issuperset, _USUAL_PAIRS))


def named_ends(names: Sequence[str]) -> Pair | None:
    """The source and the target, if the names say which is which, in any order and spelling."""
    return _named_ends(tuple(names[:_MAX_NAMES]))


@lru_cache(64)  # a header is asked about several times, and many files share it
def _named_ends(names: Sequence[str]) -> Pair | None:
    return _paired_ends(names) or _referring_ends(names)


def side_pairs(names: Sequence[str]) -> list[Pair]:
    """The pairs such as node1 and node2, or home and away, from the left."""
    pairs = itertools.permutations(range(min(len(names), 30)), 2)
    return [(i, j) for i, j in pairs if vocabulary.side_words(names[i], names[j])]


def _paired_ends(names: Sequence[str]) -> Pair | None:
    """The one pair that fits best, as ``to_node`` does with ``from_node``."""
    readings = [(i, role) for i, name in enumerate(names) for role in vocabulary.roles(name)]
    as_source = [(i, role) for i, role in readings if role.side == SOURCE]
    as_target = [(i, role) for i, role in readings if role.side == TARGET]
    pairs_by_misfit: dict[tuple[int, ...], set[Pair]] = {}
    for (source, source_role), (target, target_role) in itertools.product(as_source, as_target):
        is_wide = len(names) > PLAIN_WIDTH
        is_span = is_wide and words(names[target]) == ("end",)  # of times or positions
        if source != target and source_role.family == target_role.family and not is_span:
            misfit = _misfit(source_role, target_role, is_wide)
            if misfit is not None:
                pairs_by_misfit.setdefault(misfit, set()).add((source, target))
    if not pairs_by_misfit:
        return None
    best = pairs_by_misfit[min(pairs_by_misfit)]
    return best.pop() if len(best) == 1 else None


def _misfit(source: Role, target: Role, is_wide: bool) -> tuple[int, ...] | None:
    """How badly two roles of one family fit, where the least is best. None if they are no pair."""
    differ = sorted(source.rest) != sorted(target.rest)
    if source.noun_rank is not None and target.noun_rank is not None:
        nouns = source.noun_rank + target.noun_rank
        return 0, differ, nouns, source.family, source.word + target.word
    # Unknown words, as in from_airport, must be the same at both ends.
    if differ or (is_wide and not source.is_clear):
        return None
    return 1, not source.is_clear


def _referring_ends(names: Sequence[str]) -> Pair | None:
    """The ends in a table of nodes that has a column such as ``parent_id`` or ``depends_on``."""
    referring = [i for i, name in enumerate(names) if vocabulary.referring_side(name) is not None]
    if len(referring) != 1:
        return None
    (reference,) = referring
    others = [i for i, name in enumerate(names) if words(name) and not vocabulary.is_weight(name)]
    others.remove(reference)
    nodes = [i for i in others if vocabulary.are_nouns(words(names[i]))] or others
    if len(nodes) > 1:  # parent_id refers to id; a bare parent may refer to any of them
        nodes = [i for i in nodes if words(names[i])[-1] == words(names[reference])[-1]]
    if len(nodes) != 1:
        return None
    is_source = vocabulary.referring_side(names[reference]) == SOURCE
    return (reference, nodes[0]) if is_source else (nodes[0], reference)
