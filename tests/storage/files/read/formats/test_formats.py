"""Each format as its tools write it, and what is refused."""

import gzip
import io
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.feather
import pytest
import scipy.io
import scipy.sparse as sp

from loram import InputError
from loram_storage.files.read.detect import is_graph


def mat(compress=False, version="5", **variables):
    file = io.BytesIO()
    scipy.io.savemat(file, variables, format=version, do_compression=compress)
    return file.getvalue()


def feather(**columns):
    file = io.BytesIO()
    pyarrow.feather.write_feather(pa.table(columns), file)
    return file.getvalue()


def yed(*edges):
    nodes = "".join(
        f'<node id="n0::n{i}"><data key="d0"><y:ShapeNode><y:NodeLabel>{name}</y:NodeLabel>'
        "</y:ShapeNode></data></node>"
        for i, name in enumerate("abc")
    )
    links = "".join(
        f'<edge source="n0::n{u}" target="n0::n{v}"><data key="d1"><y:PolyLineEdge><y:Arrows '
        f'source="{tail}" target="{head}"/><y:EdgeLabel>{label}<y:LabelModel/></y:EdgeLabel>'
        "</y:PolyLineEdge></data></edge>"
        for u, v, tail, head, label in edges
    )
    return (
        '<?xml version="1.0"?>\n<graphml xmlns:y="y"><key id="d0" for="node" yfiles.type="n"/>'
        f'<key id="d1" for="edge" yfiles.type="e"/><graph>{nodes}{links}</graph></graphml>'
    )


