"""Random edits to the sources, each followed by a night that may be killed first.

Every night has to equal a fresh run into an empty folder. ``LORAM_NIGHTS`` sets how many there are.
"""

import contextlib
import csv
import itertools
import os
import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
import xarray as xr

from loram_flows import run
from loram_storage import add_graphs, open_corpus, open_results, remove_graphs
from loram_storage.io import location
from loram_storage.stores.maintenance import verify

NIGHTS = int(os.environ.get("LORAM_NIGHTS", "8"))
NODES = list("abcd")
# The columns that tell of the night, and not of the graph.
OF_THE_NIGHT = ["reused", "change", "seconds"]
# Those that a start cannot alter.
OF_THE_INPUT = ["name", "status", "error", "nodes", "edges", "source", "subject"]


class Sources:
    """A corpus, stacks and files in the folder ``in``. The methods in ``EDITS`` change them."""

    def __init__(self, rng):
        self.rng = rng
        self.numbers = itertools.count(100)
        self.options = {}
        Path("in/files").mkdir(parents=True)
        add_graphs("in/c.zarr", {f"g{i}": self.matrix() for i in range(14)})
        self.stack(self.matrices(12), range(12)).to_zarr("in/s.zarr", consolidated=False)
        for _ in range(5):
            self.add_file()
        self.write_table()

    def matrices(self, count):
        shape = count, 4, 4
        return self.rng.uniform(0.5, 2, shape) * (self.rng.random(shape) < 0.6)

    def matrix(self):
        return self.matrices(1)[0]

    def stack(self, values, subjects, chunk=4):
        coordinates = {"subject": list(subjects), "source": NODES, "target": NODES}
        array = xr.DataArray(values, coordinates, ("subject", "source", "target"), name="weights")
        array.encoding["chunks"] = chunk, 4, 4
        return array

    def stored_stack(self):
        return xr.open_zarr("in/s.zarr", consolidated=False, chunks=None)["weights"].load()

    def some_file(self):
        return self.rng.choice(sorted(Path("in/files").iterdir()))

    def some_name(self):
        return str(self.rng.choice(list(open_corpus("in/c.zarr"))))

    def append_to_stack(self):
        more = self.stack(self.matrices(3), itertools.islice(self.numbers, 3))
        more.to_zarr("in/s.zarr", append_dim="subject", consolidated=False)

    def overwrite_in_stack(self):
        row = int(self.rng.integers(len(self.stored_stack())))
        one = self.stack(self.matrices(1), [0]).drop_vars(["subject", "source", "target"])
        one.to_zarr("in/s.zarr", region={"subject": slice(row, row + 1)}, consolidated=False)

    def rewrite_stack(self, values, subjects):
        chunk = int(self.rng.integers(1, 9))
        self.stack(values, subjects, chunk).to_zarr("in/s.zarr", mode="w", consolidated=False)

    def rechunk_stack(self):
        old = self.stored_stack()
        self.rewrite_stack(old.values, old["subject"].values)

    def delete_from_stack(self):
        old = self.stored_stack()[1:]
        self.rewrite_stack(old.values, old["subject"].values)

    def relabel_subject(self):
        subjects = self.stored_stack()["subject"].values.copy()
        subjects[self.rng.integers(len(subjects))] = next(self.numbers)
        xr.Dataset(coords={"subject": subjects}).to_zarr("in/s.zarr", mode="a", consolidated=False)

    def add_or_delete_namesakes(self):
        if Path("in/t.zarr").exists():
            shutil.rmtree("in/t.zarr")
        else:
            self.stack(self.matrices(5), range(5)).to_zarr("in/t.zarr", consolidated=False)

    def add_to_corpus(self):
        add_graphs("in/c.zarr", {f"g{next(self.numbers)}": self.matrix() for _ in range(3)})

    def overwrite_in_corpus(self):
        add_graphs("in/c.zarr", {self.some_name(): self.matrix()})

    def rename_in_corpus(self):
        name = self.some_name()
        add_graphs("in/c.zarr", {f"g{next(self.numbers)}": open_corpus("in/c.zarr")[name]})
        remove_graphs("in/c.zarr", [name])

    def delete_from_corpus(self):
        remove_graphs("in/c.zarr", [self.some_name()])

    def add_file(self):
        np.save(f"in/files/f{next(self.numbers)}.npy", self.matrix())

    def overwrite_file(self):
        np.save(self.some_file(), self.matrix())

    def spoil_file(self):
        self.some_file().write_bytes(b"\x93NUMPY")

    def rename_file(self):
        self.some_file().rename(f"in/files/f{next(self.numbers)}.npy")

    def replace_file(self):
        self.some_file().unlink()
        self.add_file()

    def write_table(self):
        lines = ["graph,source,target,weight"]
        for graph in self.rng.choice(list("wxyz"), 3, replace=False):
            lines += [f"{graph},a,b,{self.rng.integers(1, 3)}", f"{graph},b,a,1.5"]
        Path("in/long.csv").write_text("\n".join(lines))

    def change_options(self):
        self.options = {"cost": str(self.rng.choice(["squared", "absolute"]))}

    def leave_alone(self):
        pass

    EDITS = (
        *(append_to_stack, overwrite_in_stack, rechunk_stack, delete_from_stack),
        *(relabel_subject, add_or_delete_namesakes),
        *(add_to_corpus, overwrite_in_corpus, rename_in_corpus, delete_from_corpus),
        *(add_file, overwrite_file, spoil_file, rename_file, replace_file, write_table),
        *(change_options, leave_alone),
    )


