"""Tables that could be taken for another graph than the one that they hold."""

import io

import numpy as np
import pandas as pd
import pytest

from loram import InputError
from loram.graph import named_ends
from loram_storage import ReadOptions
from loram_storage.files.read.detect import read_file
from loram_storage.files.read.limits import MAX_COLUMNS
from loram_storage.files.write.rows import listed_rows
from loram_storage.io.location import Location
from tests.helpers import edges

RING = {("a", "b"): 3, ("b", "c"): 2, ("c", "a"): 1}
NUMBERED = {("0", "1"): 3, ("1", "2"): 2, ("2", "0"): 1}
CHAIN = {("a", "b"): 1, ("b", "c"): 1}
FRAME = pd.DataFrame([[0, 3, 0], [0, 0, 2], [1, 0, 0]], list("abc"), list("abc"))
STRUCK = FRAME.mask(np.eye(3, dtype=bool))
SUMMED = ",a,b,c,{0}\na,0,3,0,3\nb,0,0,2,2\nc,1,0,0,1\n{0},1,3,2,6\n"
MARKS = ",a,b,c,d\na,0,2,0,0\nb,3,0,2,0\nc,0,3,0,1\nd,0,0,1,0\n"


@pytest.fixture
def parse(tmp_path):
    def parse(content, **changes):
        path = tmp_path / "graph"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        *_, parsed = read_file(Location(str(path)), ReadOptions(**changes)).values()
        if isinstance(parsed, InputError):
            raise parsed
        return parsed, "\n".join(parsed.warnings)

    return parse


@pytest.fixture
def read(parse):
    def read(content, **changes):
        parsed, said = parse(content, **changes)
        return edges(parsed.graph.adjacency, parsed.graph.labels), said

    return read


def excel(frame):
    file = io.BytesIO()
    frame.to_excel(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "header",
    [
        "post,pre,synapses",
        "target_id,source_id,score",
        "to_node,from_node,n",
        "TARGETID,SOURCEID,COUNT",
        "nodeTo,nodeFrom,edgeScore",
        "bodyId_post,bodyId_pre,weight",
        "post_pt_root_id,pre_pt_root_id,n_synapses",
        "Postsynaptic neuron,Presynaptic neuron,Synapse count",
        "dest,origin,flow",
        "to_airport,from_airport,value",
        "target.gene,TF,combined_score",
        "losing team,winning team,wins",
        "callee,caller,calls",
        ":END_ID,:START_ID,strength",
        "child_term,parent_term,confidence",
        "id,parent_id,weight",
        "depends_on,package,count",
    ],
)
@pytest.mark.parametrize("mark", ",\t")
def test_a_header_says_which_end_is_which(read, header, mark):
    assert read(f"{header}\nb,a,3\nc,b,2\na,c,1\n".replace(",", mark)) == (RING, "")


@pytest.mark.parametrize(
    ("header", "ends"),
    [
        ("target_name,target_id,source_name,source_id", (3, 1)),
        ("source,to_id,from_id", (2, 1)),
        ("u,v,from_date,to_date", None),
        ("u,v,source_type,target_type", None),
        ("u,v,start,end", None),
        ("u,v,pre_treatment,post_treatment", None),
        ("prefix,postfix", None),
        ("from_city,to_city,from_country,to_country", None),
    ],
)
def test_attributes_are_not_ends(header, ends):
    assert named_ends(header.split(",")) == ends


