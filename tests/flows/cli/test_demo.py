"""``loram demo``: what it writes, and that what it says of it is true."""

import re
import shlex

import networkx as nx
import numpy as np
import pytest
import xarray as xr

import loram
from loram_flows.cli import running
from loram_flows.cli.demo import corpus, study
from loram_storage import commands, open_corpus, open_results
from tests.helpers import edges

GRAPHS = 4


def shd(estimate, truth):
    """For each matrix of a stack, the pairs of nodes that are not joined as in the truth."""
    differs = (estimate != 0) != (truth != 0)
    return np.triu(differs | differs.swapaxes(1, 2)).sum(axis=(1, 2))


def figures(output, label):
    """The number after a label, for the study and for the corpus."""
    return [float(figure) for figure in re.findall(rf"{label} (\S+)$", output, re.MULTILINE)]


@pytest.fixture
def asked_for_prefect(monkeypatch):
    """Notes for each run whether it asked for Prefect, and goes without.

    Prefect's temporary server is slow to start, and ``.ci/run`` runs the demo with it.
    """
    run = running.run_with_progress
    asked = []

    def run_directly(arguments, spec, *, prefect):
        asked.append(prefect)
        return run(arguments, spec, prefect=False)

    monkeypatch.setattr(running, "run_with_progress", run_directly)
    return asked


@pytest.mark.usefixtures("shared_cluster")
def test_its_figures_are_true_and_its_advice_works(cli, asked_for_prefect, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, output, errors = cli("demo", "--graphs", GRAPHS, "--out", "my tour")
    assert status == 0, errors
    assert asked_for_prefect == [True, True]

    networks = xr.open_zarr("my tour/study/networks.zarr")
    dags = xr.open_zarr("my tour/study/results/dataset.zarr")["dag"]
    assert dags.coords.equals(networks["weights"].coords)
    assert all(nx.is_directed_acyclic_graph(nx.DiGraph(dag)) for dag in dags.values)
    before = shd(networks["weights"].values, networks["truth"].values)
    after = shd(dags.values, networks["truth"].values)
    cuts = np.count_nonzero(networks["weights"].values != dags.values)
    assert cuts > 0
    assert figures(output, "Before projection, the mean SHD was")[0] == round(before.mean(), 1)
    assert figures(output, "true graphs: mean SHD")[0] == round(after.mean(), 1)

    # Programs that were written for earlier releases look for these.
    names = ["gaussian-40-0", "reversed-40-1", "gaussian-60-2", "reversed-60-3"]
    results = open_results("my tour/results")
    assert sorted(open_corpus("my tour/corpus.zarr")) == sorted(results) == sorted(names)
    mean_shd = np.mean(results.summary["shd"].to_numpy())
    assert figures(output, "true graphs: mean SHD")[1] == round(mean_shd, 1)

    advice = output.replace("\\\n", "")
    for report in re.findall(r"^ +(.*report\.html)$", advice, re.MULTILINE):
        assert (tmp_path / report).is_file()
    (tmp_path / "edges.csv").write_text("source,target,weight\na,b,2\nb,a,1\n")
    suggested = re.findall(r"^    loram (.*)", advice, re.MULTILINE)
    assert [cli(*shlex.split(line))[0] for line in suggested] == [0, 0, 0]


def test_the_corpus_has_the_graphs_of_earlier_releases():
    graphs = dict(corpus.paper_graphs(26))
    expected = {
        "gaussian-40-24": loram.generate(
            40, density=0.1, noise="gaussian", noise_density=0.0075, seed=24
        ),
        "reversed-260-23": loram.generate(260, density=4 / 260, noise_scale=0.3 + 0.3, seed=23),
    }
    for name, graph in expected.items():
        assert edges(graphs[name].adjacency) == edges(graph.adjacency)


@pytest.mark.filterwarnings("error")
def test_a_second_demo_replaces_the_study(tmp_path):
    store = commands.Location.of(tmp_path / "networks.zarr")
    study.write(study.simulate(3), store)
    study.write(study.simulate(2), store)
    xr.testing.assert_identical(xr.open_zarr(store.url), study.simulate(2))


def test_a_store_of_the_user_is_not_replaced(cli, tmp_path):
    store = tmp_path / "study/networks.zarr"
    xr.Dataset({"mine": ("x", [1, 2])}).to_zarr(store, zarr_format=2)
    status, _, errors = cli("demo", "--out", tmp_path)
    assert status == 2
    assert f"{store} was not written by loram demo" in errors
    assert xr.open_zarr(store)["mine"].values.tolist() == [1, 2]
