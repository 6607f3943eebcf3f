"""Stores that xarray wrote read as xarray shows them."""

import itertools
import shutil

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
import zarr

from loram import InputError
from loram_storage import ReadOptions, read_graph
from loram_storage.files.read.stacks.reading import read_each
from loram_storage.stores.coordinates import coordinate_columns, coordinate_schema
from loram_storage.stores.corpus import graph_record
from loram_storage.stores.stacks import Stack
from tests.storage.files.read.stacks.stores import (
    GENES,
    Read,
    edges_by_label,
    listed,
    networks,
    write,
)
from tests.storage.io.servers import ftp_server

both_versions = pytest.mark.parametrize("version", [2, 3])


def expected(weights, name="weights"):
    patients = range(weights.sizes["patient"])
    return {f"{name}/{i}": edges_by_label(weights.isel(patient=i)) for i in patients}


@pytest.mark.parametrize("order", list(itertools.permutations(("patient", "source", "target"))))
def test_the_nodes_may_stand_on_any_axes(tmp_path, order):
    weights = networks(patients=4)  # a cube, so that only the names tell
    read = Read(write(weights.transpose(*order), tmp_path / "s.zarr"))
    assert read.edges == expected(weights)
    assert not read.warnings and not read.listing.skipped


@both_versions
@pytest.mark.parametrize("form", ["store", "array", "zip"])
def test_however_the_store_is_named(tmp_path, version, form):
    url = write(networks(), tmp_path / "s.zarr", version)
    if form == "zip":
        url = shutil.make_archive(url, "zip", tmp_path, "s.zarr")
    assert Read(url / "weights" if form == "array" else url).edges == expected(networks())


@pytest.mark.slow
@both_versions
def test_on_s3(bucket, version):
    url = write(networks(), f"{bucket}/labelled/{version}.zarr", version)
    assert Read(url).edges == Read(f"{url}/weights").edges == expected(networks())


@pytest.mark.slow
def test_on_a_file_server(tmp_path):
    weights = networks(patients=7)
    weights[2:4] = 0  # so that a shard is missing
    layout = {"chunks": (1, 2, 4), "shards": (2, 4, 4), "fill_value": 0}
    write(weights, tmp_path / "s.zarr", encoding={"weights": layout}, write_empty_chunks=False)
    with ftp_server(tmp_path) as url:
        assert Read(f"{url}/s.zarr/weights").edges == expected(weights)


@pytest.mark.parametrize(
    "names",
    [("regulator", "target"), ("node_in", "node_out"), ("pre", "post"), ("tf", "gene")],
)
def test_names_say_which_dimension_is_the_source(tmp_path, names):
    weights = networks().transpose("target", "patient", "source")
    url = write(weights.rename(source=names[0], target=names[1]), tmp_path / "s.zarr")
    assert Read(url).edges == expected(weights)


def test_dimensions_with_the_same_labels_are_the_nodes(tmp_path):
    weights = networks(patients=4).transpose("source", "target", "patient")
    url = write(weights.rename(source="a", target="b"), tmp_path / "s.zarr")
    assert Read(url).edges == expected(weights)


def test_unclear_dimensions_are_listed_with_the_flags_that_settle_them(tmp_path):
    weights = networks().isel(source=[2, 0])
    url = write(weights.rename(source="a", target="b"), tmp_path / "s.zarr")
    [(_, why)] = listed(url).skipped
    assert "(patient: 3, a: 2, b: 4)" in why and "--source-column and --target-column" in why
    assert Read(url, source_column="a", target_column="b").edges == expected(weights)


def test_a_square_whose_labels_differ_is_refused(tmp_path):
    weights = networks().assign_coords(target=list("wxyz")).rename(source="row", target="col")
    with pytest.raises(InputError, match="name the two dimensions"):
        read_graph(write(weights, tmp_path / "s.zarr"))


def test_flags_that_name_no_dimension_are_pointed_out(tmp_path):
    with pytest.raises(InputError, match="'x' and 'y' are not two of its dimensions"):
        Read(write(networks(), tmp_path / "s.zarr"), source_column="x", target_column="y")


def test_labels_that_cannot_be_matched(tmp_path):
    twice = networks().assign_coords(source=["myc", "myc", "egfr", "kras"])
    assert (
        "two nodes have the label 'myc'" in Read(write(twice, tmp_path / "a")).errors["weights/0"]
    )
    apart = networks().assign_coords(target=list("wxyz"))
    assert "share no label" in Read(write(apart, tmp_path / "b")).errors["weights/0"]


