"""``--pdag``, ``--tier``, ``--forbid`` and ``--knowledge``."""

from pathlib import Path

import pytest

KNOWLEDGE = "/knowledge\naddtemporal\n1 age\n2 cancer\n\nforbiddirect\nsmoking cancer\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    learned = "source,target,weight\nsmoking,cancer,3\ncancer,tar,2\ntar,age,1\n"
    Path("learned.csv").write_text(learned)
    Path("cpdag.csv").write_text(",a,b,c\na,0,0,1\nb,0,0,1\nc,1,1,0\n")
    Path("knowledge.txt").write_text(KNOWLEDGE)


@pytest.mark.parametrize(
    "flags",
    [
        ("--tier", "age", "--tier", ' "cancer", ', "--forbid", "smoking", "cancer"),
        ("--knowledge", "knowledge.txt"),
    ],
)
def test_knowledge(cli, flags):
    status, out, err = cli("project", "learned.csv", *flags, "--removed", "removed.csv")
    assert status == 0 and out.splitlines()[1:] == ["cancer,tar,2"]
    assert "2 as forbidden; objective 10, optimal" in err
    assert Path("removed.csv").read_text().count(",forbidden") == 2
    assert cli("consensus", "learned.csv", *flags)[2].count("2 as forbidden") == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (
            ("--knowledge", "knowledge.txt", "--tier", "tar", "--tier", "age"),
            "give them in one place",
        ),
        (("--knowledge", "knowledge.txt", "--require", "smoking", "cancer"), "both required and"),
        (("--knowledge", "absent.txt"), "absent.txt does not exist"),
        (("--tier", "age"), "one tier alone"),
        (("--tier", "age,sex", "--tier", "tar"), "no node 'sex'"),
    ],
)
def test_bad_knowledge(cli, flags, message):
    status, _, err = cli("project", "learned.csv", *flags)
    assert status == 2 and message in err


def test_a_cpdag_with_and_without_the_flag(cli):
    assert not {"a,c,1", "b,c,1"} <= set(cli("project", "cpdag.csv")[1].splitlines())
    _, out, err = cli("project", "cpdag.csv", "--pdag")
    assert "oriented 2 undirected; objective 0, optimal" in err and "warning" not in err
    assert not {"a,c,1", "b,c,1"} <= set(out.splitlines())
    _, _, err = cli("project", "cpdag.csv", "--pdag", "--tier", "a,b", "--tier", "c")
    assert "such as a → c ← b" in err


@pytest.mark.parametrize("command", ["project", "consensus"])
def test_reversing_makes_no_forbidden_edge(cli, command):
    Path("ring.csv").write_text("source,target\na,b\nb,c\nc,a\n")
    reversing = command, "ring.csv", "--reverse", "--require", "a", "b", "--require", "b", "c"
    status, out, err = cli(*reversing, "--forbid", "a", "c")
    assert (status, out) == (2, "")
    assert "turn the cut c → a into an edge that is forbidden" in err
    assert "a,c,1" in cli(*reversing, "--forbid", "b", "a")[1]


def test_a_tier_of_several_lines_is_bad_usage(cli):
    status, _, err = cli("project", "learned.csv", "--tier", "age\ntar")
    assert status == 2
    assert "one line of names" in err
