"""What the tools that list dependencies write."""

import json
import shutil
import subprocess
import sys
from importlib import metadata

import networkx as nx
import pytest

from loram import InputError
from loram_storage import read_graph
from loram_storage.files.read.detect import is_graph
from tests.storage.files.read.reading import unweighted

EDGES = unweighted("ab ac bc ca")
TARGETS = {"a": ["b", "c"], "b": ["c"], "c": ["a"]}
GRAPH = nx.DiGraph(TARGETS)
FORMS = {
    # madge prints this map with two spaces of indentation (lib/output.js).
    "madge": TARGETS | {"d": []},
    "a map with null": TARGETS | {"d": None},
    "a module called links": TARGETS | {"links": [], "name": []},
    "a map under a key": {"version": 1, "graph": TARGETS},
    "dict of dicts": nx.to_dict_of_dicts(GRAPH),
    "weights": {u: dict.fromkeys(targets, 1) for u, targets in TARGETS.items()},
    "NetworkX's adjacency data": nx.adjacency_data(GRAPH),
    "pairs": {"nodes": list(GRAPH), "edges": list(GRAPH.edges)},
    "records": [{"name": u, "dependsOn": targets} for u, targets in TARGETS.items()],
    "records with a blank key": [{"": "1", "id": u, "deps": t} for u, t in TARGETS.items()],
    "records with ids too": [
        {"id": ord(u), "name": u, "deps": targets} for u, targets in TARGETS.items()
    ],
    "records with another word for the name": [
        {"step": u, "requires": targets} for u, targets in TARGETS.items()
    ],
    "records with parents": [{"id": v, "parents": list(GRAPH.pred[v])} for v in GRAPH],
    "one name or several": [
        {"id": "a", "needs": ["b", "c"]},
        {"id": "b", "needs": "c"},
        {"id": "c", "needs": "a"},
    ],
    "nodes with lists": {"nodes": [{"id": u, "deps": t} for u, t in TARGETS.items()], "edges": []},
    "edges with lists": [{"source": u, "target": targets} for u, targets in TARGETS.items()],
    "records under their names": {"jobs": {u: {"needs": t, "os": "x"} for u, t in TARGETS.items()}},
    "modules with resolved paths": {
        "modules": [
            {"source": u, "dependencies": [{"module": f"./{v}", "resolved": v} for v in targets]}
            for u, targets in TARGETS.items()
        ],
        "summary": {"violations": []},
    },
    "a tree under names": {
        "name": "a",
        "dependencies": {
            "b": {"version": "1.0", "dependencies": {"c": {"dependencies": {"a": {}}}}},
            "c": {"version": "2.0", "dependencies": {"a": {}}},
        },
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_json(read, form):
    for indent in (None, 2):
        text = json.dumps(FORMS[form], indent=indent)
        assert read(text, strict=True) == EDGES
        assert is_graph(read.saved(text, "graph.json"))


def test_records_one_a_line(read):
    assert read("\n".join(map(json.dumps, FORMS["records"])), strict=True) == EDGES


def test_a_root_has_no_parent(read):
    text = '[{"id": "a", "parent": null}, {"id": "b", "parent": "a"}]'
    assert read(text, strict=True) == unweighted("ab")


def test_the_keys_can_be_named(read):
    text = json.dumps([{"n": 1, "who": u, "likes": targets} for u, targets in TARGETS.items()])
    with pytest.raises(InputError, match="--target-column"):
        read(text)
    assert read(text, source_column="who", target_column="likes") == EDGES


def test_a_second_list_of_nodes_is_a_doubt(read):
    records = [{"id": "a", "deps": ["b"], "dev": []}, {"id": "b", "deps": [], "dev": ["a"]}]
    edges = read.as_advised(json.dumps(records), "'dev' lists nodes", {"ignore_column": "dev"})
    assert edges == unweighted("ab")


def test_a_repeated_key_is_not_lost(read):
    with pytest.raises(InputError, match="'a' stands twice"):
        read('{"a": ["b"], "b": ["a"], "a": ["c"]}')


@pytest.mark.parametrize(
    "settings",
    [
        {"include": ["src"], "exclude": ["dist"]},
        {"name": "app", "version": "1.0.0", "dependencies": {"react": "^18"}},
        {"packages": {"node_modules/a": {"dependencies": {"b": "1"}}, "node_modules/b": {}}},
        [["a", "b"], ["b", "c", "d"]],
    ],
)
def test_other_json_is_no_graph(read, settings):
    with pytest.raises(InputError, match="it is JSON"):
        read(json.dumps(settings))
    assert not is_graph(read.saved(json.dumps(settings), "settings.json"))


def output_of(*command, cwd=None):
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=True).stdout


@pytest.mark.slow
def test_pipdeptree(read):
    pytest.importorskip("pipdeptree")
    command = [sys.executable, "-m", "pipdeptree", "--packages", "pandas"]
    flat = read(output_of(*command, "--json"), strict=True)
    assert {("pandas", "numpy"), ("python-dateutil", "six")} <= flat.keys()
    for package, needed in flat:
        assert any(needed in line.lower() for line in metadata.requires(package))
    assert read(output_of(*command, "--json-tree"), strict=True) == flat
    with pytest.raises(InputError, match="a drawn tree"):
        read(output_of(*command))


@pytest.mark.slow
def test_pydeps(read, tmp_path):
    pytest.importorskip("pydeps")
    package = tmp_path / "mill"
    package.mkdir()
    (package / "__init__.py").touch()
    for module, targets in TARGETS.items():
        (package / f"{module}.py").write_text("".join(f"import mill.{v}\n" for v in targets))
    flags = ["--show-deps", "--no-output", "--no-show"]
    edges = read(
        output_of(sys.executable, "-m", "pydeps", "mill", *flags, cwd=tmp_path), strict=True
    )
    among_modules = {(u[5:], v[5:]): 1 for u, v in edges if "." in u and "." in v}
    assert among_modules == EDGES
    assert "'imported_by'" in read.ignored


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("jdeps"), reason="needs a JDK")
def test_jdeps(read, tmp_path):
    # The last name overflows jdeps's column, which leaves a single space after it.
    packages = {"a": "mill.a", "b": "mill.b", "c": "mill." + "c" * 60}
    for key, targets in TARGETS.items():
        fields = "".join(f"{packages[v]}.{v.upper()} {v};" for v in targets)
        source = f"package {packages[key]}; public class {key.upper()} {{ {fields} }}"
        (tmp_path / f"{key.upper()}.java").write_text(source)
    output_of("javac", "-d", "classes", "A.java", "B.java", "C.java", cwd=tmp_path)
    text = output_of("jdeps", "classes", cwd=tmp_path)
    wanted = {(packages[u], packages[v]): 1 for u, v in EDGES}
    assert wanted.keys() < read(text, strict=True).keys()
    assert read(text, where="note=classes") == wanted
    output_of("jdeps", "--dot-output", "dot", "classes", cwd=tmp_path)
    assert read((tmp_path / "dot/classes.dot").read_text(), where="note=classes") == wanted