@both_versions
def test_packed_integers_and_fill_values_are_decoded(tmp_path, version):
    weights = networks()
    weights[1, 0, 2] = np.nan
    packing = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 0.7, "_FillValue": -9999}
    url = write(weights, tmp_path / "s.zarr", version, encoding={"weights": packing})
    assert "tp53 → egfr is NaN" in Read(url).errors["weights/1"]
    read = Read(url, nan="no-edge")
    for name, edges in expected(weights).items():
        assert read.edges[name] == pytest.approx(edges)


def test_a_packing_without_a_zero_invents_no_edge(tmp_path):
    packing = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 0.004, "_FillValue": -9999}
    url = write(networks(), tmp_path / "s.zarr", encoding={"weights": packing})
    assert Read(url).edges["weights/0"].keys() == expected(networks())["weights/0"].keys()


@both_versions
def test_booleans(tmp_path, version):
    present = networks() > 0
    assert Read(write(present, tmp_path / "s.zarr", version)).edges == expected(present)


def test_zarr_2s_default_fill_value_hides_no_zero(tmp_path):
    dims = {"_ARRAY_DIMENSIONS": ["source", "target"], "scale_factor": 2}
    matrix = np.array([[0, 1], [3, 0]])
    zarr.create_array(tmp_path / "m.zarr", data=matrix, zarr_format=2, attributes=dims)
    assert Read(tmp_path / "m.zarr").edges == {"m": {(0, 1): 2, (1, 0): 6}}


def test_a_fill_value_among_the_attributes_is_no_weight_in_zarr_2(tmp_path):
    attributes = {"_ARRAY_DIMENSIONS": ["source", "target"], "_FillValue": -9999}
    matrix = np.array([[0, 1], [-9999, 0]])
    url = tmp_path / "s.zarr"
    zarr.create_array(
        url, name="m", data=matrix, zarr_format=2, fill_value=None, attributes=attributes
    )
    assert xr.open_zarr(url, consolidated=False)["m"].isnull()[1, 0]
    assert Read(url, nan="no-edge").edges == {"m": {(0, 1): 1}}


@both_versions
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_float_may_be_the_fill_value(tmp_path, version, dtype):
    weights = networks().astype(dtype)
    weights[1, 0, 2] = np.nan
    url = write(weights, tmp_path / "s.zarr", version, encoding={"weights": {"_FillValue": 1e20}})
    assert Read(url, nan="no-edge").edges == expected(weights)


def test_bytes_with_a_fill_value_are_labels(tmp_path):
    url = write(networks().drop_vars("patient"), tmp_path / "s.zarr", 2)
    names = np.array([b"a", b"b", b"zz"])
    dims = {"_ARRAY_DIMENSIONS": ["patient"]}
    zarr.create_array(
        url, name="patient", data=names, fill_value=b"zz", zarr_format=2, attributes=dims
    )
    assert Read(url).batches[0].coordinates["patient"].to_pylist() == ["a", "b", None]


def test_shards_are_read_from_a_zip(tmp_path):
    layout = {"weights": {"chunks": (1, 2, 4), "shards": (2, 4, 4)}}
    url = write(networks(), tmp_path / "s.zarr", encoding=layout)
    assert Read(shutil.make_archive(url, "zip", url)).edges == expected(networks())


def test_nan_is_no_edge_on_the_diagonal_and_elsewhere_on_request(tmp_path):
    weights = networks().isel(target=[3, 1, 0, 2])
    weights = weights.where(weights["source"] != weights["target"])
    weights.loc["p01", "myc", "kras"] = np.nan
    url = write(weights, tmp_path / "s.zarr")
    read = Read(url)
    assert set(read.graphs) == {"weights/0", "weights/2"}
    assert "weights[1]: the weight of myc → kras is NaN" in read.errors["weights/1"]
    assert "--nan no-edge" in read.errors["weights/1"]
    assert Read(url, nan="no-edge").edges == expected(weights)


def visits():
    """Two graph dimensions, one on each side of the nodes, and coordinates of several kinds."""
    days = pd.DatetimeIndex(["2024-01-01", "2024-02-01"], name="day")
    weights = xr.concat([networks(seed=0), networks(seed=1)], days)
    weights = weights.assign_coords(status=("patient", ["ill", "well", "ill"]), dose=0.5)
    return weights.transpose("patient", "source", "target", "day")


