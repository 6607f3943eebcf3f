import tracemalloc

import pytest

from loram import InputError
from loram_flows.cli.knowledge_file import Knowledge, parse_knowledge, read_knowledge


def test_every_section():
    text = (
        "/knowledge\r\naddtemporal\r\n\r\n// background\r\n3 cancer\r\n1*- age\tsex\r\n"
        '2  "pack years" \r\n4\r\n\r\nforbiddirect\r\nsex "pack years"\r\n\r\n'
        "requiredirect\r\nage tar\r\nforbiddengroup\r\nx y\r\ny z\r\nrequiredgroup\r\nu\r\nv w\r\n"
    )
    knowledge = parse_knowledge(text)
    assert knowledge.tiers == [["age", "sex"], ["pack years"], ["cancer"]]
    assert knowledge.required == [("age", "tar"), ("u", "v"), ("u", "w")]
    assert knowledge.forbidden == [("sex", "pack years")]
    within = ("age", "sex"), ("age", "sex")
    skipping = ("age", "sex"), ("cancer",)
    assert knowledge.forbidden_groups == [within, skipping, (("x", "y"), ("y", "z"))]


def test_a_starred_tier_costs_what_its_size_does(cli, tmp_path):
    names = [f"n{i}" for i in range(2000)]
    (tmp_path / "k.txt").write_text("addtemporal\n1* " + " ".join(names))
    rows = [f"{name},out\n" for name in names]
    (tmp_path / "g.csv").write_text("".join(["source,target\n", *rows, "n5,n1999\n"]))
    command = "project", tmp_path / "g.csv", "--knowledge", tmp_path / "k.txt"
    status, dag, _ = cli(*command)
    assert status == 0 and len(dag.split()) == 2001 and "n5,n1999" not in dag

    tracemalloc.start()  # only now, when all is imported and compiled
    cli(*command)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 2000**2  # half of a pointer for each pair


def test_a_name_in_two_tiers_is_refused(cli, tmp_path):
    (tmp_path / "k.txt").write_text("addtemporal\n1 a\n2 a")
    status, _, errors = cli("project", "g.csv", "--knowledge", tmp_path / "k.txt")
    assert status == 2 and "'a' is in tier 1 and in tier 2" in errors


def test_names_between_commas():
    text = '/knowledge comma\naddtemporal\n0 body mass, "a, b"\n1 c\nforbiddirect\nbody mass, c'
    wanted = Knowledge([["body mass", "a, b"], ["c"]], [("body mass", "c")], [], [])
    assert parse_knowledge(text) == wanted


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "none of the headings"),
        ("source,target\na,b", "line 1 is 'source,target'"),
        ("addtemporal\nage sex", "line 2 .* its tier's number"),
        ("addtemporal\n1 X*", "line 2 has the pattern 'X\\*'"),
        ("forbiddirect\na b c", "line 2 .* two names"),
        ('forbiddirect\n"a b', "line 2 has a double quote"),
        ("forbiddengroup\na b", "line 2 lacks its line of targets"),
        ("addtemporal\n1 a\ntierstructure time\n1 b", "line 3 starts a second sequence"),
    ],
)
def test_what_is_refused(text, message, tmp_path):
    path = tmp_path / "knowledge.txt"
    path.write_text(text)
    with pytest.raises(InputError, match=f"knowledge.txt: .*{message}"):
        read_knowledge(str(path))
