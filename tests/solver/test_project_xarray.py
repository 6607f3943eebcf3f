"""``project_xarray``: labels go in and come back out, lazily."""

import json

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import loram
from loram import InputError

NODES = list("abcde")


def study(seed=0, density=0.6):
    """Subjects by trials, with the node dimensions in between, and one rejected trial."""
    rng = np.random.default_rng(seed)
    shape = (4, 5, 5, 3)
    values = rng.normal(size=shape) * (rng.random(shape) < density)
    values[2, :, :, 1] = np.nan
    coords = {
        "subject": ["s0", "s1", "s2", "s3"],
        "target": NODES[::-1],
        "source": NODES,
        "trial": [10, 20, 30],
    }
    return xr.DataArray(values, coords).assign_coords(group=("subject", list("xxyy")))


def each_graph(weights):
    for subject, trial in np.ndindex(4, 3):
        if (subject, trial) != (2, 1):
            place = {"subject": subject, "trial": trial}
            yield place, weights.isel(place)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"cost": "absolute", "min_weight": 0.3, "tiers": [["b"], ["a", "e"]]},
        {"method": "paper", "lambdas": 1},
    ],
    ids=str,
)
def test_each_graph_gets_what_project_gives_it(options):
    weights = study()
    answers = loram.project_xarray(weights, **options)
    np.testing.assert_array_equal(answers["weight"], weights)
    xr.testing.assert_identical(answers["weight"].coords.to_dataset(), weights.coords.to_dataset())
    assert answers["node"].values.tolist() == NODES
    for name in "dag", "cut", "status":
        assert answers[name].dims == weights.dims

    for place, matrix in each_graph(weights):
        result = loram.project(matrix, **options)
        graph = answers.isel(place).sel(target=NODES).transpose("source", "target", "node")
        np.testing.assert_array_equal(graph["dag"], result.dag.toarray())
        cuts = [edge[:2] for edge in result.removed if edge.reason == "cycle"]
        assert graph["cut"].to_series().loc[lambda cut: cut == 1].index.tolist() == cuts
        np.testing.assert_array_equal(graph["position"], np.argsort(result.order))
        np.testing.assert_array_equal(graph["level"], result.levels)
        for name in "earliest", "latest", "cut_share", "reciprocal_share", "objective", "optimal":
            np.testing.assert_allclose(graph[name], getattr(result, name))
    assert json.loads(answers.attrs["loram_options"])["cost"] == options.get("cost", "squared")
    assert answers.attrs["loram_version"] == loram.__version__


@pytest.mark.parametrize("place", [{}, {"subject": [2], "trial": [1]}, {"subject": 2, "trial": 1}])
def test_a_missing_graph_is_nan_in_every_variable(place):
    answers = loram.project_xarray(study().isel(place))
    missing = (
        answers.where(answers["graph_status"] == "missing", drop=True) if not place else answers
    )
    assert missing["graph_status"].values.ravel().tolist() == ["missing"]
    assert all(values.isnull().all() for values in missing.drop_vars("graph_status").values())


def test_earliest_and_latest_do_not_depend_on_how_the_nodes_are_listed():
    weights = study(density=0.25)
    backwards = loram.project_xarray(weights.isel(source=slice(None, None, -1))).sel(node=NODES)
    forwards = loram.project_xarray(weights)
    assert not backwards["position"].equals(forwards["position"])
    names = ["level", "earliest", "latest"]
    xr.testing.assert_equal(backwards[names], forwards[names])


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning", "error::FutureWarning")
@pytest.mark.parametrize("version", [2, 3])
def test_it_is_lazy_and_streams_each_chunk_once(tmp_path, version):
    weights = study().drop_vars("group").assign_coords(subject=range(4), source=range(5))
    weights = weights.assign_coords(target=range(5))
    loaded = []

    def load(block):
        loaded.append(block.shape)
        return block

    chunked = da.from_array(weights.values, chunks=(2, 5, 3, 3))
    lazy = weights.copy(data=chunked.map_blocks(load, meta=np.zeros((0,) * 4)))
    answers = loram.project_xarray(lazy)
    assert not loaded and all(values.chunks for values in answers.values())
    answers.to_zarr(tmp_path / "answers.zarr", zarr_format=version, consolidated=False)
    assert len(loaded) == 4
    stored = xr.open_zarr(tmp_path / "answers.zarr", consolidated=False)
    xr.testing.assert_identical(stored.load(), loram.project_xarray(weights))
    assert stored["cut"].encoding["dtype"] == np.int8


@pytest.mark.parametrize("chunks", [None, {"subject": 1, "trial": 2}])
@pytest.mark.parametrize("bad, said", [(np.nan, "NaN"), (np.inf, "infinite")])
def test_an_error_names_the_graph_by_its_coordinates(chunks, bad, said):
    weights = study()
    weights.loc["s3", "b", "a", 30] = bad
    with pytest.raises(InputError, match=f"at subject=s3, trial=30: the weight of a → b is {said}"):
        loram.project_xarray(weights if chunks is None else weights.chunk(chunks)).compute()


