"""Each graph gets its own true graph, with the nodes matched by label."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr

from loram import Graph, InputError
from loram.graph import graph_from, is_sound
from loram_storage import ReadOptions, add_graphs
from loram_storage.files.read.stacks import blocks
from loram_storage.sources.listing import GraphFile, list_sources
from loram_storage.sources.pieces import read_pieces
from loram_storage.truth import matching
from loram_storage.truth.listing import Truth, with_truth_stamps
from tests.storage.files.read.stacks.stores import edges_by_label, named_edges, networks, write

WEIGHTS = networks(6)
TRUTHS = (networks(6, seed=1) > 0).rename("truth")


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "USUAL_GRAPHS", 2)
    monkeypatch.setattr(blocks, "MOST_GRAPHS", 2)


class Matched:
    """The graphs of a source with their truths, by name."""

    def __init__(self, source, truth, **options):
        reading = ReadOptions(**options)
        listing = with_truth_stamps(list_sources([source], reading), str(truth), reading, {})
        found = Truth(str(truth), reading, listing.truth_state)
        self.stamps = [block.stamp for block in listing.blocks]
        self.graphs = {}
        self.warnings = {}
        for piece, read in zip(listing.pieces, read_pieces(listing.pieces, reading), strict=True):
            block = None if isinstance(piece, GraphFile) else piece
            batch = matching.with_truths(found, read.batch, block)
            if batch.graphs is None:
                continue
            assert is_sound(batch.graphs) and is_sound(batch.graphs, "truth_")
            names = batch.names.to_pylist()
            self.graphs |= {names[r]: graph_from(batch.graphs[i]) for i, r in enumerate(batch.rows)}
            self.warnings |= {names[row]: warning for row, warning in batch.warnings.items()}
        self.truths = {
            name: named_edges(graph.truth, graph.labels)
            for name, graph in self.graphs.items()
            if graph.truth is not None
        }


def truth_of(patient):
    return edges_by_label(TRUTHS.isel(patient=patient))


def write_edges(path, edges):
    path.parent.mkdir(exist_ok=True)
    rows = "".join(f"{u},{v},{weight}\n" for (u, v), weight in edges.items())
    path.write_text(f"source,target,weight\n{rows}")
    return path


@pytest.fixture
def source(tmp_path):
    return write(WEIGHTS, tmp_path / "source.zarr")


def test_a_truth_inside_the_source_is_not_among_its_graphs(tmp_path):
    url = write(xr.merge([WEIGHTS, TRUTHS]), tmp_path / "s.zarr")
    matched = Matched(url, url / "truth")
    assert matched.truths == {f"weights/{i}": truth_of(i) for i in range(6)}
    assert matched.graphs.keys() == matched.truths.keys()
    with pytest.raises(InputError, match="every graph of the sources lies in the truth"):
        Matched(url, url)


def test_a_change_in_such_a_truth_concerns_only_its_blocks(tmp_path):
    chunks = {name: {"chunks": (2, 4, 4)} for name in ("weights", "truth")}
    url = write(xr.merge([WEIGHTS, TRUTHS]), tmp_path / "s.zarr", encoding=chunks)
    before = Matched(url, url / "truth").stamps
    more = networks(2, first=6)
    write(xr.merge([more, (more > 0).rename("truth")]), url, append_dim="patient")
    zarr.open_array(url / "truth")[3, 0, 1] = 1
    after = Matched(url, url / "truth").stamps
    assert [old == new for old, new in zip(before, after, strict=False)] == [True, False, True]


@pytest.mark.parametrize("dimension", ["patient", "subject"])
def test_patients_and_genes_may_stand_in_another_order(tmp_path, source, dimension):
    other = TRUTHS.isel(patient=[4, 0, 5, 2], source=[3, 1, 0, 2]).transpose("target", ...)
    truth = write(other.rename(patient=dimension), tmp_path / "t.zarr")
    assert Matched(source, truth).truths == {f"weights/{i}": truth_of(i) for i in (0, 2, 4, 5)}


def test_a_truth_serves_along_the_dimensions_that_it_lacks(tmp_path):
    visits = xr.concat([WEIGHTS, WEIGHTS], pd.Index([7, 14], name="day"))
    matched = Matched(write(visits, tmp_path / "s.zarr"), write(TRUTHS, tmp_path / "t.zarr"))
    assert matched.truths == {f"weights/{d}/{i}": truth_of(i) for d in range(2) for i in range(6)}


def test_selected_graphs_keep_their_own_truths(tmp_path, source):
    select = ("patient=p01", "patient=p04")
    wanted = {f"weights/{i}": truth_of(i) for i in (1, 4)}
    by_position = write(TRUTHS.drop_vars("patient"), tmp_path / "t.zarr")
    for i in range(6):
        write_edges(tmp_path / f"true/p0{i}.csv", truth_of(i))
    for truth in by_position, tmp_path / "true":
        assert Matched(source, truth, select=select).truths == wanted


def test_plain_stacks_go_by_position(tmp_path):
    zarr.create_array(tmp_path / "s.zarr", data=WEIGHTS.values)
    zarr.create_array(tmp_path / "t.zarr", data=TRUTHS.values[:5])
    graphs = Matched(tmp_path / "s.zarr", tmp_path / "t.zarr").graphs
    for i in range(5):
        np.testing.assert_array_equal(graphs[f"s/{i}"].truth.toarray(), TRUTHS.values[i])
    assert graphs["s/5"].truth is None


def test_each_stack_has_its_namesake(tmp_path):
    source = write(xr.Dataset({"a": WEIGHTS, "b": WEIGHTS}), tmp_path / "s.zarr")
    truth = write(xr.Dataset({"a": TRUTHS, "b": TRUTHS.roll(patient=1)}), tmp_path / "t.zarr")
    truths = Matched(source, truth).truths
    assert (truths["a/1"], truths["b/1"]) == (truth_of(1), truth_of(0))


@pytest.mark.parametrize("read_whole", [0, 100])
def test_a_folder_goes_by_names_or_labels(tmp_path, source, monkeypatch, read_whole):
    monkeypatch.setattr(matching, "_FILES_READ_WHOLE", read_whole)
    write_edges(tmp_path / "true/p01.csv", truth_of(1))
    write_edges(tmp_path / "true/weights/2.csv", truth_of(2))
    write_edges(tmp_path / "true/p03.csv", {("x", "y"): 1})
    write_edges(tmp_path / "true/p04.csv", {("myc", "brca"): 1})
    (tmp_path / "true/p05.csv").write_bytes(b"%PDF-1.4")

    matched = Matched(source, tmp_path / "true")
    assert matched.truths == {
        "weights/1": truth_of(1),
        "weights/2": truth_of(2),
        "weights/4": {("myc", "brca"): 1},
    }
    joined = matched.graphs["weights/4"]
    assert named_edges(joined.adjacency, joined.labels) == edges_by_label(WEIGHTS[4])
    assert "shares no node name" in matched.warnings["weights/3"]
    assert "no truth: " in matched.warnings["weights/5"] and "PDF" in matched.warnings["weights/5"]


def test_a_corpus_goes_by_names(tmp_path, source):
    add_graphs(tmp_path / "t.zarr", {"p02": Graph([[0, 1], [0, 0]], ["kras", "myc"])})
    assert Matched(source, tmp_path / "t.zarr").truths == {"weights/2": {("kras", "myc"): 1}}


def test_files_find_their_truths_in_a_stack(tmp_path):
    for name in "p03", "p99", "0":
        write_edges(tmp_path / f"in/{name}.csv", edges_by_label(WEIGHTS[3]))
    assert Matched(tmp_path / "in", write(TRUTHS, tmp_path / "t.zarr")).truths == {
        "p03": truth_of(3)
    }


def test_one_graph_serves_all_but_not_from_a_folder(tmp_path, source):
    file = write_edges(tmp_path / "true/known.csv", truth_of(0))
    array = write(TRUTHS.isel(patient=0, drop=True), tmp_path / "t.zarr")
    everywhere = {f"weights/{i}": truth_of(0) for i in range(6)}
    assert Matched(source, file).truths == Matched(source, array).truths == everywhere
    assert Matched(source, file.parent).truths == {}


def test_a_truth_is_transposed_only_if_its_dimensions_are_the_sources(tmp_path, source):
    like_source = Matched(source, write(TRUTHS, tmp_path / "t.zarr"), transpose=True)
    assert like_source.truths["weights/0"] == {(v, u): w for (u, v), w in truth_of(0).items()}
    file = write_edges(tmp_path / "known.csv", truth_of(0))
    assert Matched(source, file, transpose=True).truths["weights/0"] == truth_of(0)


@pytest.mark.parametrize("read_whole", [0, 100])
def test_neither_of_two_truths_with_one_name_is_used(tmp_path, monkeypatch, read_whole):
    monkeypatch.setattr(matching, "_FILES_READ_WHOLE", read_whole)
    for patient, store in enumerate(["a.zarr", "b.zarr"]):
        write(TRUTHS[patient].rename("weights"), tmp_path / "true" / store)
    write(WEIGHTS[0], tmp_path / "in/a.zarr")
    for file in "in/g.csv", "true/g.csv", "true/g.txt":
        write_edges(tmp_path / file, truth_of(0))
    matched = Matched(tmp_path / "in", tmp_path / "true")
    assert matched.truths == {}
    assert "b.zarr/weights both give the name 'weights'" in matched.warnings["weights"]
    assert "g.txt both give the name 'g'" in matched.warnings["g"]


def test_the_only_stack_in_a_folder_serves_only_its_namesake(tmp_path):
    for place in "in/a.zarr", "in/b.zarr", "true/a.zarr":
        zarr.create_array(tmp_path / place, data=WEIGHTS.values[:2])
    np.save(tmp_path / "in/c.npy", WEIGHTS.values[:2])
    assert list(Matched(tmp_path / "in", tmp_path / "true").truths) == ["a/0", "a/1"]


def test_a_stack_of_truths_is_read_with_the_defaults_where_the_options_fail(tmp_path):
    chain = WEIGHTS.copy(data=np.broadcast_to(np.eye(4, k=1), WEIGHTS.shape))
    marks = write(chain - chain.values.swapaxes(1, 2), tmp_path / "s.zarr")
    matched = Matched(marks, write(chain, tmp_path / "t.zarr"), entries="marks")
    assert matched.truths == {f"weights/{i}": edges_by_label(chain[i]) for i in range(6)}


@pytest.mark.parametrize(("ours", "theirs"), [("i8", "f8"), ("f8", "u4"), ("f4", "f8")])
def test_coordinates_that_are_numbers_match_by_value(tmp_path, ours, theirs):
    doses = np.array([5, 4, 3, 0, 1, 2_000_000])
    source = write(WEIGHTS.assign_coords(patient=doses.astype(ours)), tmp_path / "s.zarr")
    truths = TRUTHS.assign_coords(patient=doses.astype(theirs))
    truth = write(truths[::-1], tmp_path / "t.zarr")
    assert Matched(source, truth).truths == {f"weights/{i}": truth_of(i) for i in range(6)}


def test_a_file_named_by_a_whole_number_matches_a_float(tmp_path):
    doses = [5.0, 4.0, 3.5, 0.0, 1.0, 2.0]
    files = write_edges(tmp_path / "files/4.csv", truth_of(1)).parent
    write_edges(files / "3.csv", truth_of(2))
    source = write(WEIGHTS.assign_coords(patient=doses), tmp_path / "s.zarr")
    assert Matched(source, files).truths == {"weights/1": truth_of(1)}
    truth = write(TRUTHS.assign_coords(patient=doses), tmp_path / "t.zarr")
    assert Matched(files, truth).truths == {"4": truth_of(1)}
