"""The nodes that ``tiers`` and ``forbidden`` name, and where they are in some graphs."""

from collections.abc import Collection, Hashable, Iterable, Sequence

import numpy as np
import scipy.sparse as sp

from loram.constraints.union import Union
from loram.core.array import Array
from loram.core.records import Records, offsets
from loram.errors import InputError
from loram.graph.checks import Graph, Naming
from loram.options.solver import Options, has_knowledge

NO_TIER = -1
_NAMES_SHOWN = 10  # in a message


class KnowledgeNames:
    """Each name of the options' knowledge under a number, its id.

    A node that the knowledge does not name has the id ``unnamed``, which follows the others. As
    everywhere, the name 7 and the text "7" are the same name.
    """

    def __init__(self, options: Options) -> None:
        in_tiers = [name for tier in options.tiers for name in tier]
        in_edges = [name for edge in options.forbidden for name in edge]
        in_groups = [name for group in options.forbidden_groups for end in group for name in end]
        by_text = {str(name): name for name in in_tiers + in_edges + in_groups}
        self._names: list[Hashable] = list(by_text.values())
        self._id = {text: number for number, text in enumerate(by_text)}
        self.unnamed = len(self._names)

        self.tier = np.full(self.unnamed + 1, NO_TIER)  # by id, counted from 0
        for number, tier in enumerate(options.tiers):
            self.tier[self._ids(tier)] = number
        sources = self._ids(source for source, _ in options.forbidden)
        targets = self._ids(target for _, target in options.forbidden)
        self._forbidden_keys = self._edge_keys(sources, targets)
        self._groups = options.forbidden_groups

    def as_text(self) -> set[str]:
        return set(self._id)

    def in_graph(self, graph: Graph) -> Array:
        """The id of each node of a graph."""
        naming = Naming(graph.adjacency.shape[0], graph.labels)
        ids = np.full(naming.n, self.unnamed)
        for number, name in enumerate(self._names):
            node = naming.find(name)
            if node is not None:
                ids[node] = number
        return ids

    def in_records(self, labels: Records, nodes: Array) -> Array:
        """The id of each node of some stored graphs, given their labels and their sizes."""
        ids = np.full(nodes.sum(), self.unnamed)
        if not self._names:
            return ids
        has_label = np.repeat(labels.sizes("labels") > 0, nodes)
        ids[has_label] = self._ids(labels.values["labels"].tolist())

        # The nodes of a graph without labels are called by their numbers.
        number = np.arange(len(ids)) - np.repeat(np.cumsum(nodes) - nodes, nodes)
        number = number[~has_label]
        ids[~has_label] = self._ids(range(number.max(initial=-1) + 1))[number]
        return ids

    def forbidden(self, graphs: Union, ids: Array) -> Array:
        """Which edges are forbidden, singly or by a group."""
        sources = ids[graphs.src]
        targets = ids[graphs.dst]
        is_forbidden = np.isin(self._edge_keys(sources, targets), self._forbidden_keys)
        if self._groups:
            as_source = self._memberships([nodes for nodes, _ in self._groups])
            as_target = self._memberships([nodes for _, nodes in self._groups])
            is_forbidden |= (as_source[sources] * as_target[targets]).sum(axis=1) > 0
        return is_forbidden

    def unmatched(self, ids: Array) -> set[str]:
        """The names, as text, that none of the nodes with these ids has."""
        matches = np.bincount(ids, minlength=self.unnamed + 1)
        return {text for text, number in self._id.items() if matches[number] == 0}

    def _ids(self, names: Iterable[Hashable]) -> Array:
        return np.array([self._id.get(str(name), self.unnamed) for name in names], np.int64)

    def _memberships(self, groups: Sequence[Sequence[Hashable]]) -> sp.csr_array:
        """A matrix by id and group, with an entry where the group has the name."""
        ids = self._ids(name for group in groups for name in group)
        first = offsets([len(group) for group in groups])
        shape = self.unnamed + 1, len(groups)
        return sp.csc_array((np.ones(len(ids), bool), ids, first), shape).tocsr()

    def _edge_keys(self, source_ids: Array, target_ids: Array) -> Array:
        return source_ids * (self.unnamed + 1) + target_ids


def require_known_names(graph: Graph, options: Options) -> None:
    """Raise ``InputError`` if the knowledge names a node that the graph lacks."""
    if not has_knowledge(options):
        return
    names = KnowledgeNames(options)
    unmatched = names.unmatched(names.in_graph(graph))
    if unmatched:
        nodes = [str(node) for node in graph.labels or range(graph.adjacency.shape[0])]
        raise InputError(
            f"the graph has no node {_listed(sorted(unmatched))}, which the tiers or the forbidden "
            f"edges name; its nodes are {_listed(nodes)}"
        )


def unmatched_names(labels: Records, nodes: Array, options: Options) -> set[str]:
    """The knowledge's names that no node has, in stored graphs with these labels and sizes."""
    names = KnowledgeNames(options)
    return names.unmatched(names.in_records(labels, nodes))


def refuse_unmatched(unmatched: Collection[str]) -> None:
    """A name that matches no node in any of many graphs is misspelt, and rules nothing out."""
    if unmatched:
        raise InputError(
            f"no graph has a node {_listed(sorted(unmatched))}, which the tiers or the forbidden "
            "edges name; correct the spelling, or leave the name out"
        )


def _listed(names: list[str]) -> str:
    shown = ", ".join(repr(name) for name in names[:_NAMES_SHOWN])
    if len(names) > _NAMES_SHOWN:
        return f"{shown} and {len(names) - _NAMES_SHOWN:,} more"
    return shown
