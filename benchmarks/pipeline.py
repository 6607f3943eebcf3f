"""Whole runs of the command on two workers: beside 0.1.0, at a million graphs, and unchanged."""

import argparse
import contextlib
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.common import figures, table, timed
from benchmarks.relay import relay
from benchmarks.release import release
from benchmarks.small import small_graph
from loram_storage import add_graphs, open_results

OURS = Path(sys.executable).with_name("loram")


class Cost(NamedTuple):
    seconds: float
    driver_seconds: float  # of its processor time
    peak: float  # GB, of the driver


def _graphs(count: int) -> Iterator[tuple[str, np.ndarray]]:
    rng = np.random.default_rng(0)
    return ((f"graph-{i:07}", small_graph(rng, int(rng.integers(11, 38)))) for i in range(count))


def _command(*line: object) -> Cost:
    env = {k: v for k, v in os.environ.items() if k != "PYTHONPATH" or line[0] == OURS}
    start, peak, used = time.perf_counter(), 0, 0.0
    with tempfile.TemporaryFile() as log, tempfile.TemporaryDirectory() as elsewhere:
        driver = psutil.Popen(list(map(str, line)), stdout=log, stderr=log, cwd=elsewhere, env=env)
        while driver.poll() is None:
            with contextlib.suppress(psutil.Error, IndexError):
                status = Path(f"/proc/{driver.pid}/status").read_text()
                peak, used = int(status.split("VmHWM:")[1].split()[0]), sum(driver.cpu_times()[:2])
            time.sleep(0.01)
        log.seek(0)
        assert driver.returncode == 0, log.read().decode()
    return Cost(time.perf_counter() - start, used, peak * 1024 / 1e9)


def _run(loram: Path, source: object, out: object) -> Cost:
    flags = "--threshold", 0, "--workers", 2, "--no-prefect"
    return _command(loram, "run", source, "--out", out, *flags)


def _both(folder: Path) -> dict[str, Path]:
    """The two commands, with their kernels compiled."""
    commands = {"0.1.0": release("loram"), "now": OURS}
    add_graphs(folder / "warm", _graphs(50))
    for name, loram in commands.items():
        _run(loram, folder / "warm", folder / f"warm-{name}")
    return commands


def start(folder: Path) -> str:
    (folder / "three.csv").write_text("source,target,weight\na,b,3\nb,c,2\nc,a,1\n")
    line, commands = ("project", folder / "three.csv", "-o", folder / "dag.csv"), _both(folder)
    rounds = [[_command(loram, *line).seconds for loram in commands.values()] for _ in range(10)]
    old, new = np.min(rounds, axis=0)
    what = "`loram project` on three edges: today's time ÷ 0.1.0's"
    return figures((what, f"{new / old:.2f} ({new:.2f} s ÷ {old:.2f} s)"))


def rate(folder: Path) -> str:
    add_graphs(folder / "c", _graphs(45_000))
    old, new = (_run(loram, folder / "c", folder / n).seconds for n, loram in _both(folder).items())
    before, after = (open_results(folder / n).summary["objective"] for n in ("0.1.0", "now"))
    return figures(
        ("45,000 graphs: 0.1.0's time ÷ today's", f"{old / new:.1f} ({old:.1f} s ÷ {new:.1f} s)"),
        ("Objectives that differ", str((~np.isclose(before, after, rtol=1e-9)).sum())),
    )


def million(folder: Path) -> str:
    rows = []
    for count in 100_000, 1_000_000:
        corpus, out = folder / f"{count}.zarr", folder / str(count)
        add_graphs(corpus, _graphs(count))
        for night in "first", "unchanged":
            cost = _run(OURS, corpus, out)
            rows.append((f"{count:,}", night, *(f"{x:.1f}" for x in cost[:2]), f"{cost.peak:.2f}"))
    stored = sum(f.stat().st_size for f in (out / "dags.zarr").rglob("*") if f.is_file())
    solving = open_results(out).summary["seconds"].to_numpy().sum()
    lookup = timed(lambda: open_results(out)["graph-0765432"])[1]
    export = _command(OURS, "export", out, "--table", folder / "edges.parquet")
    report = _command(OURS, "report", out).seconds
    return (
        table(["Graphs", "Run", "Seconds", "Driver's CPU, s", "Driver's GB"], rows)
        + "\n"
        + figures(
            ("Solving, summed over the workers", f"{solving:.0f} s"),
            ("`open_results(out)[name]`", f"{lookup:.1f} s"),
            (
                "`loram report`",
                f"{report:.1f} s, {(out / 'report.html').stat().st_size / 1e6:.1f} MB",
            ),
            ("`loram export --table`, Parquet", f"{export.seconds:.0f} s, in {export.peak:.2f} GB"),
            ("`dags.zarr`", f"{stored / 1e9:.2f} GB"),
        )
    )


def files(folder: Path) -> str:
    (folder / "in").mkdir()
    for name, matrix in _graphs(4000):
        lines = (f"n{u},n{v},{matrix[u, v]}\n" for u, v in np.argwhere(matrix))
        (folder / f"in/{name}.csv").write_text("source,target,weight\n" + "".join(lines))
    old, new = (
        [_run(loram, folder / "in", folder / name) for _ in range(2)][1].seconds
        for name, loram in _both(folder).items()
    )
    what = "4,000 CSV files, unchanged: today's time ÷ 0.1.0's"
    return figures((what, f"{new / old:.2f} ({new:.1f} s ÷ {old:.1f} s)"))


@contextlib.contextmanager
def _moto() -> Iterator[int]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    line = [OURS.with_name("moto_server"), "-H", "127.0.0.1", "-p", str(port)]
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            while True:
                with socket.socket() as probe:
                    if not probe.connect_ex(("127.0.0.1", port)) or server.poll() is not None:
                        break
                time.sleep(0.2)
            yield port
        finally:
            server.kill()


def s3(folder: Path) -> str:
    import s3fs

    commands, rows = _both(folder), []
    with _moto() as port, relay(port) as server:
        secrets = dict.fromkeys(("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"), "dummy")
        os.environ.update(secrets, AWS_ENDPOINT_URL=server.url, AWS_EC2_METADATA_DISABLED="true")
        s3fs.S3FileSystem().mkdir("graphs")
        add_graphs("s3://graphs/c", _graphs(12_000))
        for name, loram in commands.items():
            out, server.delay = f"s3://graphs/{name}", 0
            _run(loram, "s3://graphs/c", out)
            plain, server.delay = _run(loram, "s3://graphs/c", out).seconds, 0.02
            server.requests.clear()
            slow = _run(loram, "s3://graphs/c", out).seconds
            took = f"{slow:.1f} ({slow / plain:.2f} times as long as without the delay)"
            rows.append(
                (f"`run`, unchanged, {name}", len(server.requests), server.round_trips(), took)
            )
        lines = ["info"], ["verify"], ["export", "--to", folder / "x"], ["prune", "--keep", 1]
        for command, *flags in lines:
            server.requests.clear()
            took = f"{_command(OURS, command, out, *flags).seconds:.1f}"
            rows.append((f"`{command}`", len(server.requests), server.round_trips(), took))
    return table(["Command", "Requests", "One after another", "Seconds"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (start, rate, files, s3, million)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    for name in parser.parse_args().only or parts:
        folder = Path(tempfile.mkdtemp())
        try:
            print(parts[name](folder), flush=True)
        finally:
            shutil.rmtree(folder)


if __name__ == "__main__":
    main()
