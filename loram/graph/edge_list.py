"""From a list of edges, in which pairs may repeat, to a graph."""

import itertools
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from loram.core.array import Array
from loram.errors import InputError, Unclear
from loram.graph.checks import Graph, Naming, check_size, listed_as, sorted_csr, sources

Warn = Callable[[str], None]  # takes a warning, which the caller gives to the user or drops


def numbered(
    source_names: Sequence[Hashable],
    target_names: Sequence[Hashable],
    first_names: Sequence[Hashable] = (),
) -> tuple[Array, Array, list[Any]]:
    """The ends as numbers, given in order of appearance after ``first_names``, and the names."""
    number = {name: i for i, name in enumerate(first_names)}
    names = itertools.chain.from_iterable(zip(source_names, target_names, strict=True))
    try:
        ends = np.array([number.setdefault(name, len(number)) for name in names], np.int64)
    except TypeError as error:
        raise InputError(f"a node's name must be hashable: {error}") from None
    return ends[::2], ends[1::2], list(number)


def from_edges(
    n: int,
    src: Array,
    dst: Array,
    weight: Array,
    labels: Sequence[Hashable] | None,
    repeats: str = "auto",
) -> Graph:
    """Build a graph, merging the weights of repeated pairs by the rule ``repeats``.

    The rule ``auto`` sums them, unless their signs differ.
    """
    check_size(n, len(src))
    pair = src.astype(np.int64) * n + dst
    order = np.argsort(pair)
    if not np.diff(pair[order]).all():  # Repeats have to keep their order, which is slower.
        order = np.argsort(pair, kind="stable")
    pair = pair[order]
    weight = weight[order]
    first = np.flatnonzero(np.diff(pair, prepend=-1))  # where each distinct pair starts
    if len(first) < len(pair):
        pair = pair[first]
        sizes = np.diff(first, append=len(weight))
        naming = Naming(n, None if labels is None else tuple(labels))
        if repeats in ("auto", "error"):
            cancels = (np.maximum.reduceat(weight, first) > 0) & (
                np.minimum.reduceat(weight, first) < 0
            )
            _refuse_repeats(pair[cancels], naming, " with weights of opposite signs, which cancel")
        if repeats == "error":
            _refuse_repeats(pair[sizes > 1], naming, "")
        weight = _merged(weight, first, sizes, repeats)
    src, dst = np.divmod(pair, max(n, 1))
    graph = Graph(sorted_csr(n, src, dst.astype(np.int32), weight), labels)
    return listed_as(graph, order[first][weight != 0])


def edges_as_listed(graph: Graph) -> tuple[Array, Array, Array]:
    """Each edge's source, target and weight, in the order of the list that the graph came from."""
    matrix = graph.adjacency
    order = slice(None) if graph._listed is None else np.argsort(graph._listed)
    return sources(matrix)[order], matrix.indices[order], matrix.data[order]


def _refuse_repeats(pairs: Array, naming: Naming, how: str) -> None:
    if len(pairs):
        source, target = map(naming.name, divmod(int(pairs[0]), naming.n))
        raise Unclear(
            f"it has {len(pairs):,} repeated pair(s){how}, such as {source} → {target}",
            "--repeats sum adds their weights, --repeats max keeps the strongest, and mean, first "
            "or last may be chosen too",
            "merge them first, as groupby(['source', 'target']).sum() does in pandas",
        )


def _merged(weight: Array, first: Array, sizes: Array, rule: str) -> Array:
    if rule == "first":
        return weight[first]
    if rule == "last":
        return weight[first + sizes - 1]
    if rule == "max":  # by magnitude, as everywhere else
        high = np.maximum.reduceat(weight, first)
        low = np.minimum.reduceat(weight, first)
        return np.where(high >= -low, high, low)
    with np.errstate(over="ignore"):  # Graph refuses an infinite sum, and names the edge
        total = np.add.reduceat(weight, first)
    return total / sizes if rule == "mean" else total
