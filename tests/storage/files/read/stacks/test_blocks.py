"""Stacks are cut along their chunks, and only what changed is read again."""

import json
import math
import tracemalloc

import numcodecs
import numpy as np
import pytest
import zarr

from loram import InputError
from loram_storage import ReadOptions
from loram_storage.files.read.stacks import blocks, store
from loram_storage.files.read.stacks.reading import read_blocks
from tests.storage.files.read.stacks.stores import Read, listed, networks, write

PAIR = np.array([[0.0, 1], [2, 0]])


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "USUAL_GRAPHS", 4)
    monkeypatch.setattr(blocks, "MOST_GRAPHS", 8)


@pytest.fixture
def opened(monkeypatch):
    """The paths of the arrays and groups whose metadata is fetched."""
    paths = []
    document = store.OpenStore.document

    def noting(self, path):
        paths.append(path)
        return document(self, path)

    monkeypatch.setattr(store.OpenStore, "document", noting)
    return paths


def stamps(listing):
    return {block.key.rpartition("/")[2]: block.stamp for block in listing.blocks}


def changed(before, after):
    return {key for key, stamp in stamps(after).items() if stamp != stamps(before).get(key)}


@pytest.mark.parametrize("version", [2, 3])
def test_appending_leaves_the_old_blocks_as_they_were(tmp_path, small_blocks, version):
    chunks = {"weights": {"chunks": (2, 4, 2)}, "patient": {"chunks": 100}}
    url = write(networks(10), tmp_path / "s.zarr", version, encoding=chunks)
    before = listed(url)
    write(networks(3, first=10), url, version, append_dim="patient")
    after = listed(url, before.remembered)
    assert changed(before, after) == {"weights[8]", "weights[12]"}

    zarr.open_array(url / "weights")[5, 0, 3] = 9
    zarr.open_array(url / "patient")[0] = "renamed"
    edited = listed(url, after.remembered)
    assert changed(after, edited) == {"weights[0]", "weights[4]"}

    zarr.open_array(url / "source")[0] = "brca"
    assert len(changed(edited, listed(url, edited.remembered))) == 4


def test_only_what_is_new_is_opened(tmp_path, opened):
    url = write(networks(), tmp_path / "s.zarr")
    root = zarr.open_group(url, use_consolidated=False)
    for number in range(5):
        root.create_array(f"m{number}", data=PAIR)
    first = listed(url)
    opened.clear()
    quiet = listed(url, first.remembered)
    assert not opened and stamps(quiet) == stamps(first) and quiet.remembered == first.remembered

    root.create_array("new", data=PAIR)
    assert changed(quiet, listed(url, quiet.remembered)) == {"new[]"}
    assert opened == ["new"]


@pytest.mark.slow
def test_an_array_that_is_added_on_s3_is_seen_by_the_same_process(bucket):
    import boto3

    url = f"{bucket}/growing.zarr"
    zarr.open_group(url).create_array("old", data=PAIR)
    first = Read(url)
    s3 = boto3.client("s3")  # as another process would, past every cache of fsspec
    for key in "zarr.json", "c/0/0":
        old = f"graphs/growing.zarr/old/{key}"
        s3.copy_object(Bucket="graphs", Key=f"growing.zarr/new/{key}", CopySource=old)
    assert changed(first.listing, listed(url, first.listing.remembered)) == {"new[]"}
    assert Read(url).edges["new"] == first.edges["old"]


@pytest.mark.parametrize(
    "layout",
    [
        {"chunks": (1, 1, 3, 3)},
        {"chunks": (7, 5, 1, 2)},
        {"chunks": (2, 3, 3, 3)},
        {"chunks": (1, 2, 3, 3), "shards": (4, 4, 3, 3)},
    ],
)
def test_each_graph_is_in_one_block_whatever_the_chunks(tmp_path, small_blocks, layout):
    weights = np.random.default_rng(0).random((7, 5, 3, 3))
    array = zarr.create_array(tmp_path / "s.zarr", data=weights, **layout)
    read = Read(tmp_path / "s.zarr")
    assert sum(block.count for block in read.listing.blocks) == len(read.graphs) == 35
    assert max(block.count for block in read.listing.blocks) <= 8
    for i, j in np.ndindex(7, 5):
        np.testing.assert_array_equal(read.graphs[f"s/{i}/{j}"].adjacency.toarray(), weights[i, j])

    array[6, 4, 2, 2] = 0
    assert read.listing.blocks[-1].stamp != listed(tmp_path / "s.zarr").blocks[-1].stamp


