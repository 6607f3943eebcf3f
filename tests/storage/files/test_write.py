import csv
import io
import re

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import loram
from loram_storage import read_graph
from loram_storage.files.write.export import file_stems
from loram_storage.files.write.formats import rendered
from tests.helpers import edges

NAMES = [
    "=1+1",
    "'=x",
    "@a",
    "-5",
    '<b>"&',
    "a,b;c",
    "#tag",
    "two\n#lines",
    "back\\",
    "007",
    "Köln",
]
RING = np.roll(np.diag(np.arange(1, len(NAMES) + 1) + 0.1), 1, axis=1)
RESULT = loram.project(loram.Graph(RING, NAMES))


@pytest.mark.parametrize("kind", ["csv", "parquet", "npz", "graphml"])
def test_what_is_written_reads_back(tmp_path, kind):
    for what, wanted in ("dag", edges(RESULT.dag, NAMES)), ("removed", {("=1+1", "'=x"): 1.1}):
        (tmp_path / "file").write_bytes(rendered(RESULT, what, kind))
        graph = read_graph(tmp_path / "file")
        assert edges(graph.adjacency, graph.labels) == wanted


def test_other_tools_read_it_too():
    assert (sp.load_npz(io.BytesIO(rendered(RESULT, "dag", "npz"))) != RESULT.dag).nnz == 0
    graph = nx.read_graphml(io.BytesIO(rendered(RESULT, "removed", "graphml")))
    assert set(graph) == set(NAMES) and graph.edges["=1+1", "'=x"]["reason"] == "cycle"


def test_no_name_is_a_formula_unless_asked():
    def nodes(escape):
        rows = csv.reader(io.StringIO(rendered(RESULT, "order", "csv", escape).decode()))
        return [node for _, node in rows][1:]

    assert not any(node.startswith(tuple("=+-@")) for node in nodes(True))
    assert nodes(False) == [NAMES[v] for v in RESULT.order]


def test_no_name_breaks_out_of_dot():
    bare = re.sub(r'"(?:[^"\\]|\\.)*"', "Q", rendered(RESULT, "dag", "dot").decode())
    shapes = {"digraph {", "  Q;", "  Q [label=Q];", "  Q -> Q [label=Q, value=Q];", "}"}
    assert set(bare.splitlines()) == shapes and bare.count("->") == RESULT.dag.nnz


def test_no_name_is_a_path():
    names = ["../up", "/abs", "a/b", "a_b", "A_B", "..", "CON", "index", "x.order", "é" * 300, "ok"]
    stems = file_stems(names)
    assert len({stem.casefold() for stem in stems.values()}) == len(names)
    assert all(re.fullmatch(r"\w[\w.-]*", s) and len(s.encode()) < 200 for s in stems.values())
    assert stems["ok"] == "ok" and stems["index"] != "index"