@both_versions
def test_every_other_dimension_counts_graphs(tmp_path, version):
    url = write(visits(), tmp_path / "s.zarr", version)
    read = Read(url)
    assert list(read.edges) == [f"weights/{i}/{j}" for i in range(3) for j in range(2)]
    assert read.edges["weights/2/1"] == edges_by_label(visits().isel(patient=2, day=1))
    by_label = Read(url, name_by="coordinates")
    assert by_label.edges["weights/p02/2024-02-01"] == read.edges["weights/2/1"]

    [stack] = read.listing.stacks
    assert Stack.from_json(stack.to_json()).to_json() == stack.to_json()
    schema = coordinate_schema([stack], reserved=["name", "status"])
    coordinates = read.batches[0].coordinates
    rows = pa.table({f"coordinate:{name}": values for name, values in coordinates.items()})
    table = pa.table(coordinate_columns(rows, schema), schema=schema)
    assert table.slice(3, 1).to_pylist() == [
        {
            "patient": "p01",
            "day": pd.Timestamp("2024-02-01"),
            "status_coordinate": "well",
            "dose": 0.5,
        }
    ]


def test_a_repeated_label_cannot_name_graphs(tmp_path):
    url = write(networks().assign_coords(patient=["a", "b", "a"]), tmp_path / "s.zarr")
    assert len(Read(url).graphs) == 3
    with pytest.raises(InputError, match="'patient' has the value 'a' twice"):
        listed(url, name_by="coordinates")


def test_coordinates_are_inherited_from_the_groups_above(tmp_path):
    weights = networks().to_dataset()
    tree = xr.DataTree.from_dict({"/": xr.Dataset(coords=weights.coords), "/site/a": weights})
    url = write(tree, tmp_path / "s.zarr")
    assert Read(url).edges == expected(networks(), "site/a/weights")
    assert Read(url / "site/a/weights").edges == expected(networks())


@pytest.mark.parametrize(
    "options",
    [{}, {"transpose": True}, {"entries": "positive"}, {"nan": "no-edge"}, {"strict": True}],
)
def test_flat_arrays_hold_what_is_read_one_graph_at_a_time(tmp_path, options):
    weights = networks(patients=40)
    square = weights.values
    square[1] += square[1].T.copy()
    square[2] -= square[2].T.copy()
    square[3] = [[0, 2, 0, 0], [3, 0, 2, 0], [0, 3, 0, 0], [0, 0, 0, 0]]  # pcalg's marks
    square[4, 0, 1] = np.inf
    square[5, 0, 1] = np.nan
    square[6] = 0
    read = Read(write(weights.isel(target=[3, 1, 0, 2]), tmp_path / "s.zarr"), **options)
    [batch] = read.batches

    records = {int(row): batch.graphs[i] for i, row in enumerate(batch.rows)}
    for _, row, name, outcome in read_each(read.listing.blocks, ReadOptions(**options)):
        if isinstance(outcome, InputError):
            assert str(outcome) == batch.errors[row]
        else:
            assert list(outcome.warnings) == batch.warnings.get(row, "").splitlines()
            record = graph_record(name, outcome.graph)
            assert list(records[row]) == list(record)
            for field, values in record.items():
                np.testing.assert_array_equal(records[row][field], values, strict=True)
    assert "infinite" in batch.errors[4] or options == {"entries": "positive"}
    assert not {1, 2, 3} & batch.errors.keys()  # each may be so by chance


def test_a_stack_without_any_direction_fails_as_a_whole(tmp_path):
    weights = networks(patients=5)
    weights.values += weights.values.swapaxes(1, 2).copy()
    weights[2] = 0
    read = Read(write(weights, tmp_path / "s.zarr"))
    assert list(read.graphs) == ["weights/2"]
    assert all("symmetric" in error for error in read.errors.values())


@both_versions
def test_an_array_that_zarr_would_not_find_is_named_as_skipped(tmp_path, version):
    url = write(networks(), tmp_path / "s.zarr", version)
    write(networks(), url / "other", 5 - version)
    zarr.create_array(url / "plain/deep", data=np.eye(2), zarr_format=version)
    skipped = dict(listed(url).skipped)
    assert list(skipped) == [f"{url}/other", f"{url}/plain/deep"]
    assert "another format" in skipped[f"{url}/other"]
    assert "no zarr group" in skipped[f"{url}/plain/deep"]
    assert Read(url / "other").edges == expected(networks())
    assert list(Read(url / "plain/deep").edges) == ["deep"]