CLEAN = {
    "other columns": ("year,to,from,kind,score\n1,b,a,x,3\n1,c,b,x,2\n1,a,c,y,1\n", RING),
    "corner": (FRAME.T.to_csv(index_label="to\\from"), RING),
    "corner, spaced": (FRAME.T.to_csv(index_label="Post / Pre"), RING),
    "corner, pivot": (FRAME.T.to_csv(index_label="target"), RING),
    "corner, axes": (FRAME.T.to_csv(index_label="columns=from rows=to"), RING),
    "corner, usual": (FRAME.to_csv(index_label="from\\to"), RING),
    "corner, xlsx": (excel(FRAME.T.rename_axis("effect")), RING),
    "tabs": ("a\tb 1\nc\tb 2\n", {("a", "b 1"): 1, ("c", "b 2"): 1}),
    "tabs and commas": (
        "a, b\tc, d, 1\nc, d, 1\te, f, 2\n",
        {("a, b", "c, d, 1"): 1, ("c, d, 1", "e, f, 2"): 1},
    ),
    "two edges in a row": ("a b\nb c\n", CHAIN),
    "paths": ("src/a,dst/a\n", {("src/a", "dst/a"): 1}),
    "a parent named NA": ("parent,child,weight\nNA,a,2\n", {("NA", "a"): 2}),
    "tabs that pad": ("a\t\tb\t3\nb\tc\t\t2\nc\ta\t1\n", RING),
    "tab before the weight": ("0 1\t3\n1 2\t2\n2 0\t1\n3 3\t0\n", NUMBERED),
    "pandas": (pd.DataFrame(FRAME.to_numpy()).to_csv(index=False), NUMBERED),
    "pandas, floats": (pd.DataFrame(FRAME.to_numpy(float)).to_csv(index=False), NUMBERED),
    "no pandas": ("0,1\n1,2\n2,0\n", dict.fromkeys(NUMBERED, 1)),
    "joined": ("source,target\na,b\n\ufeffSource,Target\nb,c\n", CHAIN),
    "joined, weighted": ("pre,post,n\na,b,3\npre,post,n\nb,c,2\nc,a,1\n", RING),
    "root": ("child,parent\na,\nb,a\nc,b\n", CHAIN),
    "root, weighted": ("parent,child,weight\n,a,\na,b,1\nb,c,1\n", CHAIN),
    "root, Parquet": (
        pd.DataFrame({"id": [1, 2], "parent_id": [None, 1]}).to_parquet(),
        {("1", "2"): 1},
    ),
    "dashes": (STRUCK.to_csv(na_rep="-"), RING),
    "NA, shuffled": (STRUCK.iloc[::-1].to_csv(na_rep="NA"), RING),
    "NA, R": (STRUCK.to_csv(na_rep="NA", sep=" ", index_label=False), RING),
    "dashes, no row names": (STRUCK.to_csv(na_rep="—", index=False), RING),
    "NA, bare": ("NA 3 0\n0 NA 2\n1 0 NA\n", {(0, 1): 3, (1, 2): 2, (2, 0): 1}),
    "nulls": (STRUCK.to_parquet(), RING),
    "a quoted line break": ('from,to\na,"b\nc" \n', {("a", "b\nc"): 1}),
    "nodes named like ends": (
        "a,from_x\nfrom_x,to_x\n",
        {("a", "from_x"): 1, ("from_x", "to_x"): 1},
    ),
    "a matrix of such nodes": (
        "input,output,h\n0,3,0\n0,0,2\n0,0,0\n",
        {("input", "output"): 3, ("output", "h"): 2},
    ),
    "a node named total": (
        ",a,b,total\na,0,1,5\nb,0,0,0\ntotal,0,0,0\n",
        {("a", "b"): 1, ("a", "total"): 5},
    ),
    "padded ids": ("from,to\n7,007\n1.10,1.1\n", {("7", "007"): 1, ("1.10", "1.1"): 1}),
}


@pytest.mark.parametrize("kind", CLEAN)
def test_read_rightly_without_a_warning(read, kind):
    content, wanted = CLEAN[kind]
    assert read(content) == (wanted, "")


TWO_WAYS = [
    ("from,to,weight\n0,1.0,3\n1,2.0,2\n2,0.0,1\n", "'1.0'", {"names": "merge"}, NUMBERED),
    ("from,to\n100000,1e+05\n", "1e+05", {"names": "exact"}, {("100000", "1e+05"): 1}),
    ("from,to\né,b\nc,e\u0301\n", "Unicode", {"names": "merge"}, {("é", "b"): 1, ("c", "é"): 1}),
    (SUMMED.format("Yhteensä"), "sums", {"totals": "drop"}, RING),
    (FRAME.assign(out=FRAME.sum(axis=1)).to_csv(), "sums", {"totals": "drop"}, RING),
    (
        "0 3 0 3\n0 0 2 2\n1 0 0 1\n1 3 2 6\n",
        "sums",
        {"totals": "drop"},
        {(0, 1): 3, (1, 2): 2, (2, 0): 1},
    ),
    (SUMMED.format("Total").replace("3,2,6", "3,4,8"), "sums", {"totals": "drop"}, RING),
    ("3 2\na b\nb c\n", "count", {"header": "yes"}, CHAIN),
    ("3 2\n1 2\n2 3\n", "count", {"header": "no"}, {("3", "2"): 1, ("1", "2"): 1, ("2", "3"): 1}),
    ((FRAME - FRAME.T).to_csv(), "antisymmetric", {"entries": "positive"}, RING),
    (MARKS, "edge marks", {"entries": "marks"}, CHAIN),
    (",a,b,c\na,0,-1,0\nb,1,0,-1\nc,0,1,0\n", "marks", {"entries": "marks"}, CHAIN),
    ("0,1\n0,3\n2,0\n", "2 × 2", {"layout": "matrix"}, {("0", "1"): 3, ("1", "0"): 2}),
    ("a b\t3\nb c\t2\nc a\t1\n", "tab", {"delimiter": "space"}, RING),
]