def test_source_and_target_name_the_dimensions():
    weights = study()
    renamed = weights.rename(source="j", target="i")
    answers = loram.project_xarray(renamed, source="j", target="i")
    xr.testing.assert_equal(answers.rename(j="source", i="target"), loram.project_xarray(weights))


@pytest.mark.parametrize(
    "weights, keywords, message",
    [
        (np.eye(2), {}, "takes an xarray DataArray"),
        (study().to_dataset(name="w"), {}, "choose one of its variables"),
        (study(), {"source": "source"}, "must name two of the dimensions"),
        (study().astype(complex), {}, "real numbers"),
        (xr.DataArray(np.ones((2, 3, 4))), {}, "source= and target="),
        (study().chunk(), {"tiers": [["a"], ["z"]]}, "no node 'z'"),
        (study(), {"truth": study().assign_coords(trial=[1, 2, 3])}, "truth: .* shares no value"),
        (study(), {"truth": study().rename(trial="day")}, "truth: .* no dimension 'day'"),
        (study(), {"truth": [("p", "q")]}, "truth: .* share no name"),
        (study(), {"truth": study().where(study() != 0)}, "at subject=s0, trial=10: its truth"),
    ],
)
def test_bad_input(weights, keywords, message):
    with pytest.raises(InputError, match=message):
        loram.project_xarray(weights, **keywords)


@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_truth_is_matched_by_its_coordinates(is_lazy):
    weights = study()
    nodes = [*"ebzdac"]
    triangles = np.triu(np.random.default_rng(1).random((3, 6, 6)) < 0.5, 1)
    coords = {"subject": ["s3", "s0", "s2"], "cause": nodes, "effect": nodes}
    truth = xr.DataArray(triangles, coords)
    by_group = truth[:2].rename(subject="group").assign_coords(group=["y", "x"])
    chain = [("a", "b"), ("b", "c")]
    given = weights.chunk(subject=3) if is_lazy else weights
    scored = [loram.project_xarray(given, each).compute() for each in (truth, by_group, chain)]

    names = ["dag", "position", "earliest", "latest"]
    xr.testing.assert_equal(
        scored[0][names[:1] + names[2:]], loram.project_xarray(weights)[names[:1] + names[2:]]
    )
    assert scored[0]["position"].max() == 4
    assert scored[0]["shd"].sel(subject="s1").isnull().all()
    for place, matrix in each_graph(weights):
        result = loram.project(matrix)
        if matrix["subject"] != "s1":
            wanted = loram.evaluate(result, truth.sel(subject=matrix["subject"]))
            assert scored[0]["shd"][place] == wanted.shd and scored[0]["fpr"][place] == wanted.fpr
        assert (
            scored[1]["f1"][place] == loram.evaluate(result, by_group.sel(group=matrix["group"])).f1
        )
        assert scored[2]["shd"][place] == loram.evaluate(result, chain).shd


def test_the_user_s_names_and_coordinates_stay():
    index = pd.MultiIndex.from_product([[1, 2], ["u", "v"]], names=["level", "side"])
    weights = study().drop_vars(["subject", "group"]).isel(source=[1, 3])
    weights = weights.assign_coords(xr.Coordinates.from_pandas_multiindex(index, "subject"))
    weights = weights.assign_coords(
        weight=("subject", [60, 70, 80, 90]), distance=(("source", "target"), np.ones((2, 5)))
    )
    answers = loram.project_xarray(weights.chunk(subject=3)).compute()
    xr.testing.assert_equal(answers["loram_weight"], weights)
    assert answers["loram_level"].dims == ("subject", "trial", "node")
    np.testing.assert_array_equal(answers["loram_weight"].fillna(0) != 0, answers["status"] > 0)


def test_no_graph_and_no_node():
    assert loram.project_xarray(study()[:0])["dag"].shape == (0, 5, 5, 3)
    assert loram.project_xarray(study()[:, :0, :0])["cut_share"].max() == 0


def test_marks_are_read_with_pdag():
    weights = xr.DataArray([[[0, 2], [2, 0]]] * 2 + [[[0, 2], [1, 0]]], dims=["t", "from", "to"])
    marks = weights.copy(data=[[[0, 1], [-1, 0]]] * 3)
    dag = loram.project_xarray(marks, pdag=True)["dag"][0]
    np.testing.assert_array_equal(dag, loram.project(marks[0], pdag=True).dag.toarray())


def test_knowledge_that_would_match_no_label_as_text_is_refused_and_not_ignored():
    weights = xr.DataArray([[0, 1], [2, 0]], {"source": [1.0, 2.0], "target": [1.0, 2.0]})
    with pytest.raises(loram.InputError, match=r"no node '1', '2'.*its nodes are '1.0', '2.0'"):
        loram.project_xarray(weights, tiers=[[1], [2]])
    assert loram.project_xarray(weights, tiers=[[1.0], [2.0]])["dag"].sum() == 1
