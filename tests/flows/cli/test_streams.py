"""The exit status stands, whatever becomes of the standard streams."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from loram_storage import commands
from tests.helpers import call, environment

LORAM = sys.executable, "-m", "loram_flows"
DRAW_A_BAR = """
from loram_flows.cli.console import progress_bar
with progress_bar() as update:
    update("reading", 1, 2)
"""


@pytest.fixture(autouse=True)
def graphs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("dag.csv").write_text("source,target\na,b\n")
    Path("pair.csv").write_text("source,target,weight,colour\na,b,2,red\nb,a,1,red\n")


def status_without_reader(*command):
    """As in ``command 2>&1 | head``, once head has gone."""
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    with open(writing_end, "wb") as pipe:
        return subprocess.call(command, stdout=pipe, stderr=pipe, env=environment(), timeout=400)


def test_a_check_fails_though_nobody_reads_why():
    assert status_without_reader(*LORAM, "check", "pair.csv") == 1
    assert status_without_reader(*LORAM, "check", "nowhere.csv") == 2


def test_files_are_written_though_nobody_reads_the_messages():
    assert status_without_reader(*LORAM, "project", "pair.csv", "--removed", "cuts.csv") == 0
    assert "b,a,1,cycle" in Path("cuts.csv").read_text()


def test_a_progress_bar_without_a_reader_ends_nothing():
    assert status_without_reader(sys.executable, "-c", DRAW_A_BAR) == 0


def test_another_broken_pipe_is_an_error(cli, monkeypatch):
    def lose_connection(*_):
        raise BrokenPipeError("the connection broke")

    monkeypatch.setattr(commands, "describe", lose_connection)
    assert cli("info", "store") == (2, "", "loram: error: the connection broke\n")


def test_closed_streams_are_taken_as_empty():
    assert call("sh", "-c", '"$@" >&- 2>&-', "sh", *LORAM, "check", "dag.csv").returncode == 0
    done = call("sh", "-c", '"$@" <&-', "sh", *LORAM, "check", "-")
    assert done.returncode == 2
    assert "it is empty" in done.stderr
