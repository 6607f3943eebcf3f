"""Building the benchmarks' folders from made-up originals, and the manifest itself."""

import csv
import dataclasses
import gzip
import hashlib
import io
import shutil
import zipfile

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.graphs.__main__ import main
from benchmarks.graphs.conversions import CONVERSIONS
from benchmarks.graphs.folders import build
from benchmarks.graphs.manifest import checksum, read_manifest
from tests.helpers import SHARED

MANIFEST = {entry.file: entry for entry in read_manifest()}
DIMACS = b"c a comment\np made.up 10 5\na 10 2 7 1\na 2 10 4 9\na 2 3 5 1\na 2 10 2 3\na 3 3 8 1\n"
SNAP = b"# Nodes: 3, Edges: 4\r\n# From\tTo\r\n30\t4\r\n4\t100\r\n30\t4\r\n100\t100\r\n"
HIERARCHY = "gnm_5000_25000_graph_w_extra_3000_path_len_0.edges"


def npz(rows, kind=sp.csr_array):
    file = io.BytesIO()
    sp.save_npz(file, kind(np.array(rows)))
    return file.getvalue()


def zipped(name, data):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return file.getvalue()


def entry(file, content):
    return dataclasses.replace(MANIFEST[file], sha256=checksum(file, content))


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def downloads(tmp_path):
    (tmp_path / "downloads").mkdir()
    return tmp_path / "downloads"


# The file to build; the download's name and bytes; what it must become.
CASES = [
    ("corpus/graphs/halo.npz", "HeadToHeadadj.npz", npz([[1, 2], [3, 0]]), npz([[1, 2], [3, 0]])),
    ("corpus/graphs/hierarchy_5000.edges", HIERARCHY, b"2 1 \n1 2 \n", b"2 1\n1 2\n"),
    ("corpus/truth/hierarchy_5000.edges", "gnm_5000_25000.edges", b"1 2 \n", b"1 2\n"),
    ("corpus/graphs/circuit_dsip.csv", "clone/iscas/dsip.d", DIMACS,
     b"source,target,weight\n2,3,5\n2,10,6\n10,2,7\n"),
    ("corpus/graphs/de_bruijn_100_3.edges", "de_Bruijn.zip",
     zipped("n_100_d_3.edges", b"10 2\n2 10\n2 2\n"), b"2 10\n10 2\n"),
    ("hard/graphs/ibm01.npz", "ibm01.d.gz", gzip.compress(DIMACS),
     npz([[0, 1, 1], [0, 0, 0], [1, 0, 0]])),
    ("hard/graphs/Wiki-Vote.npz", "wiki-Vote.txt.gz", gzip.compress(SNAP),
     npz([[0, 0, 1], [1, 0, 0], [0, 0, 0]])),
    ("hard/graphs/wordassociation-2011.npz", "wordassociation-2011.txt", b"1,0\n",
     npz([[0, 0], [1, 0]])),
    ("hard/graphs/xlolib-stabu1_150.npz", "repository.zip",
     zipped("main/xLOLIB.zip", zipped("xLOLIB/N-stabu1_150", b"\n2\n 5 70000\n 3 0\n")),
     npz([[0, 70000], [3, 0]])),
]  # fmt: skip


def test_each_kind_of_original_is_found_converted_and_listed(downloads, tmp_path):
    for _, name, original, _ in CASES:
        (downloads / name).parent.mkdir(parents=True, exist_ok=True)
        (downloads / name).write_bytes(original)
    entries = [entry(file, wanted) for file, _, _, wanted in CASES]
    assert {e.conversion for e in entries} == set(CONVERSIONS)
    assert build(entries, downloads, tmp_path) == {}
    for e in entries:
        assert checksum(e.file, (tmp_path / e.file).read_bytes()) == e.sha256
    corpus = table(tmp_path / "corpus/reference.csv")
    assert len(corpus) == 4
    assert corpus[0] == {"file": "halo.npz", "best_known": "19505", "basis": "long search"}
    published = [row["published"] for row in table(tmp_path / "hard/reference.csv")]
    assert published == ["", "", "", "713884"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0])
