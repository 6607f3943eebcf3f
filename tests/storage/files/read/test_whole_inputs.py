"""Inputs whose meaning lies in their whole: datasets, stacks, and what loram itself wrote."""

import random

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest

import loram
from loram import InputError
from loram_storage import ReadOptions, commands, read_graph
from tests.helpers import edges

RING = {("a", "b"): 3, ("b", "c"): 2, ("c", "a"): 1}
FRAME = pd.DataFrame(
    [(*pair, weight, 2000 + weight) for pair, weight in RING.items()],
    columns=["source", "target", "weight", "year"],
)


def as_spark(folder):
    """An imitation, since Spark needs Java."""
    folder.mkdir()
    for row in range(3):
        name = f"part-0000{row}-5f1c2a9e-c000.snappy.parquet"
        FRAME[row : row + 1].to_parquet(folder / name, index=False)
        (folder / f".{name}.crc").write_bytes(b"crc")
    (folder / "_SUCCESS").touch()


def as_spark_csv(folder):
    folder.mkdir()
    for row in range(4):  # the last part is empty
        FRAME[row : row + 1].to_csv(folder / f"part-0000{row}-5f1c2a9e-c000.csv", index=False)
    (folder / "_SUCCESS").touch()


WRITERS = {
    "Spark's CSV": as_spark_csv,
    "Dask": lambda folder: dd.from_pandas(FRAME, npartitions=3).to_parquet(folder),
    "Dask, by year": lambda folder: dd.from_pandas(FRAME).to_parquet(folder, partition_on="year"),
    "pandas, by source": lambda folder: FRAME.to_parquet(folder, partition_cols=["source"]),
    "PyArrow": lambda folder: pyarrow.dataset.write_dataset(
        pa.table(FRAME), folder, format="parquet", max_rows_per_file=1, max_rows_per_group=1
    ),
    "Spark": as_spark,
}


def read_all(path):
    return {each.name: each.outcome for each in commands.read_all(path, ReadOptions())}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_dataset_is_one_table(tmp_path, writer):
    WRITERS[writer](tmp_path / "links")
    graph = read_graph(tmp_path / "links")
    assert edges(graph.adjacency, graph.labels) == RING
    assert list(read_all(tmp_path)) == ["links"]


def test_parquet_files_with_names_of_their_own_are_graphs(tmp_path):
    for name in "data_1", "data_2":
        pq.write_table(pa.table(FRAME), tmp_path / f"{name}.parquet")
    assert list(read_all(tmp_path)) == ["data_1", "data_2"]


@pytest.mark.parametrize("lags", [2, 4])
def test_an_array_with_its_nodes_first_is_refused_with_true_advice(tmp_path, lags):
    array = np.random.default_rng(0).random((4, 4, lags)) * (1 - np.eye(4))[..., None]
    np.save(tmp_path / "first.npy", array)
    np.savez(tmp_path / "first.npz", val_matrix=array, p_matrix=array)
    for name in "first.npy", "first.npz":
        with pytest.raises(InputError, match=r"nodes first.*moveaxis"):
            read_graph(tmp_path / name)
    np.save(tmp_path / "last.npy", np.moveaxis(array, (0, 1), (-2, -1)))
    read = read_all(tmp_path / "last.npy")["last/1"]
    np.testing.assert_array_equal(read.graph.adjacency.toarray(), array[:, :, 1])


def test_a_matrix_called_p_is_a_graph_and_p_values_are_not(tmp_path):
    matrix = np.eye(3, k=1)
    np.savez(tmp_path / "s.npz", P=matrix, W=matrix, p_values=matrix)
    assert list(read_all(tmp_path / "s.npz")) == ["s/P", "s/W"]


def test_an_array_in_memory_with_its_nodes_first():
    with pytest.raises(InputError, match="nodes first"):
        loram.project_many(np.ones((4, 4, 2)))


@pytest.mark.parametrize("head", ["refs/branch.main/ref.json", "repo"])
def test_icechunk_is_refused_by_name(tmp_path, head):
    for name in head, "snapshots/1CECHNKREP0F1RSTCMT0":
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match="Icechunk"):
        read_graph(tmp_path)


def test_a_zipped_store_that_is_cut_short_is_not_skipped(tmp_path):
    FRAME.to_csv(tmp_path / "fine.csv", index=False)
    (tmp_path / "stack.zarr.zip").write_bytes(b"PK\x03\x04 and no more")
    with pytest.raises(InputError, match="cut short"):
        read_all(tmp_path)


def test_a_stack_is_judged_as_a_whole(tmp_path):
    def failed(stack):
        np.save(tmp_path / "s.npy", stack)
        return [isinstance(parsed, InputError) for parsed in read_all(tmp_path / "s.npy").values()]

    small, large = 1 - np.eye(3), 1 - np.eye(9)
    assert failed([small, np.triu(small)]) == [False, False]
    assert failed([small, 2 * small]) == [True, True]
    assert failed([large, np.triu(large)]) == [True, False]


def test_our_own_csv_reads_back(tmp_path):
    letters = [*" \t\r\n,;|\"'#=-+@é字\u00a0", "\r\n", "\n#", "\n\n", "\n---\n"]
    for seed in range(150):
        rng = random.Random(seed)
        names = [
            "".join(
                [
                    *rng.choices(letters, k=rng.randrange(3)),
                    f"n{i}",
                    *rng.choices(letters, k=rng.randrange(3)),
                ]
            )
            for i in range(5)
        ]
        wanted = {(u, v): rng.random() for i, u in enumerate(names) for v in names[i + 1 :]}
        result = loram.project(wanted)
        (tmp_path / "dag.csv").write_bytes(commands.rendered(result, "dag", "csv"))
        graph = read_graph(tmp_path / "dag.csv")
        assert edges(graph.adjacency, graph.labels) == wanted, seed


def test_names_that_differ_in_their_quoted_spaces_read_back(tmp_path):
    wanted = {("a", "b"): 1, ("b", " a"): 1, (" a", "a "): 1}
    (tmp_path / "dag.csv").write_bytes(commands.rendered(loram.project(wanted), "dag", "csv"))
    graph = read_graph(tmp_path / "dag.csv")
    assert edges(graph.adjacency, graph.labels) == wanted


@pytest.mark.parametrize("names", ['"−1" → ö', "IL-1β", "Old\u200bTown"])
def test_valid_utf8_is_never_taken_for_another_encoding(tmp_path, names):
    pd.DataFrame({"from": [names], "to": ["b"]}).to_csv(tmp_path / "g.csv", index=False)
    assert read_graph(tmp_path / "g.csv").labels == (names, "b")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("digraph { a -> b }", {"source_column": "target", "target_column": "source"}),
        (",a,b\na,0,1\nb,0,0\n", {"ignore": "kind=x"}),
    ],
)
def test_an_option_that_cannot_be_obeyed_is_an_error(read, content, options):
    with pytest.raises(InputError, match="needs"):
        read(content, **options)
