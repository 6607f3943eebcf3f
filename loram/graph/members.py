"""The graphs of a collection, as ``project_many`` and ``consensus`` take it."""

import functools
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from loram.errors import InputError, MissingGraph, Unclear
from loram.graph.checks import Graph
from loram.graph.containers import is_edge, is_edge_view
from loram.graph.data_arrays import is_data_array, matrices_of_stack, refuse_dataset
from loram.graph.dimensions import refuse_nodes_first
from loram.graph.edge_list import Warn
from loram.graph.frames import is_a, is_table
from loram.graph.objects import as_graph, doubt_about_object, graph_of_matrix
from loram.graph.symmetry import Doubt, has_direction, upheld
from loram.graph.tables import checked, graphs_of_table, is_long_table


class Member(NamedTuple):
    """One checked graph of a collection."""

    name: Hashable  # its key, its name in a long table, or else its position from 0
    graph: Graph
    warnings: list[str]


def is_collection(graphs: Any) -> bool:
    """False for a single graph too, which would iterate as its rows, nodes or edges."""
    refuse_dataset(graphs)
    if is_table(graphs):
        return is_long_table(graphs)
    if isinstance(graphs, str | bytes) or not isinstance(graphs, Iterable):
        return False
    if getattr(graphs, "ndim", 3) == 2 or is_a(graphs, "networkx", "Graph") or is_edge_view(graphs):
        return False
    if isinstance(graphs, list | tuple) and graphs and is_edge(graphs[0]):
        return not isinstance(graphs[0][0], str | int)
    return True


def members_of(
    graphs: Any,
    weight: str | None,
    warn: Warn,
    convert: Callable[..., Graph] = as_graph,
    pdag: bool = False,
    skip_missing: bool = False,
) -> Iterator[Member]:
    """Check the graphs one by one. ``warn`` gets what concerns the collection as a whole.

    Each is checked, and so copied, before an iterable makes the next: it may reuse a buffer.
    ``convert`` takes the arguments of ``as_graph``.
    """
    doubts: dict[Hashable, Doubt] = {}
    others_pass = False
    for name, given, build in _builders(graphs, weight, warn, convert, pdag):
        warnings: list[str] = []
        try:
            graph = build(warnings.append)
        except MissingGraph as error:
            if skip_missing:
                continue
            raise InputError(f"graph {name!r}: {error}; project_xarray passes over those") from None
        except InputError as error:
            raise InputError(f"graph {name!r}: {error}") from None
        doubt = doubt_about_object(given, graph, pdag)
        if doubt is None:
            others_pass = others_pass or has_direction(graph)
        else:
            refuse_first(upheld({name: doubt}, others_pass=True, is_whole=False))  # a large one
            doubts = doubts or {name: doubt}
        yield Member(name, graph, warnings)
    refuse_first(upheld(doubts, others_pass, is_whole=True))


def refuse_first(refusals: Mapping[Any, Unclear]) -> None:
    for name, refusal in refusals.items():
        raise InputError(f"graph {name!r}: {refusal.for_objects}")


def _builders(
    graphs: Any, weight: str | None, warn: Warn, convert: Callable[..., Graph], pdag: bool
) -> Iterator[tuple[Hashable, Any, Callable[[Warn], Graph]]]:
    """Each graph's name, what it is given as, and the call that checks it."""
    if is_table(graphs):
        read = graphs_of_table(graphs, weight, pdag)
        for part in read:
            yield part, graphs, lambda _, part=part: checked(read, part)  # type: ignore[misc]
    elif is_data_array(graphs):
        for position, (matrix, nodes) in enumerate(matrices_of_stack(graphs, warn)):
            yield position, graphs, functools.partial(graph_of_matrix, matrix, nodes, weight, pdag)
    else:
        refuse_nodes_first(graphs)
        for name, given in graphs.items() if isinstance(graphs, Mapping) else enumerate(graphs):
            yield name, given, functools.partial(convert, given, weight=weight, pdag=pdag)
