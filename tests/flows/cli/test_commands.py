import sys

import pytest

from loram_storage import open_corpus, read_graph
from tests.helpers import ROOT, call, edges, snapshot

CYCLE = ROOT / "tests/inputs/long_cycle.csv"
COMMANDS = "project", "check", "consensus", "run", "demo", "up", "ingest", "generate", "remove"
COMMANDS += "export", "diff", "report", "info", "verify", "prune", "warm-up"


def loaded_by(*arguments):
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules));"
        "from loram_flows.cli import main; main(sys.argv[1:])"
    )
    return set(call(sys.executable, "-c", script, *arguments).stdout.split())


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples(cli, command):
    status, out, _ = cli(command, "--help")
    assert status == 0 and f"examples:\n  loram {command}" in out


def test_commands_load_only_what_they_need():
    assert not loaded_by("run", "--help") & {"numpy", "pyarrow", "prefect", "dask"}
    assert loaded_by("project", CYCLE) & {"numba", "prefect", "dask", "zarr"} == {"numba"}
    assert not loaded_by("project", CYCLE) & {"scipy.optimize", "highspy"}


def test_an_ordinary_file_is_read_and_written_without_loading_pandas(tmp_path):
    """PyArrow would import it for many a conversion; files/arrow.py has those that do not."""
    texts = {
        "bare.csv": "a,b\nb,c\nc,a\n",
        "matrix.csv": ",a,b\na,0,2\nb,1,0\n",
        "parents.tsv": "# note\nchild\tparent\tweight\tnote\n=a\tb, c\t1.5\tx\nb, c\t=a\t2\t\n",
        "g.dot": "digraph { a -> b -> a }",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    script = (
        "import sys; from loram_flows.cli import main\n"
        "for name in sys.argv[1:]:\n"
        "    assert main(['project', name, '--removed', 'r.csv', '--order', 'o.csv']) == 0\n"
        "    assert main(['check', name, '--write-baseline', 'b.csv']) == 0\n"
        "    assert 'pandas' not in sys.modules, name\n"
    )
    done = call(sys.executable, "-c", script, *texts, cwd=tmp_path)
    assert done.returncode == 0, done.stderr


def test_checking_a_dag_loads_no_kernel(tmp_path):
    (tmp_path / "dag.csv").write_text("a,b\nb,c\n")
    assert loaded_by("check", tmp_path / "dag.csv") & {"numba", "scipy"} == {"scipy"}


def test_project_writes_every_part(cli, tmp_path):
    (tmp_path / "keep.txt").write_text("d a\n")
    outputs = (
        "-o",
        tmp_path / "d.npz",
        "--removed",
        tmp_path / "r.csv",
        "--order",
        tmp_path / "o.csv",
    )
    status, out, err = cli("project", CYCLE, *outputs, "--required", tmp_path / "keep.txt")
    assert (status, out) == (0, "") and "optimal" in err
    assert read_graph(tmp_path / "d.npz").labels == ("a", "b", "c", "d")
    assert (tmp_path / "r.csv").read_text() == "source,target,weight,reason\nc,d,0.7,cycle\n"
    assert (tmp_path / "o.csv").read_text() == "position,node\n0,d\n1,a\n2,b\n3,c\n"


def test_project_reads_standard_input():
    done = call("loram", "project", "-", input="a,b,2\nb,a,1\n")
    assert done.stdout == "source,target,weight\na,b,2\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["project", "nowhere.csv"], "does not exist"),
        (["project", CYCLE, "--threshold", "7"], "threshold must be"),
        (["project", CYCLE, "--lambdas", "a"], "--lambdas"),
        (["project", CYCLE, "-o", "dag.png"], "must end in"),
        (["project", CYCLE, "-o", CYCLE], "already the input"),
        (["project", CYCLE, "--require", "a", "z"], "no node"),
        (["project", CYCLE, "--encoding", "klingon"], "encoding"),
        (["run", "nowhere", "--out", "out"], "does not exist"),
        (["run", ".", "--out", "out"], "holds no graph"),
        (["run", CYCLE, "--out", "out", "--workers", "0"], "workers"),
        (["run", "odd://x", "--out", "out"], "odd://"),
        (["run", CYCLE, "--out", "out", "--kubernetes", CYCLE], "DaskCluster"),
        (["generate", "c.zarr", "--graphs", "1", "--nodes", "3", "--density", "0.9"], "density"),
        (["up", CYCLE, "--out", "out", "--cron", "nightly"], "no schedule"),
        (["up", CYCLE, "--out", "out", "--timezone", "CEST"], "'CEST' is no schedule"),
        (["info", "."], "neither"),
        (["export", ".", "--to", "x"], "does not exist"),
    ],
)
def test_mistakes_get_a_message_and_leave_nothing(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    status, out, err = cli(*arguments)
    assert (status, out) == (2, "") and message in err
    assert not list(tmp_path.iterdir())


def test_up_names_the_inputs_that_do_not_exist_yet(cli, tmp_path, monkeypatch):
    def serve(deployments, port, api, announce):
        announce("http://127.0.0.1:1/api", None)

    monkeypatch.setattr("loram_flows.orchestration.up.serve", serve)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    status, out, err = cli("up", CYCLE, "brian.zarr", "--truth", "truht", "--out", "out")
    assert status == 0
    assert "loram is up" in out
    assert "brian.zarr does not exist" in err
    assert "truht does not exist" in err
    assert err.count("does not exist") == 2


def test_up_names_the_page_by_the_address_that_a_browser_needs(cli, tmp_path, monkeypatch):
    def serve(deployments, port, api, announce):
        announce("http://prefect-server:4200/api", tmp_path / "password")

    monkeypatch.setattr("loram_flows.orchestration.up.serve", serve)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setenv("PREFECT_UI_URL", "http://127.0.0.1:4300")
    status, out, _ = cli("up", CYCLE, "--out", tmp_path / "out")
    assert status == 0
    assert "To log in at http://127.0.0.1:4300," in out


@pytest.mark.parametrize(
    ("module", "flags", "extra"),
    [
        ("s3fs", ["--out", "s3://graphs/out"], "s3"),
        ("kr8s", ["--out", "o", "--kubernetes", "k"], "kubernetes"),
    ],
)
def test_a_missing_extra_is_named(module, flags, extra):
    script = f"import sys; sys.modules[{module!r}] = None; import loram_flows.cli as c; c.main()"
    assert f"loram[{extra}]" in call(sys.executable, "-c", script, "run", CYCLE, *flags).stderr


def test_ingest_matches_truth_by_name(cli, tmp_path):
    (tmp_path / "truth").mkdir()
    (tmp_path / "truth/long_cycle.edges").write_text("from to\nd e\nb c\n")
    corpus = tmp_path / "c.zarr"
    assert cli("ingest", CYCLE, "--truth", tmp_path / "truth", "--into", corpus)[0] == 0
    graph = open_corpus(corpus)["long_cycle"]
    assert edges(graph.truth, graph.labels) == {("d", "e"): 1, ("b", "c"): 1}

    before = snapshot(corpus / "catalogs")
    status, _, err = cli("ingest", CYCLE.parent, "--into", corpus)
    assert status == 2 and "missing_weight.csv: line 3" in err
    assert snapshot(corpus / "catalogs") == before


def test_generate_remove_info(cli, tmp_path):
    command = "generate", tmp_path / "c", "--graphs", 3, "--nodes", 30
    assert "3 new" in cli(*command)[1] and "3 unchanged" in cli(*command)[1]
    assert "3 new" in cli(*command, "--seed", 1)[1]
    corpus = open_corpus(tmp_path / "c")
    assert len({graph.adjacency.data.tobytes() for graph in corpus.values()}) == 6
    assert cli("remove", tmp_path / "c", next(iter(corpus)))[0] == 0
    assert "graphs   5" in cli("info", tmp_path / "c")[1]
