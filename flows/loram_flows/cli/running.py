"""The job that a command asks for, and running it: directly, or through the Prefect flow.

Importing this loads Dask and zarr, so the subcommands import it only when they run.
"""

import contextlib
import itertools
import logging
import signal
from argparse import Namespace

from loram.internal import described
from loram_flows.cli import flags
from loram_flows.cli.console import counted, note, progress_bar, say, show
from loram_flows.clusters.spec import ClusterSpec
from loram_flows.errors import ClusterError, GraphsFailed
from loram_flows.night.job import Job, Progress
from loram_flows.night.run import execute
from loram_flows.orchestration import settings
from loram_flows.summary import RunSummary
from loram_storage import commands, open_results

logger = logging.getLogger(__name__)

_FAILURES_SHOWN = 10
_WITHOUT = "--no-prefect runs without it"


def job_from(args: Namespace, *, force: bool) -> Job:
    return Job(
        sources=[commands.Location.of(source).url for source in args.sources],
        out=commands.Location.of(args.out).url,
        options=flags.solver_options(args),
        reading=flags.read_options(args),
        force=force,
        steady=args.steady,
        keep=args.keep,
        csv=args.csv,
        dataset=args.dataset,
        allow_gone=args.allow_gone,
        truth=_absolute(args.truth),
        by=args.by,
    )


def cluster_from(args: Namespace) -> ClusterSpec:
    return ClusterSpec(
        workers=args.workers,
        scheduler=args.scheduler,
        kubernetes=_absolute(args.kubernetes),
        cluster=_absolute(args.cluster),
    )


def _absolute(path: str | None) -> str | None:
    """A deployed flow runs in another folder, so it is given no relative path."""
    if path is None:
        return None
    return commands.Location.of(path).url


def run_with_progress(job: Job, spec: ClusterSpec, *, prefect: bool | None) -> RunSummary:
    """Run a job under a progress bar.

    With ``prefect=None`` it goes through the flow if a Prefect server is configured.
    """
    # SIGTERM is handled like Ctrl-C, so that a cluster made for the run is deleted.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if prefect is not False:
        settings.prepare()
    if prefect is None:
        prefect = settings.configured_server() is not None
    verbose = logger.isEnabledFor(logging.INFO)
    with progress_bar(hidden=verbose) as progress:  # a bar would be drawn over the log's lines
        if prefect:
            return _run_through_prefect(job, spec, progress)
        return execute(job.checked(), spec, progress)


def _run_through_prefect(job: Job, spec: ClusterSpec, progress: Progress) -> RunSummary:
    """Run the flow. Where only Prefect fails, the run's own outcome stands."""
    from loram_flows import flow
    from loram_flows.orchestration import access, server
    from loram_flows.orchestration.reporting import Listener, listener

    temporary_server = settings.configured_server() is None
    if not temporary_server and (fault := server.fault()):
        raise ClusterError(f"{server.name()} does not answer ({fault}); {_WITHOUT}")

    guard = access.guarding_new_server() if temporary_server else contextlib.nullcontext()
    heard = Listener(progress, note)
    listener.set(heard)
    with guard:
        try:
            return flow.project_graphs(**vars(job), **vars(spec))
        except Exception as error:
            # Prefect raises errors of any kind, and they replace what the run itself returned or
            # raised. The listener has kept that.
            flow_error = error

    if isinstance(heard.outcome, RunSummary):
        if not isinstance(flow_error, GraphsFailed):
            note(f"Not reported to Prefect: the run's final state ({server.cause(flow_error)}).")
        return heard.outcome
    if isinstance(heard.outcome, Exception):
        raise heard.outcome
    if heard.outcome is not None:  # a signal ended the run, and reporting that failed
        raise KeyboardInterrupt
    cause = server.shown(described(flow_error))
    raise ClusterError(f"the Prefect flow did not start: {cause}; {_WITHOUT}") from flow_error


def show_summary(summary: RunSummary, has_csv: bool) -> None:
    for warning in summary.remarks:
        note(warning)
    if summary.failed:
        failures = open_results(summary.out, summary.run).failed
        for name, error in itertools.islice(failures.items(), _FAILURES_SHOWN):
            say(f"failed: {name}: {error}")
    solved = summary.graphs - summary.failed - summary.missing
    missing = f", {summary.missing:,} missing" if summary.missing else ""
    show(
        f"{counted(summary.graphs, 'graph')} in {summary.seconds:.1f} s: "
        f"{solved:,} ok ({summary.optimal:,} proven optimal, "
        f"{summary.reused:,} reused), {summary.failed:,} failed{missing}"
    )
    show(
        f"Since the last run: {summary.new:,} new, {summary.changed:,} changed, "
        f"{summary.gone:,} gone"
    )
    if summary.with_truth:
        show(
            f"Against {counted(summary.with_truth, 'true graph')}: mean SHD {summary.mean_shd:.1f}"
        )
    freed = f", and pruning freed {_size(summary.bytes_freed)}" if summary.bytes_freed else ""
    show(f"The run added {_size(summary.bytes_added)}{freed}")
    table = "summary.csv" if has_csv else "summary.parquet"
    dataset = ", dataset.zarr" if summary.dataset else ""
    show(f"Results: {summary.out} (report.html, {table}, dags.zarr{dataset})")


def _size(count: int) -> str:
    """A number of bytes in the unit that suits it."""
    for unit, size in ("GB", 10**9), ("MB", 10**6):
        if count >= size:
            return f"{count / size:,.1f} {unit}"
    return f"{count / 1000:,.0f} kB"
