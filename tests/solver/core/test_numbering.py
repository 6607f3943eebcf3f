import networkx as nx
import numpy as np
import pytest

from loram.core.digraph import digraph
from loram.core.numbering import nearby_order


@pytest.mark.parametrize("seed", range(30))
def test_the_order_is_networkx_s_search_by_degree_with_ties_by_number(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 80))
    edges = (rng.random((n, n)) < rng.uniform(0, 6 / n)) & ~np.eye(n, dtype=bool)
    graph = nx.from_numpy_array(edges | edges.T)

    def by_degree(nodes):
        return sorted(nodes, key=lambda v: (graph.degree[v], v))

    expected = []
    for root in by_degree(graph):
        if root not in expected:
            expected += [root, *(v for _, v in nx.bfs_edges(graph, root, sort_neighbors=by_degree))]
    assert nearby_order(digraph(n, *np.nonzero(edges))).tolist() == expected[::-1]
