"""Stores that AnnData and geff wrote; see tests/fixtures/write_foreign_stores.py."""

import pytest
import zarr

from loram_storage import ReadOptions
from loram_storage.files.read.stacks.reading import read_each
from loram_storage.files.write.rows import listed_rows
from loram_storage.io.location import Location
from tests.storage.files.read.stacks.stores import Read, unpack_fixtures

TRIANGLE = {("a", "b"): 3, ("b", "c"): 2, ("c", "a"): 1}


@pytest.fixture(scope="module", params=["zarr2", "zarr3"])
def folder(request, tmp_path_factory):
    return unpack_fixtures(tmp_path_factory.mktemp("foreign")) / request.param


def test_x_is_no_graph_when_it_holds_cells_by_genes(folder):
    read = Read(folder / "cells.zarr")
    assert read.edges == {
        "obsp/velocity": TRIANGLE,
        "varp/regulation": {("x", "y"): 3, ("y", "z"): 2, ("z", "x"): 1},
    }
    skipped = {what.partition(".zarr/")[2]: why for what, why in read.listing.skipped}
    for matrix in "X", "layers/counts", "raw/X":
        assert "observations by variables" in skipped[matrix]
    assert Read(folder / "cells.zarr/obsp/velocity").edges == {"velocity": TRIANGLE}


def test_x_is_a_graph_when_rows_and_columns_have_the_same_names(folder):
    assert Read(folder / "network.zarr").edges == {"X": TRIANGLE, "layers/sparse": TRIANGLE}


def test_an_index_of_categories_names_the_nodes(folder, tmp_path):
    assert Read(folder / "categorical.zarr").edges == {"obsp/velocity": TRIANGLE}
    broken = unpack_fixtures(tmp_path) / folder.name / "categorical.zarr"
    zarr.open_array(broken / "obs/_index/codes")[0] = -1
    assert "a name is missing" in Read(broken).errors["obsp/velocity"]


def test_geff_gives_node_ids_and_edge_properties(folder):
    read = Read(folder / "ring.geff")
    assert read.edges == {"ring": {("10", "20"): 3, ("20", "30"): 2, ("30", "10"): 1}}
    assert read.graphs["ring"].labels == ("40", "10", "20", "30")

    by_distance = Read(folder / "ring.geff", weight_column="distance")
    assert "(30 → 10): the weight is missing" in by_distance.errors["ring"]

    [(*_, parsed)] = read_each(read.listing.blocks, ReadOptions())
    assert listed_rows(parsed.rows)["kind"].to_pylist() == ["seen", "seen", "guessed"]


def test_geff_with_two_edges_is_no_matrix(folder):
    assert Read(folder / "pair.geff").edges == {"pair": {("1", "2"): 2, ("2", "1"): 0.5}}


def test_geff_that_cannot_be_read(folder, tmp_path):
    assert "undirected" in Read(folder / "undirected.geff").errors["undirected"]
    broken = unpack_fixtures(tmp_path) / folder.name / "pair.geff"
    zarr.open_array(broken / "edges/ids")[0, 0] = 77
    assert "the node 77, which is not in nodes/ids" in Read(broken).errors["pair"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["network.zarr", "ring.geff"])
def test_on_s3(folder, bucket, name):
    local = Location.of(folder / name)
    remote = Location.of(f"{bucket}/{folder.name}/{name}")
    remote.write_all({key: (local / key).read() for key in local.everything()})
    assert Read(remote.url).edges == Read(local.url).edges != {}
