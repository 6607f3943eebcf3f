"""Outputs that earlier code wrote open whole, and are run into.

Each fixture has the sources `corpus.zarr` and `files`, and an output `out` with two runs over them.
The second was steady, after the graph `pair` had changed and `gone` was removed.
Each was written by the release that it is named after. From 0.3.0 on there is also `study-out`, the
output of a labelled stack: see `tests/fixtures/write_release.py`.
"""

import json
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
import zarr

from loram.internal import SOLVER_REVISION, STATS
from loram_flows import run
from loram_storage import add_graphs, open_results
from loram_storage.stores.maintenance import verify
from loram_storage.stores.result_packs import results_by_pack
from tests.helpers import ROOT, assert_same

SOURCES = ["corpus.zarr", "files"]
SOLVED = {"g0", "g1", "pair", "corpus/twin", "files/twin.csv", "stack/0", "stack/1"}


@pytest.fixture(params=["0.2.0", "0.3.0", "0.4.0"])
def release(request):
    return request.param


@pytest.fixture
def old(release, tasks):
    shutil.unpack_archive(ROOT / f"tests/fixtures/release-{release}.zip")
    return open_results("out")


def test_it_opens_whole(old, cli):
    assert set(old) == SOLVED and list(old.failed) == ["bad"]
    assert old["pair"].removed[0][:2] == ("b", "a")  # where a fresh solve cuts the other edge
    assert "gone" in open_results("out", old.runs[0])
    assert verify("out")[1] == verify("corpus.zarr")[1] == []
    assert "8 graphs, 1 failed, 0 new, 1 changed" in cli("info", "out")[1]
    assert "1 changed, 0 new, 1 gone, 6 unchanged" in cli("diff", "out")[1]
    assert cli("report", "out")[0] == cli("export", "out", "--table", "edges.csv")[0] == 0


@pytest.mark.parametrize("release", ["0.3.0", "0.4.0"])
def test_the_output_of_a_labelled_stack_opens_whole(old):
    study = open_results("study-out")
    assert [edge.reason for edge in study["weights/p01"].removed] == ["forbidden", "cycle"]
    assert study["weights/p02"].removed.count("oriented") == 4
    assert len(study["weights/p02"].new_colliders) == 1

    dags = study.to_xarray().sel(patient="p01")
    assert dags["dag"].sel(source="a").to_series().to_dict() == {"a": 0, "b": 1, "c": 0, "d": 0}
    assert dags["shd"] == 0
    assert verify("study-out")[1] == []


def test_its_packs_give_their_figures_under_the_right_names(old):
    rows = old.summary.filter(pc.field("status") == "ok")
    entries = pa.concat_tables(
        old._run.rows(part, ["name", "pack", "slot"]) for part in old._run.partitions
    )
    figures = {}
    for held, records in results_by_pack(old._run.store, entries, "stats"):
        figures |= zip(entries["name"].take(held).to_pylist(), records.values["stats"], strict=True)
    for row in rows.to_pylist():
        for name, value in zip(STATS, figures[row["name"]], strict=True):
            assert row.get(name) in (None, value), name


def test_a_run_goes_into_its_output_and_leaves_its_runs_whole(old, cli):
    wanted = dict(old)
    columns = old.summary.column_names
    summary = run(SOURCES, "out", steady=True)
    reusable = len(SOLVED) if old._run.about.get("solver_revision") == SOLVER_REVISION else 0
    assert (summary.reused, summary.failed, summary.new, summary.gone) == (reusable, 1, 0, 0)
    assert set(open_results("out")) == SOLVED
    assert pq.read_table("out/summary.parquet").column_names[: len(columns)] == columns
    assert json.loads(Path("out/dags.zarr/zarr.json").read_text())["attributes"]["version"] == 2

    add_graphs("corpus.zarr", {"more": [[0, 2], [1, 0]]})
    assert run(SOURCES, "out", steady=True, keep=3).reused == 7
    assert cli("prune", "out")[0] == 0 and verify("out")[1] == []
    earlier = open_results("out", old.run)
    for name, result in wanted.items():
        assert_same(earlier[name], result)


@pytest.mark.filterwarnings("error")
def test_plain_zarr_finds_a_result_by_its_name(tasks):
    add_graphs("c", {"other": [[0]], "pair": [[0, 2], [1, 0]]})
    run("c", "out")
    root = zarr.open_group("out/dags.zarr", mode="r")
    assert len(root.members(max_depth=None)) > 20
    ((_, catalog),) = root["catalogs"].members()
    manifest = root[json.loads(str(catalog["partitions"][0]))["manifest"]]
    row = manifest["name"][:].tolist().index("pair")
    pack = root["packs"][str(manifest["pack"][row])]
    start, end = pack["offsets"][:, pack.attrs["fields"].index("data")][manifest["slot"][row] :][:2]
    assert pack["data"][start:end].tolist() == [2]
