"""The demo from start to end: two stores, a run over each, and what to try next."""

import os
import shlex
import shutil
import statistics
import sys
from collections.abc import Iterable

import loram
import loram_storage
from loram import InputError
from loram_flows.cli import running
from loram_flows.cli.console import counted, say, show
from loram_flows.cli.demo import corpus, study
from loram_flows.clusters.spec import ClusterSpec
from loram_flows.night.job import Job
from loram_storage import ReadOptions, commands

# What the demo writes, from its folder.
_STUDY = "study/networks.zarr"
_STUDY_RESULTS = "study/results"
_CORPUS = "corpus.zarr"
_CORPUS_RESULTS = "results"

_ON_ACCURACY = """\
The structural Hamming distance (SHD) counts the edges that are extra, missing or reversed beside
the true graph. The nearest DAG is the one that loses the least squared weight, and need not be a
truer one. Cuts help where false edges are light and close cycles, like the reversed copies in the
corpus. They cannot mend the study's missing edges, or its false edges that lie on no cycle."""


def tour(out: str, count: int) -> int:
    """Write both stores in a folder, project them, and return the exit status."""
    folder = commands.Location.of(out)
    if folder.is_file():
        raise InputError(f"{folder} is a file; pass another --out")
    corpus_url = (folder / _CORPUS).url
    corpus_job = Job(sources=[corpus_url], out=(folder / _CORPUS_RESULTS).url)
    study_job = Job(
        sources=[(folder / _STUDY).url],
        truth=(folder / _STUDY / "truth").url,
        out=(folder / _STUDY_RESULTS).url,
        reading=ReadOptions(name_by="coordinates"),
    )
    _require_own_corpus(folder / _CORPUS)
    _require_own_results(study_job)
    _require_own_results(corpus_job)

    patients = min(count, study.MAX_PATIENTS)
    networks = study.simulate(patients)
    study.write(networks, folder / _STUDY)
    loram_storage.add_graphs(corpus_url, corpus.paper_graphs(count))

    say(f"Projecting {counted(patients, 'simulated gene network')} in an xarray store.")
    estimates = zip(networks["weights"].values, networks["truth"].values, strict=True)
    failed = _project(study_job, (loram.Graph(graph, truth=truth) for graph, truth in estimates))
    say("\nProjecting a corpus of random graphs, as in LoRAM's paper.")
    failed += _project(corpus_job, loram_storage.open_corpus(corpus_url).values())
    if failed:
        return 1
    show(f"\n{_ON_ACCURACY}\n\n{_next_steps(out)}")
    return 0


def _project(job: Job, graphs: Iterable[loram.Graph]) -> int:
    """Run the Prefect flow on a local Dask cluster. Returns how many graphs failed."""
    summary = running.run_with_progress(job, ClusterSpec(), prefect=True)
    running.show_summary(summary, has_csv=True)
    input_shd = statistics.mean(loram.evaluate(graph, graph.truth).shd for graph in graphs)
    show(f"Before projection, the mean SHD was {input_shd:.1f}")
    return summary.failed


def _require_own_corpus(where: commands.Location) -> None:
    if where.info() is None:
        return
    if not all(map(corpus.NAME.fullmatch, loram_storage.open_corpus(where.url))):
        raise InputError(f"{where} has graphs that loram demo did not write; pass another --out")


def _require_own_results(job: Job) -> None:
    """An earlier demo's results come from the store beside them, which is checked too."""
    try:
        sources = commands.stored_run(loram_storage.open_results(job.out)).about["sources"]
    except InputError:  # there is no run to lose, and the run itself refuses other files
        return
    if sources != job.sources or commands.Location(sources[0]).info() is None:
        raise InputError(f"{job.out} has results that loram demo did not write; pass another --out")


def _next_steps(out: str) -> str:
    """What to look at and to type. Paths are given from the folder that the user is in."""
    folder = os.path.expanduser(out).rstrip("/")
    command = _command_as_typed()
    store = shlex.quote(f"{folder}/{_STUDY}")
    results = shlex.quote(f"{folder}/{_STUDY_RESULTS}")
    dags = f"{folder}/{_STUDY_RESULTS}/dataset.zarr"
    return f"""\
What to try next
  Open a report in a browser, and click a graph's name to see its DAG and its cuts:
    {folder}/{_STUDY_RESULTS}/report.html
    {folder}/{_CORPUS_RESULTS}/report.html
  Open the study's answers, which each run keeps current, by patient and gene:
    import xarray; xarray.open_zarr({dags!r})
  Run the study again without its light edges, and see which edges that changed:
    {command} run {store} --truth {store}/truth \\
      --name-by coordinates --min-weight 0.25 --out {results}
    {command} diff {results}
  Project a graph of your own, such as a CSV file with the columns source, target and weight:
    {command} project edges.csv"""


def _command_as_typed() -> str:
    """How to call loram again, also from a virtual environment that is not activated."""
    program = sys.argv[0]
    if shutil.which("loram") or os.path.basename(program) != "loram":
        return "loram"
    return shlex.quote(program)
