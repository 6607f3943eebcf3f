"""How long the first answer takes: with nothing compiled, and beside an earlier release.

LORAM_RELEASE=path/to/its/venv python -m benchmarks.startup [--rounds N] [--only PART]

Each time is that of a whole process. A *cold* one has an empty folder for compiled kernels, and a
*warm* one what ``loram warm-up`` has left.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.common import table, timed
from benchmarks.release import release

SHORT_COMMANDS = ("--help", "check dag.csv", "check three.csv --max-cuts 1", "project three.csv")

# Each graph has up to about 100 edges on cycles.
FIRST_COMMANDS = (
    "project three.csv",
    "project sparse.csv",
    "project sparse.csv --unweighted",
    "project sparse.csv --tier 0,1,2 --tier 3,4,5 --pdag",
    "project ring.csv",
    "project tournament.csv --unweighted",
    "project among_30000.csv",
    "check three.csv --max-cuts 1",
    "check sparse.csv --max-cuts 50",
    "check among_30000.csv --max-cuts 50",
)
_LOAD = "import loram, numpy; edges = numpy.loadtxt('sparse.csv', delimiter=',', skiprows=1); "
_EDGES = "edges = [(int(i), int(j), weight) for i, j, weight in edges]; "
FIRST_CALLS = {
    "loram.project(sparse)": "result = loram.project(edges)",
    "the same, then with start=": "result = loram.project(edges[5:], start=loram.project(edges))",
}

_WRITE_DEMO_CORPUS = """
from loram_flows.cli.demo.corpus import paper_graphs
from loram_storage import add_graphs
add_graphs("demo.zarr", paper_graphs(48))
"""


class Timing(NamedTuple):
    seconds: float
    output: bytes


def write_graphs(folder: Path) -> None:
    rng = np.random.default_rng(0)

    def write(name: str, pairs: np.ndarray) -> None:
        distinct = np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)
        lines = [f"{source},{target},{rng.uniform(0.3, 2):.6f}" for source, target in distinct]
        (folder / name).write_text("\n".join(["source,target,weight", *lines, ""]))

    sparse = rng.integers(40, size=(120, 2))
    nodes = np.arange(100)
    each_pair = np.column_stack(np.triu_indices(14, 1))
    acyclic = np.sort(rng.integers(39, 10_000, size=(30_000, 2)), axis=1)
    write("dag.csv", np.array([[0, 1], [1, 2]]))
    write("three.csv", np.array([[0, 1], [1, 2], [2, 0]]))
    write("sparse.csv", sparse)
    write("ring.csv", np.column_stack([nodes, np.roll(nodes, 1)]))
    write("tournament.csv", rng.permuted(each_pair, axis=1))
    write("among_30000.csv", np.concatenate([sparse, acyclic]))


def python(arguments: Sequence[str], folder: Path, *, released: bool, cold: bool) -> Timing:
    """Run the release's Python, or this one."""
    environment = dict(os.environ)
    environment.pop("LORAM_COMPILE", None)
    if released:  # it must find neither this checkout nor its compiled kernels
        environment = {
            name: value
            for name, value in environment.items()
            if not name.startswith(("PYTHONPATH", "NUMBA_"))
        }
    if cold:
        environment["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=folder)
    line = [release("python") if released else sys.executable, *arguments]
    done, seconds = timed(
        subprocess.run, line, cwd=folder, env=environment, check=True, capture_output=True
    )
    return Timing(seconds, done.stdout)


def loram(command: str) -> list[str]:
    return ["-m", "loram_flows", *command.split()]


def ratio_row(name: str, before: Sequence[Timing], after: Sequence[Timing]) -> list[str]:
    first = min(before).seconds
    second = min(after).seconds
    return [name, f"{first:.2f}", f"{second:.2f}", f"{second / first:.2f}"]


def short_commands(folder: Path, rounds: int) -> str:
    rows = []
    for command in SHORT_COMMANDS:
        before = []
        now = []
        for _ in range(rounds):
            before.append(python(loram(command), folder, released=True, cold=False))
            now.append(python(loram(command), folder, released=False, cold=False))
        rows.append(ratio_row(command, before, now))
    return table(["Command, warm", "Release (s)", "This checkout (s)", "Ratio"], rows)


def first_answers(folder: Path, rounds: int) -> str:
    cases = {command: loram(command) for command in FIRST_COMMANDS}
    for name, call in FIRST_CALLS.items():
        cases[name] = ["-c", f"{_LOAD}{_EDGES}{call}; print(list(result.removed), result.order)"]
    rows = []
    for name, arguments in cases.items():
        warm = []
        cold = []
        for _ in range(rounds):
            warm.append(python(arguments, folder, released=False, cold=False))
            cold.append(python(arguments, folder, released=False, cold=True))
        outputs = {timing.output for timing in warm + cold}
        rows.append([*ratio_row(name, warm, cold), "yes" if len(outputs) == 1 else "NO"])
    return table(["First answer", "Warm (s)", "Cold (s)", "Ratio", "Same output"], rows)


def first_run(folder: Path, rounds: int) -> str:
    """It is long enough to be timed once, whatever ``rounds``."""
    python(["-c", _WRITE_DEMO_CORPUS], folder, released=True, cold=False)
    run = "run demo.zarr --no-prefect --out"
    before = python(loram(f"{run} before"), folder, released=True, cold=True)
    now = python(loram(f"{run} now"), folder, released=False, cold=True)
    row = ratio_row("The release's demo corpus, --no-prefect", [before], [now])
    return table(["Run, cold", "Release (s)", "This checkout (s)", "Ratio"], [row])


PARTS = {"commands": short_commands, "answers": first_answers, "run": first_run}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="the quickest of them counts")
    parser.add_argument("--only", choices=PARTS)
    args = parser.parse_args()

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_graphs(folder)
        python(loram("warm-up"), folder, released=False, cold=False)
        for part in [args.only] if args.only else PARTS:
            print(PARTS[part](folder, args.rounds), flush=True)


if __name__ == "__main__":
    main()
