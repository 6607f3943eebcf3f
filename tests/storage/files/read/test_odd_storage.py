"""Files that stand for far more than they hold, or whose indices are damaged."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
import zarr

from loram import Graph, InputError
from loram_storage import ReadOptions, read_graph
from loram_storage.files.read.formats import dot
from loram_storage.sources.loading import read_all

MANY = ",".join(f"k{i}=v" for i in range(101))


@pytest.mark.parametrize(
    "body",
    [f"edge [{MANY}] a -> b", f"a -> b [{MANY}]", " ".join(f"a -> b [k{i}=v]" for i in range(101))],
    ids=["defaults", "own", "restated"],
)
def test_dot_limits_the_attributes_that_each_edge_copies(body):
    with pytest.raises(InputError, match="limit of 100 attributes"):
        dot.read(f"strict digraph {{ {body} }}", ReadOptions())


def test_dot_edges_share_a_default():
    text = r'digraph { edge [tooltip="one\ntwo"] a -> b -> c }'
    first, second = dot.read(text, ReadOptions())[""].rows.table.columns[2].listed()
    assert first == "one\ntwo"
    assert first is second


def test_dot_counts_implied_edges_over_all_its_graphs(monkeypatch):
    monkeypatch.setattr("loram_storage.files.read.limits._MAX_IMPLIED", 1000)
    tails, heads = (" ".join(f"{side}{i}" for i in range(30)) for side in "ab")
    graph = f"digraph {{ {{{tails}}} -> {{{heads}}} }}"
    assert dot.read(graph, ReadOptions())[""].graph.adjacency.nnz == 900
    with pytest.raises(InputError, match="implies"):
        dot.read(graph * 3, ReadOptions())


def test_a_stored_false_in_matlab_is_no_edge(tmp_path):
    matrix = sp.csc_array(([True, False], ([0, 1], [1, 2])), shape=(3, 3))
    scipy.io.savemat(tmp_path / "a.mat", {"A": matrix})
    assert (read_graph(tmp_path / "a.mat").adjacency.toarray() == matrix.toarray()).all()


def test_an_indptr_that_falls_back_to_zero_is_refused(tmp_path):
    parts = {"data": np.ones(2), "indices": np.array([1, 0]), "indptr": np.array([0, 2, 0])}
    with pytest.raises(InputError, match="malformed"):
        Graph(sp.csc_array(tuple(parts.values()), shape=(2, 2)))

    attributes = {"encoding-type": "csr_matrix", "shape": [2, 2]}
    group = zarr.create_group(tmp_path / "a.zarr", attributes=attributes)
    for name, values in parts.items():
        group.create_array(name, data=values)
    with pytest.raises(InputError, match="malformed"):
        read_graph(tmp_path / "a.zarr")


def test_a_shard_cut_shorter_than_its_index_fails_only_its_graphs(tmp_path):
    stack = np.triu(np.ones((4, 3, 3)), 1)
    zarr.create_array(tmp_path / "a.zarr", data=stack, chunks=(1, 3, 3), shards=(2, 3, 3))
    (tmp_path / "a.zarr/c/1/0/0").write_bytes(b"cut")
    outcomes = [loaded.outcome for loaded in read_all(tmp_path / "a.zarr", ReadOptions())]
    assert [isinstance(each, InputError) for each in outcomes] == [False, False, True, True]
