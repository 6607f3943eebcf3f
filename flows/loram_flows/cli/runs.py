"""``loram run``, ``demo`` and ``up``."""

import contextlib
import dataclasses
import json
import signal
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import loram
from loram import Graph, InputError, LoramError, Options
from loram.internal import described, whole
from loram_flows.cli.console import counted, note, progress_bar, say, show
from loram_flows.cli.flags import read_options, solver_options
from loram_flows.clusters.cluster import Venue
from loram_flows.errors import ClusterError, GraphsFailed
from loram_flows.orchestration import settings
from loram_flows.stages.job import Job, Progress, job
from loram_flows.stages.pipeline import execute
from loram_flows.summary import RunSummary
from loram_storage import ReadOptions, add_graphs, open_results
from loram_storage.commands import Location

_FAILURES_SHOWN = 10


def run(args: Namespace) -> int:
    work = job(
        args.sources, args.out, solver_options(args), read_options(args), args.force, args.steady
    )
    return _run(work, _venue(args), args.prefect)


def demo(args: Namespace) -> int:
    folder, count = Location.of(args.out), whole("--graphs", args.graphs, 1, 10**6)
    if folder.is_file():
        raise InputError(f"{folder} is a file; pass another --out")
    add_graphs((folder / "corpus.zarr").url, _demo_graphs(count))
    say(f"Generated {counted(count, 'graph')} with known truth in {folder / 'corpus.zarr'}.")
    say("Starting Prefect and Dask. A first run also compiles the solver; allow a minute.")
    sources, out = [(folder / "corpus.zarr").url], (folder / "results").url
    return _run(job(sources, out, Options(), ReadOptions(), False), Venue(), True)


def up(args: Namespace) -> int:
    from loram_flows.orchestration.up import deployments, serve

    work = job(args.sources, args.out, solver_options(args), read_options(args), False, args.steady)
    parameters = _parameters(work, _venue(args))
    parameters["max_failed"] = whole("--max-failed", args.max_failed, 0, 2**63 - 1)
    for key in "options", "reading":
        parameters[key] = json.loads(json.dumps(dataclasses.asdict(parameters[key])))
    project = deployments(parameters, args.cron, args.timezone)

    def ready(api: str) -> None:
        show(
            "loram is up; Ctrl-C stops it. To start a run from another shell:\n"
            f"  PREFECT_API_URL={api} prefect deployment run loram/on-demand --watch"
        )

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        serve(project, args.port, settings.configured_server(), ready)
    except KeyboardInterrupt:
        say("loram is down.")
    return 0


def _demo_graphs(count: int) -> Iterator[tuple[str, Graph]]:
    for i in range(count):
        nodes = 40 + 20 * (i // 2 % 12)
        if i % 2:
            graph = loram.generate(nodes, density=4 / nodes, noise_scale=0.3 + i % 5 / 10, seed=i)
        else:
            graph = loram.generate(
                nodes, density=4 / nodes, noise="gaussian", noise_density=0.3 / nodes, seed=i
            )
        yield f"{'reversed' if i % 2 else 'gaussian'}-{nodes}-{i}", graph


def _venue(args: Namespace) -> Venue:
    spec = args.kubernetes and Location.of(args.kubernetes).url
    return Venue(args.workers, args.scheduler, spec)


def _parameters(work: Job, venue: Venue) -> dict[str, Any]:
    places = {"sources": list(work.sources.urls), "out": work.output.url}
    how = {"options": work.options, "reading": work.sources.reading, "force": work.force}
    return {**places, **how, "steady": work.output.steady, **vars(venue)}


def _run(work: Job, venue: Venue, prefect: bool | None) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that clusters are deleted
    if prefect is not False:
        settings.prepare()
        prefect = prefect or settings.configured_server() is not None
    with progress_bar() as progress:
        summary = (_through_prefect if prefect else execute)(work, venue, progress)
    _show(summary)
    return 1 if summary.failed else 0


def _through_prefect(work: Job, venue: Venue, progress: Progress) -> RunSummary:
    from loram_flows import flow
    from loram_flows.orchestration import server
    from loram_flows.orchestration.reporting import Listener, listener

    own = settings.configured_server() is None
    if not own and (cause := server.fault()):
        raise ClusterError(
            f"{server.name()} does not answer ({cause}); --no-prefect runs without it"
        )
    stack = contextlib.ExitStack()
    heard = Listener(progress, note, lambda: stack.enter_context(server.given_up()))
    listener.set(heard)
    try:
        with settings.own_credentials() if own else contextlib.nullcontext(), stack:
            return flow.project_graphs(**_parameters(work, venue))
    except Exception as error:
        if isinstance(heard.outcome, RunSummary):
            if not (isinstance(error, GraphsFailed) or heard.unreported):
                note(f"Not reported to Prefect: the run's final state ({server.cause(error)}).")
            return heard.outcome
        first = heard.outcome or error
        if not isinstance(first, Exception):  # a signal, whose report failed
            raise KeyboardInterrupt from None
        if isinstance(first, LoramError):
            raise first from None
        if heard.outcome or own or not server.fault():
            raise ClusterError(
                f"the Prefect flow failed: {server.shown(described(first))}; "
                "--no-prefect runs without it"
            ) from None
    note(f"Not reported to Prefect: this whole run, since {server.name()} went away at its start.")
    return execute(work, venue, progress)


def _show(summary: RunSummary) -> None:
    for remark in summary.remarks:
        note(remark)
    failed = open_results(summary.out, summary.run).failed if summary.failed else {}
    for name, error in list(failed.items())[:_FAILURES_SHOWN]:
        say(f"failed: {name}: {error}")
    show(
        f"{counted(summary.graphs, 'graph')} in {summary.seconds:.1f} s: "
        f"{summary.graphs - summary.failed:,} ok ({summary.optimal:,} proven optimal, "
        f"{summary.reused:,} reused), {summary.failed:,} failed"
    )
    show(
        f"Since the last run: {summary.new:,} new, {summary.changed:,} changed, "
        f"{summary.gone:,} gone"
    )
    if summary.with_truth:
        show(
            f"Against {counted(summary.with_truth, 'true graph')}: mean SHD {summary.mean_shd:.1f}"
        )
    show(f"Results: {summary.out} (report.html, summary.csv, dags.zarr)")