@pytest.mark.parametrize(("content", "cause", "option", "wanted"), TWO_WAYS)
def test_a_refusal_names_the_cause_and_the_option(read, content, cause, option, wanted):
    ((name, value),) = option.items()
    with pytest.raises(InputError) as refusal:
        read(content)
    assert cause in str(refusal.value) and f"--{name} {value}" in str(refusal.value)
    assert read(content, **option) == (wanted, "")


def test_a_cross_table_with_margins(read):
    table = pd.crosstab(pd.Series(["a", "b"]), pd.Series(["b", "c"]), margins=True)
    assert read(table.to_csv(), layout="matrix", totals="drop") == (CHAIN, "")


def test_a_root_under_an_unknown_header(read):
    assert read("employee,manager\nc,\na,b\nb,c\n")[0] == CHAIN


def test_totals_and_marks_can_be_taken_as_written(read):
    assert read(SUMMED.format("Total"))[0] == RING
    assert read(SUMMED.format("Total"), totals="keep")[0]["a", "Total"] == 3
    found, said = read(MARKS, entries="weights")
    assert found["b", "a"] == 3 and not said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('from,to\na,b\nb,"c\n', "line 3 opens a quote"),
        ('from,"to\na,b\n', "line 1 opens a quote"),
        ('from,to\na,"b\nc,d\ne,"f\n', "line 2 opens a quote"),
        ('"a","b"\n"b","c\n"c","d"\n', "line 2 opens a quote"),
        ("from,to\na,b\nto,from\nc,b\n", "line 3 repeats the header"),
        ("from,to\na,\n", "line 2: the target is missing"),
        ("child,parent,kind\n,,x\n", "line 2: the source is missing"),
        (",a,b\na,0,-\nb,1,0\n", "line 2, column 3"),
        ("id,name,parent\n2,b,1\n", "--source-column"),
        pytest.param("1," * MAX_COLUMNS + "1\n", "line 1 has 32,769 columns", id="wide"),
        pytest.param("a b\n" * 300 + "1 " * 40_000, "line 301 has 40,000 col", id="wide later"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_rows_come_back_as_written(parse):
    text = "graph,child,parent,score,note\nf,x,y,1,\ng,007,,,root\ng,b,007,1.50,'=1\n"
    parsed, _ = parse(text)
    assert (parsed.format, parsed.direction, parsed.weight) == (
        "a comma-separated edge list", "parent → child", "column 'score'",
    )  # fmt: skip
    rows, labels = parsed.rows, parsed.graph.labels
    assert listed_rows(rows).to_pylist() == [
        {"graph": "g", "child": "b", "parent": "007", "score": "1.50", "note": "=1"}
    ]
    assert (labels[rows.src[0]], labels[rows.dst[0]], rows.ends) == ("007", "b", (2, 1))


def test_rows_without_a_header(parse):
    parsed, _ = parse(
        "a b 2 x\n", source_column="1", target_column="2", weight_column="3", header="no"
    )
    assert listed_rows(parsed.rows).column_names == ["source", "target", "weight", "column4"]
    assert (parsed.direction, parsed.weight) == ("column 1 → column 2", "column 3")


def test_a_matrix_merges_two_spellings_too(read):
    content = ",1,2,2.0\n1,0,3,0\n2,0,0,0\n2.0,1,0,0\n"
    assert read(content, names="merge") == ({("1", "2"): 3, ("2", "1"): 1}, "")
