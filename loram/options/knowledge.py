"""Checking the options that name nodes: ``required``, ``forbidden``, its groups, and ``tiers``.

Names are compared as text, since the name 7 and the text "7" stand for the same node. Each option
is sorted where its order means nothing, so that equal options are equal however they were given.
"""

import graphlib
import itertools
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

from loram.errors import InputError

Edges = tuple[tuple[Any, Any], ...]
Nodes = tuple[Any, ...]
Groups = tuple[tuple[Nodes, Nodes], ...]
Tiers = tuple[Nodes, ...]


def checked_edges(option: str, edges: Any) -> Edges:
    """Distinct (source, target) pairs in a fixed order, from any pairs or a Boolean matrix."""
    if edges is None:
        return ()
    is_mask = hasattr(edges, "tocoo") or getattr(edges, "dtype", None) == "bool"
    if is_mask:
        edges = zip(*edges.nonzero(), strict=True)
    if not _is_collection(edges):
        raise InputError(f"{option} must be a list of (source, target) pairs, not {edges!r}")
    return tuple(sorted({_checked_edge(option, edge) for edge in edges}, key=repr))


def _checked_edge(option: str, edge: Any) -> tuple[Any, Any]:
    has_order = _is_collection(edge) and not isinstance(edge, Set | Mapping)
    try:
        source, target = map(_plain, edge if has_order else ())
        hash((source, target))
    except (TypeError, ValueError):
        raise InputError(f"{option} must hold (source, target) pairs, not {edge!r}") from None
    return source, target


def checked_groups(groups: Any) -> Groups:
    """Distinct (sources, targets) pairs in a fixed order."""
    if groups is None:
        return ()
    shape = "forbidden_groups must hold (sources, targets) pairs, each a list of nodes"
    if not _is_collection(groups):
        raise InputError(f"{shape}, not {groups!r}")
    checked = set()
    for group in groups:
        is_pair = isinstance(group, Sequence) and len(group) == 2
        if not (is_pair and all(map(_is_collection, group))):
            raise InputError(f"{shape}, not {group!r}")
        sources, targets = group
        checked.add((_checked_nodes("a group", sources), _checked_nodes("a group", targets)))
    return tuple(sorted(checked, key=repr))


def _checked_nodes(subject: str, nodes: Iterable[Any]) -> Nodes:
    try:
        return tuple(sorted({_plain(name) for name in nodes}, key=repr))
    except TypeError:  # a name cannot be hashed
        raise InputError(f"{subject} must hold names of nodes, not {nodes!r}") from None


def checked_tiers(tiers: Any) -> Tiers:
    """The tiers that have a name, if there are two, each with its names in a fixed order."""
    if tiers is None:
        return ()
    shape = "a list of tiers in order, each a list of nodes, as in [['age', 'sex'], ['cancer']]"
    if not _is_collection(tiers) or isinstance(tiers, Set | Mapping):
        raise InputError(f"tiers must be {shape}, not {tiers!r}")
    checked = []
    tier_of: dict[str, int] = {}
    for number, tier in enumerate(tiers, start=1):
        if not _is_collection(tier):
            raise InputError(f"tiers must be {shape}, but tier {number} is {tier!r}")
        names = _checked_nodes(f"tier {number}", tier)
        for name in names:
            first = tier_of.setdefault(str(name), number)
            if first != number:
                raise InputError(
                    f"{name!r} is in tier {first} and in tier {number}; a node has one tier at most"
                )
        checked.append(names)
    if len(checked) == 1:
        raise InputError(
            "one tier alone rules nothing out, since a node in no tier may stand anywhere; put the "
            "nodes that come before or after it in a second tier"
        )
    with_names = tuple(filter(None, checked))
    return with_names if len(with_names) > 1 else ()


def edge_texts(edges: Iterable[tuple[Any, Any]]) -> set[tuple[str, str]]:
    return {(str(source), str(target)) for source, target in edges}


def forbidden_among(
    edges: Iterable[tuple[Any, Any]], forbidden: Edges, groups: Groups
) -> set[tuple[str, str]]:
    """Those of some edges that are forbidden, singly or by a group, with their ends as text."""
    texts = edge_texts(edges)
    found = texts & edge_texts(forbidden)
    for group_sources, group_targets in groups:
        sources = set(map(str, group_sources))
        targets = set(map(str, group_targets))
        found |= {(u, v) for u, v in texts if u in sources and v in targets}
    return found


def check_agreement(required: Edges, forbidden: Edges, groups: Groups, tiers: Tiers) -> None:
    """Raise ``InputError`` if the knowledge rules out a required edge, or a path of them."""
    conflicts = forbidden_among(required, forbidden, groups)
    if conflicts:
        source, target = min(conflicts)
        raise InputError(
            f"the edge {source} → {target} is both required and forbidden; drop one of the two"
        )
    if required and tiers:
        _refuse_path_back(required, tiers)


def _refuse_path_back(required: Edges, tiers: Tiers) -> None:
    """With each tier between two boundaries, which are numbers, a path back closes a cycle."""
    precedence = graphlib.TopologicalSorter[str | int]()
    for source, target in required:
        precedence.add(str(target), str(source))
    for boundary, tier in enumerate(tiers):
        for name in tier:
            precedence.add(str(name), boundary)
            precedence.add(boundary + 1, str(name))
    try:
        precedence.prepare()
    except graphlib.CycleError as error:
        steps = list(itertools.pairwise(error.args[1]))
        edges = [f"{u} → {v}" for u, v in steps if isinstance(u, str) and isinstance(v, str)]
        if len(edges) < len(steps):  # a cycle of required edges alone is refused with its graph
            raise InputError(
                f"requiring {', '.join(edges)} leads back to an earlier tier; require less, or "
                "change the tiers"
            ) from None


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _plain(node: Any) -> Any:
    """A NumPy scalar as Python's own, which JSON can hold."""
    is_numpy_scalar = getattr(node, "ndim", None) == 0
    return node.item() if is_numpy_scalar else node