def test_a_zip_of_several_stores_is_refused(tmp_path):
    write(networks(), tmp_path / "in/a.zarr")
    write(networks(), tmp_path / "in/b.zarr")
    archive = shutil.make_archive(tmp_path / "both", "zip", tmp_path / "in")
    with pytest.raises(InputError, match=r"both.zip: it holds several zarr stores.*unpack it"):
        listed(archive)


@pytest.mark.parametrize("unit", ["ms", "us", "ns"])
def test_a_duration_names_a_graph_whatever_its_unit(tmp_path, unit):
    lags = np.array([3_600_000, 5_400_000, -1500, 86_400_000_000, 86_400_000_001], "m8[ms]")
    weights = networks(5).assign_coords(patient=lags.astype(f"m8[{unit}]"))
    read = Read(write(weights, tmp_path / "s.zarr"), name_by="coordinates")
    labels = ["1h", "90min", "-1500ms", "1000d", "86400000001ms"]
    assert list(read.graphs) == [f"weights/{label}" for label in labels]


def test_a_finer_time_renames_no_other_graph(tmp_path):
    times = np.array(["2024-02-01", "2024-02-01T06:30", "2024-02-01T06:30:00.25"], "M8[ns]")
    weights = networks().assign_coords(patient=times)
    before = Read(write(weights[:2], tmp_path / "a.zarr"), name_by="coordinates")
    after = Read(write(weights, tmp_path / "b.zarr"), name_by="coordinates")
    assert list(before.graphs) == ["weights/2024-02-01", "weights/2024-02-01T06:30"]
    assert list(after.graphs)[:2] == list(before.graphs)


@both_versions
@pytest.mark.parametrize("attribute", ["bounds", "climatology"])
def test_the_bounds_of_a_coordinate_are_no_graph(tmp_path, version, attribute):
    data = networks(2).rename(patient="depth").assign_coords(depth=[5, 15]).to_dataset()
    data["limits"] = ("depth", "side"), [[0, 10], [10, 20]]
    data["depth"].attrs[attribute] = "limits"
    read = Read(write(data, tmp_path / "s.zarr", version))
    assert list(read.graphs) == ["weights/0", "weights/1"]
    assert [why for _, why in read.listing.skipped] == ["the bounds of a coordinate"]


def leave_unfetched(path):
    path.rename(path.with_name("elsewhere"))
    path.symlink_to("not-fetched")


@pytest.mark.parametrize(
    ("version", "key", "layout"),
    [(2, "1.0.0", {}), (3, "c/1/0/0", {}), (3, "c/1", {}), (3, "c/1/0/0", {"shards": (1, 4, 4)})],
)
def test_a_chunk_that_links_to_nothing_fails_its_graphs(tmp_path, version, key, layout):
    encoding = {"weights": {"chunks": (1, 2 if layout else 4, 4), **layout}}
    weights = (networks() * 100).astype(int)
    url = write(weights, tmp_path / "s.zarr", version, encoding=encoding)
    leave_unfetched(url / "weights" / key)
    read = Read(url)
    assert list(read.graphs) == ["weights/0", "weights/2"]
    assert f"weights/{key} is a link to nothing" in read.errors["weights/1"]


def test_attributes_that_link_to_nothing_are_not_taken_for_none(tmp_path):
    url = write(networks(), tmp_path / "s.zarr", 2)
    leave_unfetched(url / "weights/.zattrs")
    [(_, why)] = listed(url).skipped
    assert "weights/.zattrs is a link to nothing" in why


def test_labels_that_meet_once_merged_are_read(tmp_path):
    weights = networks().assign_coords(target=[f"{gene} " for gene in GENES])
    url = write(weights, tmp_path / "s.zarr")
    assert "share no label" in Read(url).errors["weights/0"]
    merged = Read(url, names="merge")
    assert merged.edges == expected(networks())
    assert not merged.warnings


def test_p_values_beside_the_weights_are_no_graphs(tmp_path):
    url = write(networks(), tmp_path / "s.zarr")
    networks().rename("p_value").to_zarr(url, mode="a", consolidated=False)
    assert "p-values" in dict(listed(url).skipped)[f"{url}/p_value"]
    assert Read(url).edges == expected(networks())