@pytest.mark.parametrize("damage", ["empty", "cut", "page"])
def test_a_bad_download_is_named_and_not_used(case, damage, downloads, tmp_path, capsys):
    file, name, original, wanted = case
    name = name.rpartition("/")[2]
    bad = {"empty": b"", "cut": original[: len(original) // 2], "page": b"<html>Not found</html>"}
    (downloads / name).write_bytes(bad[damage])
    (cause,) = build([entry(file, wanted)], downloads, tmp_path).values()
    assert name in cause + capsys.readouterr().err
    assert not (tmp_path / file).exists()
    assert table(tmp_path / file.partition("/")[0] / "reference.csv") == []


def test_the_checksum_picks_among_namesakes_and_a_built_graph_stays(downloads, tmp_path):
    for folder, weight in ("a", 1), ("b", 2):
        (downloads / folder).mkdir()
        (downloads / folder / "adj.npz").write_bytes(npz([[0, weight], [0, 0]]))
    entries = [entry("corpus/graphs/parakeets.npz", npz([[0, 2], [0, 0]]))]
    assert build(entries, downloads, tmp_path) == {}
    (downloads / "b/adj.npz").unlink()
    assert build(entries, downloads, tmp_path) == {}
    (tmp_path / entries[0].file).write_bytes(b"damaged")
    assert "a/adj.npz has another checksum" in build(entries, downloads, tmp_path)[entries[0]]


def test_a_truth_waits_for_its_graph(downloads, tmp_path):
    (downloads / "gnm_5000_25000.edges").write_bytes(b"1 2\n")
    entries = [entry(file, wanted) for file, _, _, wanted in CASES[1:3]]
    assert list(build(entries, downloads, tmp_path)) == entries
    assert not any((tmp_path / "corpus/truth").iterdir())


def test_the_checksum_is_of_content_and_node_order():
    documented = hashlib.sha256(b"2\n0 1 2.0\n1 0 3.0\n").hexdigest()
    assert checksum("g.npz", npz([[0, 2], [3, 0]])) == documented
    assert checksum("g.npz", npz([[0, 2.0], [3, 0]], sp.csc_matrix)) == documented
    assert checksum("g.npz", npz([[0, 3], [2, 0]])) != documented
    documented = hashlib.sha256(b"a b\nb c\n").hexdigest()
    assert checksum("g.edges", b"a\tb \r\n\r\nb c") == documented
    assert checksum("g.edges", b"b c\na b\n") != documented


def test_the_command_says_where_to_get_what_is_missing(downloads, tmp_path, capsys):
    assert main([str(downloads), str(tmp_path)]) == 1
    printed = capsys.readouterr().out
    assert all(e.file in printed and printed.count(e.url) == 1 for e in MANIFEST.values())
    assert "0 of 45 files" in printed


def test_the_command_refuses_what_is_no_folder(downloads, tmp_path, capsys):
    (file := tmp_path / "file").touch()
    for arguments, text in ((file, tmp_path), "not a folder"), ((downloads, file), "cannot build"):
        with pytest.raises(SystemExit, match="2"):
            main(list(map(str, arguments)))
        assert text in capsys.readouterr().err


@pytest.mark.skipif(not (SHARED / "hard").is_dir(), reason="needs the graphs in ../shared")
def test_the_manifest_describes_the_graphs(downloads, tmp_path):
    for folder in "corpus/graphs", "corpus/truth", "hard/graphs":
        shutil.copytree(SHARED / folder, tmp_path / folder)
    assert build(list(MANIFEST.values()), downloads, tmp_path) == {}
    for folder in "corpus", "hard":
        ours, theirs = (table(root / folder / "reference.csv") for root in (tmp_path, SHARED))
        assert ours == [{column: row[column] for column in ours[0]} for row in theirs]