class Killed(BaseException):
    pass


@contextlib.contextmanager
def killed_after(monkeypatch, writes):
    """After so many files, nothing is written and nothing is cleaned up, as after a power cut."""
    left = [writes]

    def replacing(path, real=location._replacing):
        left[0] -= 1
        if left[0] < 0:
            raise Killed
        return real(path)

    def delete(where, real=location.Location.delete):
        if left[0] >= 0:
            real(where)

    with monkeypatch.context() as patch, contextlib.suppress(Killed):
        patch.setattr(location, "_replacing", replacing)
        patch.setattr(location.Location, "delete", delete)
        yield


def edges_of(out):
    order = [(column, "ascending") for column in ("graph", "source", "target")]
    return open_results(out).edges().read_all().sort_by(order)


def assert_same_datasets():
    nightly, fresh = (
        xr.open_groups(f"{out}/dataset.zarr", engine="zarr") for out in ("out", "fresh")
    )
    assert list(nightly) == list(fresh)
    assert nightly["/"].attrs["loram_run"] == open_results("out").run
    for path, dataset in fresh.items():
        assert set(nightly[path].variables) == set(dataset.variables)
        names = [name for name in dataset.data_vars if name != "seconds"]
        xr.testing.assert_equal(nightly[path][names], dataset[names])


def assert_as_a_fresh_run(options, steady):
    run("in", "fresh", **options)
    nightly, fresh = (pq.read_table(f"{out}/summary.parquet") for out in ("out", "fresh"))
    if steady:
        assert nightly.select(OF_THE_INPUT) == fresh.select(OF_THE_INPUT)
        assert edges_of("out").drop_columns("status") == edges_of("fresh").drop_columns("status")
    else:
        assert nightly.drop_columns(OF_THE_NIGHT) == fresh.drop_columns(OF_THE_NIGHT)
        assert pq.read_table("out/trials.parquet") == pq.read_table("fresh/trials.parquet")
        assert edges_of("out") == edges_of("fresh")
    with open("out/summary.csv", newline="") as file:
        as_csv = [(row["name"], row["change"]) for row in csv.DictReader(file)]
    assert as_csv == [(row["name"], row["change"]) for row in nightly.to_pylist()]
    if not steady:
        assert_same_datasets()
    shutil.rmtree("fresh")


def contents(options):
    """By name, each graph's coordinate and all that decides its result."""
    found = {row["name"]: (row["subject"],) for row in open_results("out").summary.to_pylist()}
    for edge in edges_of("out").to_pylist():
        cost = options.get("cost", "squared")
        found[edge["graph"]] += (edge["source"], edge["target"], edge["weight"], cost)
    return found


def change(name, now, before):
    if name not in before:
        return "new"
    return "unchanged" if now[name] == before[name] else "changed"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::zarr.errors.UnstableSpecificationWarning")
@pytest.mark.usefixtures("tasks")
def test_every_night_equals_a_fresh_run(monkeypatch):
    rng = np.random.default_rng(NIGHTS)
    sources = Sources(rng)
    run("in", "out")
    before = contents({})
    for _ in range(NIGHTS):
        for edit in rng.choice(Sources.EDITS, rng.integers(4)):
            edit(sources)
        steady = bool(rng.random() < 0.3)
        night = {"steady": steady, "keep": rng.choice([None, 1, 2]), **sources.options}
        last = open_results("out").run
        if rng.random() < 0.5:
            with killed_after(monkeypatch, rng.integers(150)):
                run("in", "out", **night)
        if open_results("out").run != last:  # it got as far as its commit
            before = contents(sources.options)

        summary = run("in", "out", **night)
        assert_as_a_fresh_run(sources.options, steady)
        now = contents(sources.options)
        changes = open_results("out").summary["change"].to_pylist()
        assert changes == [change(name, now, before) for name in now]
        assert summary.gone == len(before.keys() - now.keys())
        before = now
    assert verify("out")[1] == []