def test_large_chunks_are_decoded_one_at_a_time(tmp_path, small_blocks, monkeypatch):
    monkeypatch.setattr(store, "_LARGE_CHUNK_BYTES", 2**20)
    chunks = 2**18, 1, 1
    array = zarr.create_array(tmp_path / "s.zarr", shape=(16, 4, 4), chunks=chunks, dtype=float)
    array[:] = np.arange(1, 257).reshape(16, 4, 4)
    block = listed(tmp_path / "s.zarr").blocks[0]
    tracemalloc.start()
    [batch] = read_blocks([block], ReadOptions())
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert batch.graphs.values["data"].tolist() == list(range(1, 16 * block.count + 1))
    assert peak < 4 * 8 * math.prod(chunks)


def test_two_billion_graphs_are_refused_at_once(tmp_path):
    zarr.create_array(tmp_path / "s.zarr", shape=(2 * 10**9, 3, 3), chunks=(1, 3, 3), dtype=float)
    with pytest.raises(InputError, match=r"2,000,000,000 graphs.*limit.*100,000,000"):
        listed(tmp_path / "s.zarr")


def test_a_damaged_chunk_fails_only_its_own_graphs(tmp_path):
    zarr.create_array(tmp_path / "s.zarr", data=np.stack([PAIR] * 6), chunks=(2, 2, 2))
    (tmp_path / "s.zarr/c/1/0/0").write_bytes(b"torn")
    read = Read(tmp_path / "s.zarr")
    assert list(read.errors) == ["s/2", "s/3"] and len(read.graphs) == 4
    assert "s.zarr[2]: a chunk is damaged" in read.errors["s/2"]


def test_a_stack_that_shrank_since_the_listing_is_tried_again_next_time(tmp_path):
    array = zarr.create_array(tmp_path / "s.zarr", data=np.stack([PAIR] * 6))
    listing = listed(tmp_path / "s.zarr")
    array.resize((3, 2, 2))
    [batch] = read_blocks(listing.blocks, ReadOptions())
    assert not batch.lasting and "during the run" in batch.errors[0]


def test_what_is_no_graph_is_skipped_with_its_reason(tmp_path):
    root = zarr.open_group(tmp_path / "s.zarr", zarr_format=2)
    root.create_array("good", data=PAIR, attributes={"labels": ["a", "b"]})
    root.create_array("vector", data=np.ones(3))
    root.create_array("pickled", data=PAIR, filters=[numcodecs.Pickle()])
    root.create_array("odd", data=PAIR)
    metadata = tmp_path / "s.zarr/odd/.zarray"
    metadata.write_text(json.dumps(json.loads(metadata.read_text()) | {"dtype": "quaternion"}))
    (tmp_path / "s.zarr/notes.txt").write_text("a stray file")

    read = Read(tmp_path / "s.zarr")
    assert read.edges == {"good": {("a", "b"): 1, ("b", "a"): 2}}
    why = {what.rpartition("/")[2]: why for what, why in read.listing.skipped}
    assert why.keys() == {"vector", "pickled", "odd"}
    assert "pickle" in why["pickled"] and "unreadable metadata" in why["odd"]


def test_a_missing_codec_is_tried_again(tmp_path, monkeypatch):
    class Rare(numcodecs.Zlib):
        codec_id = "rare"

    url = tmp_path / "s.zarr"
    with monkeypatch.context() as patch:
        patch.setitem(numcodecs.registry.codec_registry, "rare", Rare)
        zarr.create_array(url, name="w", data=PAIR, compressors=Rare(), zarr_format=2)
        with_codec = listed(url)
    [batch] = read_blocks(with_codec.blocks, ReadOptions())
    assert "rare" in batch.errors[0] and not batch.lasting

    without = listed(url)
    assert not without.blocks
    monkeypatch.setitem(numcodecs.registry.codec_registry, "rare", Rare)
    assert listed(url, without.remembered).blocks
