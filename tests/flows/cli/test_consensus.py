import numpy as np
import pytest

import loram
from loram_storage import add_graphs, open_corpus, open_results, read_graph
from tests.flows.night.inline import inline_tasks

HEADER = "source,target,weight\n"
GRAPHS = {"p": "a,b b,c", "q": "b,c c,a", "r": "a,b c,a", "s": "a,b b,c c,d"}
DAG = HEADER + "a,b,0.75\nb,c,0.75\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "graphs").mkdir()
    for name, text in GRAPHS.items():
        (folder / f"{name}.csv").write_text("\n".join(["source,target", *text.split(), ""]))
    return folder


def test_it_writes_every_part(cli, folder):
    parts = "--removed r.csv --order o.csv --levels l.csv --cycles c.txt -o d.graphml --reverse"
    status, out, err = cli("consensus", folder, *parts.split())
    assert (status, out) == (0, "") and "read 4 graphs" in err and "objective 0.5, optimal" in err
    text = {name: (folder.parent / name).read_text() for name in ("r.csv", "o.csv", "c.txt")}
    assert text["r.csv"].endswith("\nc,a,0.5,cycle\n") and "c → a → b → c" in text["c.txt"]
    assert read_graph("d.graphml").adjacency.nnz == 3 and len(text["o.csv"].split()) == 5


def test_every_kind_of_source_gives_the_same(cli, folder):
    rows = [f"{name},{edge}" for name, text in GRAPHS.items() for edge in text.split()]
    (folder.parent / "all.csv").write_text("\n".join(["sample,source,target", *rows]))
    cli("ingest", folder, "--into", "corpus.zarr")
    table = ["all.csv", "--graph-column", "sample"]
    for sources in [folder], [folder, folder / "p.csv"], ["corpus.zarr"], table:
        assert cli("consensus", *sources)[:2] == (0, DAG)
    assert loram.consensus(open_corpus("corpus.zarr")).objective == 0.5
    assert "c,d,0.25" in cli("consensus", folder, "--min-support", 0.25)[1]
    assert "c,a,0.5" in cli("consensus", folder, "--require", "c", "a")[1]


def test_a_run_gives_its_dags_but_is_refused_for_its_failures(cli, folder):
    (folder / "p.csv").write_text(HEADER + "a,b,2\nb,c,2\nb,a,1\n")
    (folder / "bad.csv").write_text(HEADER + "a,b,inf\n")
    with inline_tasks():
        assert cli("run", folder, "--out", "out", "--no-prefect")[0] == 1
    status, _, err = cli("consensus", "out")
    assert status == 2 and "such as 'bad'" in err and "--allow-failed" in err
    status, out, err = cli("consensus", "out", "out/dags.zarr", "--allow-failed")
    assert (status, out) == (0, DAG) and "read 4 graphs" in err
    with pytest.raises(loram.InputError, match="failed in the run, such as 'bad'"):
        loram.consensus(open_results("out"))
    assert loram.consensus(open_results("out"), allow_failed=True).objective == 0.5


def test_dense_estimates_need_their_weights(cli, folder):
    np.save("dense.npy", [[[0, 1], [3, 0]], [[0, 2], [1, 0]]])
    status, _, err = cli("consensus", "dense.npy")
    assert status == 2 and "--weighted" in err
    assert cli("consensus", "dense.npy", "--weighted")[1] == HEADER + "1,0,10\n"
    assert (
        cli("consensus", "dense.npy", "--weighted", "--cost", "absolute")[1] == HEADER + "1,0,4\n"
    )


def test_bad_input(cli, folder):
    def error(*arguments):
        status, out, err = cli("consensus", *arguments)
        assert (status, out) == (2, "")
        return err

    add_graphs("empty.zarr", {})
    np.save("bare.npy", np.eye(3, k=1))
    assert "no graphs" in error("empty.zarr")
    assert "graph 'bare' has none" in error(folder, "bare.npy")
    assert "does not exist" in error("nowhere")
    assert "min_support must be" in error(folder, "--min-support", 2)
    assert "a part of the input" in error(folder, "-o", "graphs/p.csv")
    (folder / "bad.csv").write_text(HEADER + "a,b,inf\n")
    assert "graph 'bad'" in error(folder)
