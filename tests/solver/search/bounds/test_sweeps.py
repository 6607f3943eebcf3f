import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from loram.core.digraph import positions
from loram.search.bounds import sweeps
from tests.solver.search.cases import random_graph


def test_a_sweep_is_as_short_as_any_path_with_one_backward_edge():
    graph, rng = random_graph(200, 900)
    position = rng.permutation(graph.n).astype(np.int32)
    layout = sweeps.lay_out(graph, position, positions(position))
    assert (layout.src == position[graph.src[layout.edge]]).all()
    assert (layout.dst == position[graph.dst[layout.edge]]).all()
    length, roots = (
        rng.integers(1, 120, graph.m).astype(np.uint8),
        np.arange(20, 20 + sweeps.ROOTS_PER_SWEEP),
    )
    distance = np.empty((graph.n, sweeps.ROOTS_PER_SWEEP), np.uint8)
    sweeps.sweep(layout, length, roots, distance)
    true = dijkstra(sp.csr_array((length.astype(float), (layout.src, layout.dst))))
    twice = nx.DiGraph()
    for u, v, weight in zip(layout.src.tolist(), layout.dst.tolist(), length.tolist(), strict=True):
        for a, b in [(0, 0), (0, 1), (1, 1)] if u < v else [(0, 1)]:
            twice.add_edge((a, u), (b, v), weight=weight)
    for lane, root in enumerate(roots):
        far = nx.single_source_dijkstra_path_length(twice, (0, root), cutoff=sweeps.FAR)
        for v in range(layout.last_source[roots].max() + 1):
            assert min(true[root, v], sweeps.FAR) <= distance[v, lane]
            assert distance[v, lane] <= far.get((1, v), sweeps.FAR)