WEIGHTED, PLAIN = {("a", "b"): 3, ("b", "c"): 2}, {("a", "b"): 1, ("b", "c"): 1}
NUMBERED = {("1", "2"): 3, ("2", "3"): 2}
MATRIX, NAMES = np.array([[0, 3, 0], [0, 0, 2], [0, 0, 0.0]]), np.array(list("abc"), object)
TEXTS = {
    "dot": ('/* x */ strict digraph "g" {\n# 1 "f"\na:p:n->b[weight=9][value=3];'
            'edge[value=2] subgraph s {"" + "b" -> <c> [label=<<b>x</b>>]} b->c}', WEIGHTED),
    "dot, back": ("digraph{rankdir=LR; c->b->a [dir=back]}", PLAIN),
    "dot, cargo": ('digraph {\n 0 [ label = "a" ]\n 1 [ label = "b" ]\n 2 [ label = "c" ]\n'
                   " 0 -> 1 [ ]\n 1 -> 2 [ style = dotted ]\n}\n", PLAIN),
    "dot, causal-learn": ("digraph { a -> b [dir=both, arrowtail=none, arrowhead=normal];"
                          "c -> b [dir=both, arrowtail=normal, arrowhead=none] }", PLAIN),
    "dot, terraform": ('digraph {\n\tcompound = "true"\n\tsubgraph "root" {\n"[root] x" [label ='
                       ' "x"]\n"[root] x" -> "[root] p[\\"q\\"]"\n}\n}',
                       {("[root] x", '[root] p["q"]'): 1}),
    "gml, gephi": ('graph\n[\n Creator Gephi\n directed 1\n node [ id 7 label "a" graphics [ x 1.0'
                   ' ] ] node [ id 8 label "b" ] node [ id 9 label "&#99;" ]\n edge [ id 0 source 7'
                   " target 8 value 3.0 ] edge [ id 1 source 8 target 9 value 2 ] ]", WEIGHTED),
    "gml, yed": ('Creator\t"yFiles"\nVersion\t"2.2"\ngraph\n[ directed 1 node [ id 0 label "a" ] '
                 'node [ id 1 label "b" ] node [ id 2 label "c" ] edge [ source 0 target 1 label '
                 '"3" graphics [ width 2 ] ] edge [ source 1 target 2 label "2" ] ]', WEIGHTED),
    "pajek": ('% x\n*Network n\n*Vertices 3\n1 "a" 0.1 0.2\n2 b\n3 "c"\n*Arcs :1 "likes"\n'
              "1 2 3 c Blue w 2\n2 3 2\n*Edges\n*Partition p\n*Vertices 3\n1\n1\n2\n", WEIGHTED),
    "pajek, matrix": ("*vertices 3\n*matrix\n0 3 0\n0 0 2\n0 0 0\n", NUMBERED),
    "pajek, lists": ("*Vertices 3\n1 a\n2 b\n3 c\n*Arcslist\n1 2\n2 3\n", PLAIN),
    "d3, by index": ('{"nodes":[{"name":"a"},{"name":"b"},{"name":"c"}],\n"links":[{"source":0,'
                     '"target":1,"value":3},{"source":1,"target":2,"value":2}]}', WEIGHTED),
    "json lines": ('{"post":"b","pre":"a","synapses":3,"x":[1,{"y":null}]}\n\n'
                   '{"post":"c","pre":"b","synapses":2}\n', WEIGHTED),
    "json list": ('[{"from": 1, "to": 2, "weight": 3},\n{"from":2,"to":3,"weight":2}]', NUMBERED),
    "sif": ("a\tactivates\tb\nb\tinhibits\tc\nb\tinhibits\tc\nd\n", PLAIN),
    "sif, numbers": ("1 pd 2 3\n", {("1", "2"): 1, ("1", "3"): 1}),
    "obo": ('format-version: 1.2\n\n[Term]\nid: a\ndef: "x ! {" []\nis_a: b {source="x!}"} ! B\n'
            "intersection_of: c\n\n[Term]\nid: b\nrelationship: part_of c ! C\n\n[Term]\nid: d\n"
            "is_a: a\nis_obsolete: true\n\n[Typedef]\nid: part_of\nis_a: overlaps\n", PLAIN),
    "tetrad": ("Graph Nodes:\na;b;(c)\n\nGraph Edges:\n1. a --> b dd nl\n2. c <-- b [no edge]:0.1;"
               "[c <-- b]:0.9;\n\nGraph Attributes:\nBIC: -1.5\n\nGraph Node Attributes:\n"
               "BIC: [a: 1;b: 2]\n", PLAIN),
    "dimacs, max": ("c x\np max 3 2\nn 1 s\nn 3 t\na 1 2 3\na 2 3 2\n", NUMBERED),
    "dimacs, dasdan": ("p s27 3 2\na 1 2 3 7\na 2 3 2 9\n", NUMBERED),
    "arrows": ("# x\na->b;\nc <- b\nd\n", PLAIN),
    "arrows, chain": ("from -> to\na → b → c\n", PLAIN),
    "arrows, weights": ("a -> b: 3\nb --> c [weight=2]\n", WEIGHTED),
    "arrows, bare weights": ("a -> b 3\nb -> c 2\n", WEIGHTED),
    "arrows, spaces": ('Part 1 -> Part 2, "x -> y"\n',
                       {("Part 1", "Part 2"): 1, ("Part 1", "x -> y"): 1}),
    "yed": (yed((0, 1, "none", "standard", 3), (2, 1, "standard", "none", 2)), WEIGHTED),
    "cytoscape": ('<graphml><key id="name" for="node" attr.name="name"/><key id="SUID" attr.name='
                  '"SUID"/><key id="s" for="edge" attr.name="score" attr.type="double"/><graph>'
                  + "".join(f'<node id="{i}"><data key="SUID">{i}</data><data key="name">{name}'
                            "</data></node>" for i, name in enumerate("abc", 61))
                  + '<edge source="61" target="62"><data key="s">3</data></edge><edge source="62"'
                  ' target="63"><data key="s">2</data></edge></graph></graphml>', WEIGHTED),
}  # fmt: skip
BINARIES = {
    "feather": feather(target=["b", "c"], source=["a", "b"], weight=[3, 2]),
    "matlab": mat(A=MATRIX, names=NAMES, n=3),
    "matlab, sparse": mat(True, A=sp.csc_array(MATRIX), ids=["a", "b", "c"]),
    "matlab, among others": mat(A=MATRIX.astype("i2"), Z=MATRIX * 1j, names=NAMES, c=[[{"x": 1}]]),
    "matlab, struct": mat(Problem={"A": sp.csc_array(MATRIX), "title": "x", "nodes": NAMES}),
}
SAVED = {
    "plain": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("form", TEXTS)
def test_texts_are_known_by_content(read, form):
    text, wanted = TEXTS[form]
    if form.endswith("yed"):  # whose numbers are only labels
        assert read.as_advised(text, "'label'", {"weight_column": "label"}) == wanted
        return
    for save in SAVED.values():
        assert (read(save(text)), read.warnings) == (wanted, [])


@pytest.mark.parametrize("form", BINARIES)
def test_binaries_are_known_by_content(read, form):
    assert read(BINARIES[form]) == read(gzip.compress(BINARIES[form])) == WEIGHTED


UNDIRECTED = [
    "graph { a -- b }",
    "digraph { a -> b; b -> c [dir=none] }",
    "digraph { edge [dir=both] a -> b }",
    "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]",
    "*Vertices 2\n*Arcs\n1 2\n*Edges\n2 1\n",
    '{"directed": false, "nodes": [{"id": 0}, {"id": 1}], "links": [{"source": 0, "target": 1}]}',
    "a\tin-complex-with\tb\n",
    *(f"Graph Nodes:\na;b\n\nGraph Edges:\n1. a {mark} b\n" for mark in ("---", "o->", "<->")),
    "p edge 2 1\ne 1 2\n",
    "a -> b\nb -- c\n",
    "a <-> b\n",
    yed((0, 1, "none", "none", "")),
]


@pytest.mark.parametrize("text", UNDIRECTED)
def test_undirected_input_is_refused_as_that(read, text):
    with pytest.raises(InputError, match="undirected or only partly directed"):
        read(text)


MANY = "{" + " ".join(f"n{i}" for i in range(1100)) + "}"
REFUSED = [
    ("make rules", "CC = gcc\napp: a.o b.o\n\t$(CC) -o app a.o b.o\na.o: a.c\n"),
    ("make rules or YAML", "name: mill\nversion: 1\n"),
    ("PrefLib", "# FILE NAME: 1.soi\n# TITLE: x\n# NUMBER ALTERNATIVES: 2\n3: 1,2\n1: 2\n"),
    ("PrefLib", "6: 1,2,3\n4: 2,3,1\n3: 3,1,2\n"),
    ("PrefLib", "3\n1,Tea\n2,Coffee\n3,Cocoa\n10,10,2\n6,1,2,3\n4,2,3,1\n"),
    ("BIF", '// by hand\nnetwork "Dog problem" {\n}\nvariable a {\n'),
    ("BIF", '<?xml version="1.0"?>\n<BIF VERSION="0.3"><NETWORK/></BIF>'),
    ("Hugin", "net\n{\n}\nnode a\n{\n}\n"),
    ("bnlearn", "[A][B|A][C|A:B]\n"),
    ("TGF", "1 First node\n2 Second node\n#\n1 2 An edge\n"),
    ("TGF", "a\nb\n#\na b\nb a\n"),
    ("a drawn tree", "app@1.0.0\n├── a@1.0.0\n└─┬ b@2.0.0\n  └── a@1.0.0\n"),
    ("a drawn tree", "x:app:jar:1\n+- x:a:jar:1\n\\- x:b:jar:2\n"),
    ("Matrix Market under a title", "Loans\n%%MatrixMarket matrix array real general\n1 1\n0\n"),
    ("YAML", "edges:\n  - source: a\n    target: b\n  - [b, c]\n"),
    ("YAML", "- [a, b]\n- [b, c]\n"),
    ("JSON under a comment", '// x\n{"source": "a", "target": "b"}'),
    ("a weight or another target", "1 -> 2, 3\n"),
    ("GEXF", '<?xml version="1.0"?>\n<gexf xmlns="x"><graph/></gexf>'),
    ("RDF", '<?xml version="1.0"?>\n<rdf:RDF xmlns:rdf="x"></rdf:RDF>'),
    ("OWL", "Prefix(:=<x:y>)\nOntology(<x:y>\nSubClassOf(:a :b)\n)"),
    ("Turtle", "@prefix x: <x:y> .\nx:a x:b x:c .\n"),
    ("N-Triples", "<x:a> <x:p> <x:b> .\n"),
    ("Mermaid", "graph TD\n  a --> b\n"),
    ("holds nothing", "{}"),
    ("neither node-link", "[[0, 1],\n [0, 0]]"),
    ("HTML", "<!doctype html>\n<html><body>a b</body></html>"),
    ("HTML", "<html>\n<head><title>a b</title></head></html>"),
    ("PDF", b"%PDF-1.7\n1 0 obj\n"),
    ("SQLite", b"SQLite format 3\0" + bytes(99)),
    ("-v7", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM"),
    ("square", mat(A=np.ones((2, 3)))),
    ("formula", "p cnf 2 1\n1 -2 0\n"),
    ("promises 2 arcs", "p sp 2 2\na 1 2 3\n"),
    ("line 2 opens a quote", 'digraph {\na -> "b }'),
    ("line 2: the file ends", "digraph {\na -> b"),
    ("line 2 .a → b.: the weight is 'x'", "digraph {\na -> b [value=x] }"),
    ("none of its nodes", '{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "b"}]}'),
    ("nested deeper", "digraph " + "{" * 9999),
    ("nested deeper", "graph [ " + "a [ " * 9999),
    ("nested deeper", '{"a":' * 99999),
    ("implies", f"digraph {{ {MANY} -> {MANY} }}"),
    ("implies", "*Vertices 40000000\n"),
    ("implies", "p sp 40000000 0\n"),
]


@pytest.mark.parametrize(("cause", "content"), REFUSED, ids=[cause for cause, _ in REFUSED])
def test_refusals_name_the_cause(read, cause, content):
    with pytest.raises(InputError, match=f"graph: .*{cause}"):
        read(content)


@pytest.mark.parametrize("gap", [",", "\t", " "])
@pytest.mark.parametrize(
    "ends",
    [("graph", "tree"), ("p", "q"), ("c", "p"), ("x->y", "y->z"), ("[1]", "[2]"), ("{a}", "{b}"),
     ("<init>", "<main>"), ("GO:1", "GO:2"), ("*a", "*b"), ("digraph", "dag"), ("[Term]", "x")],
)  # fmt: skip
def test_tables_that_resemble_a_format_stay_tables(read, ends, gap):
    assert read(gap.join(ends) + "\n") == {ends: 1}
    assert read(gap.join([*ends, "3"]) + "\n") == {ends: 3}


@pytest.mark.parametrize("gap", ",;|\t ")
def test_names_with_colons_are_not_make_rules(read, gap):
    row = '"Ch 1: a" "Ch 2: b"' if gap == " " else f"Ch 1: a{gap}Ch 2: b"
    assert read(row) == {("Ch 1: a", "Ch 2: b"): 1}


def test_a_third_column_of_kinds_is_not_sif(read):
    assert read("a 1 b\nb -1 c\n", "signs.sif") == PLAIN
    assert read("a b up\nb c down\n", unweighted=True) == PLAIN
    assert read("x p up\ny q up\n", unweighted=True) == {("x", "p"): 1, ("y", "q"): 1}


def test_rows_keep_every_attribute_as_written(read):
    rows = read.rows('digraph { a -> b [value=3.50]; a -> b [color="=red"] }')
    assert rows.table.to_pydict() == {
        "source": ["a", "a"], "target": ["b", "b"], "value": ["3.50", ""], "color": ["", "=red"]
    }  # fmt: skip
    assert read.rows(TEXTS["obo"][0]).table["relation"].to_pylist() == ["is_a", "part_of"]
    line = '{"source": "a", "target": "b", "x": [1.50, "1", true]}'
    assert read.rows(line).table["x"].to_pylist() == ['[1.50, "1", true]']


def test_the_options_choose_the_weight(read):
    text = "digraph { a -> b [year=1999, penwidth=2]; a -> b [year=2001] }"
    assert read(text, repeats="max") == {("a", "b"): 1}
    assert read(text, weight_column="year", repeats="mean") == {("a", "b"): 2000}
    assert read(TEXTS["dot"][0], unweighted=True) == PLAIN
    assert read("p min 2 1\na 1 2 0 5 7\n", weight_column="capacity") == {("1", "2"): 5}


def test_several_graphs_in_a_file(read):
    assert list(read.all("digraph x { a -> b } digraph y { b -> a }")) == ["x", "y"]
    assert list(read.all(mat(A=np.dstack([MATRIX, MATRIX])))) == ["/0", "/1"]


def test_strays_with_a_shared_ending_are_told_apart(read):
    strays = '{"debug": true}', '{"edges": 3}', "{ // x\n}", b"\0\1", mat(x=1), feather(x=[1])
    assert not any(is_graph(read.saved(content, "x.json")) for content in strays)
    graphs = TEXTS["json lines"][0], TEXTS["pajek"][0], *UNDIRECTED[4:6], *BINARIES.values()
    assert all(is_graph(read.saved(content, "x.json")) for content in graphs)


def test_a_table_loads_no_other_formats_library(read):
    code = (
        "import sys, loram_storage; loram_storage.read_graph(sys.argv[1]); "
        "print(*{'scipy.io', 'defusedxml', 'xml.etree', 'openpyxl'} & sys.modules.keys())"
    )
    read.saved("source,target\na,b\n")
    command = [sys.executable, "-c", code, read.folder / "graph"]
    assert subprocess.check_output(command, text=True).strip() == ""
