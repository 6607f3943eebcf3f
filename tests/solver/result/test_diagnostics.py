import networkx as nx
import numpy as np
import pytest

import loram
from loram.core.records import Records
from loram.result.edges import result_edges
from loram.result.flat import result_record
from loram.result.shares import count_weak_off_cycle


@pytest.mark.parametrize("min_weight", [None, 0.1])
def test_the_weak_edges_on_no_cycle_are_those_of_networkx(min_weight):
    rng = np.random.default_rng(0)
    stack = rng.lognormal(0, 2, (40, 9, 9)) * (rng.random((40, 9, 9)) < 0.2) * (1 - np.eye(9))
    results = loram.project_many(stack, threshold=0.05, min_weight=min_weight)
    records = Records.of([result_record(result) for result in results])
    counts = count_weak_off_cycle(result_edges(records), min_weight)
    assert counts.any()
    for matrix, result, count in zip(stack, results, counts, strict=True):
        graph = nx.DiGraph(matrix)
        weak = [edge for edge in result.removed if edge.reason == "weak"]
        by_threshold = [edge for edge in weak if edge.weight >= (min_weight or 0)]
        assert count == sum(not nx.has_path(graph, v, u) for u, v, *_ in by_threshold)
