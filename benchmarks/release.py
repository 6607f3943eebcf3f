"""An earlier release, installed from git beside this checkout."""

import contextlib
import json
import os
import subprocess
import tempfile
import venv
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import scipy.sparse as sp

COMMIT = "3e063c0"  # 0.3.0
_ROOT = Path(__file__).parents[1]


def _install(home: Path) -> None:
    """Make a virtual environment, and install the release from this repository's history."""
    venv.create(home, with_pip=True)
    # The pip that comes with Python 3.11 refuses a git URL without a host.
    repository = _ROOT.as_uri().replace("file://", "git+file://localhost", 1)
    package = f"loram[s3] @ {repository}@{COMMIT}"
    pip = [home / "bin/python", "-m", "pip"]
    constraints = _ROOT / "constraints.txt"
    subprocess.run([*pip, "install", "--quiet", "-c", constraints, package], check=True)


def release(program: str) -> Path:
    """Return the path of one of the release's programs, such as ``python`` or ``loram``.

    The release is installed on first use, unless ``LORAM_RELEASE`` names a virtual environment
    that has it.
    """
    default_home = _ROOT / f"benchmarks/out/release-{COMMIT}"
    home = Path(os.environ.get("LORAM_RELEASE") or default_home)
    if not (home / "bin/loram").exists():
        _install(home)
    return home / "bin" / program


# The release's Python runs this. It compiles its kernels, and then answers each line of JSON on its
# standard input with one on its standard output.
_SOLVE = """
import json, sys, time, warnings
import loram, scipy.sparse

warnings.simplefilter("ignore")
loram.warm_up()
for line in sys.stdin:
    path, options, calls = json.loads(line)
    matrix = scipy.sparse.load_npz(path)
    times = []
    for _ in range(calls):
        start = time.perf_counter()
        result = loram.project(matrix, **options)
        times.append(time.perf_counter() - start)
    print(json.dumps([result.objective, result.gap, min(times)]), flush=True)
"""


class Outcome(NamedTuple):
    """What a solver found for one graph, and how long it took."""

    objective: float
    gap: float
    seconds: float


@contextlib.contextmanager
def released_solver() -> Iterator[Callable[..., Outcome]]:
    """Start the release in a process of its own, and yield a function that solves graphs there.

    That function is ``solve(matrix, calls=1, **options)``. It reports the quickest of its calls.
    """
    # With -I, PYTHONPATH cannot lead the release's Python to this checkout's loram.
    command = [release("python"), "-I", "-c", _SOLVE]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            command, cwd=folder, text=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE
        ) as process,
    ):

        def solve(matrix: Any, calls: int = 1, **options: Any) -> Outcome:
            sp.save_npz(f"{folder}/graph.npz", matrix, compressed=False)
            request = json.dumps(["graph.npz", options, calls])
            print(request, file=process.stdin, flush=True)
            objective, gap, seconds = json.loads(process.stdout.readline())
            return Outcome(objective, gap, seconds)

        yield solve