@pytest.mark.parametrize("gap", ["   ", "\t", " \t "])
def test_a_column_after_the_arrows(read, gap):
    text = "".join(f"{u} -> {v}{gap}x.jar\n" for u, v in EDGES)
    assert read(text, strict=True) == EDGES
    assert "'note'" in read.ignored


@pytest.mark.parametrize(
    "text",
    [
        '{"source": ["a", "b"], "target": ["b", "a"]}',
        '{"from": {"0": "a", "1": "b"}, "to": {"0": "b", "1": "a"}}',
    ],
)
def test_the_columns_of_a_table_are_not_one_edge(tmp_path, text):
    (tmp_path / "g.json").write_text(text)
    with pytest.raises(InputError, match="looks like a table with the columns"):
        read_graph(tmp_path / "g.json")


def test_nodes_may_be_called_as_the_ends_of_an_edge_are(tmp_path):
    (tmp_path / "g.json").write_text('{"input": ["io", "output"], "output": ["input"], "io": []}')
    graph = read_graph(tmp_path / "g.json")
    assert graph.labels == ("input", "output", "io")
    assert graph.adjacency.toarray().tolist() == [[0, 1, 1], [1, 0, 0], [0, 0, 0]]


def test_two_such_nodes_may_have_equally_many_targets(tmp_path):
    (tmp_path / "g.json").write_text('{"parent": ["child"], "child": ["parent"]}')
    assert read_graph(tmp_path / "g.json").adjacency.toarray().tolist() == [[0, 1], [1, 0]]
