"""The Prefect flow. Its stages are Prefect tasks, and its batches plain Dask futures."""

import contextlib
import os
import sys
from typing import Any, TypeVar, cast

from prefect import flow
from prefect.context import FlowRunContext

from loram import InputError, Options
from loram.internal import amended, checked_int
from loram_flows.clusters.spec import ClusterSpec
from loram_flows.errors import GraphsFailed
from loram_flows.night.job import Job
from loram_flows.night.run import execute
from loram_flows.orchestration import server
from loram_flows.orchestration.blocks import storage_options_in
from loram_flows.orchestration.names import FLOW
from loram_flows.orchestration.processes import obey_stop
from loram_flows.orchestration.reporting import Reporter, as_task
from loram_flows.orchestration.run_log import quieten_log
from loram_flows.orchestration.turns import await_turn
from loram_flows.summary import RunSummary
from loram_storage import ReadOptions
from loram_storage.commands import using_options

__all__ = ["project_graphs"]

Settings = TypeVar("Settings", Options, ReadOptions)


@flow(name=FLOW, persist_result=False)
def project_graphs(
    sources: list[str],
    out: str,
    options: Options = Options(),  # noqa: B008  (frozen; the form shows its defaults)
    reading: ReadOptions = ReadOptions(),  # noqa: B008
    workers: int | None = None,
    scheduler: str | None = None,
    kubernetes: str | None = None,
    force: bool = False,
    max_failed: int = 0,
    steady: bool = False,
    cluster: str | None = None,
    keep: int | None = None,
    csv: bool = True,
    truth: str | None = None,
    storage_block: str | None = None,
    allow_gone: bool = False,
    by: str | None = None,
    dataset: bool | None = None,
) -> RunSummary:
    """Project every graph in the sources to its nearest DAG.

    Args:
        sources: Corpora, other zarr stores, folders or files, as absolute paths or URLs.
        out: The output folder, as an absolute path or a URL.
        options: The solver's options. Those that a run leaves out are its deployment's.
        reading: How to read graph files. Those that a run leaves out are its deployment's.
        workers: Worker processes of a local Dask cluster; by default one for each core.
        scheduler: The address of an existing Dask cluster, instead.
        kubernetes: A DaskCluster spec to create for the run, instead.
        force: Compute results again even if they are stored.
        max_failed: The run fails, after storing the rest, if more graphs than this fail.
        steady: Start each changed graph from its result in the latest run.
        cluster: A YAML file that describes any other Dask cluster to create for the run.
        keep: Prune the output to this many runs once this one is stored; by default keep all.
        csv: Write summary.csv beside summary.parquet.
        truth: True graphs to score against: a stack, a store, a folder, or one graph for all.
        storage_block: The name of a Secret block that holds the storage options of remote stores.
        allow_gone: Go on even if a source is empty now, or over half the graphs are gone.
        by: A coordinate of the graphs, whose groups the report sets side by side.
        dataset: Keep dataset.zarr current, for xarray; by default, if the run has a stack.
    """
    context = FlowRunContext.get()
    assert context and context.flow_run
    run = context.flow_run
    reporter = Reporter(run, out)
    with reporter.sending(), contextlib.ExitStack() as stack:
        checked_int("max_failed", max_failed, 0, sys.maxsize)
        if run.deployment_id:
            obey_stop()
            quieten_log()
            _require_absolute(*sources, out, kubernetes, cluster, truth)
            with server.insisting() as client:
                deployed = client.read_deployment(run.deployment_id).parameters
            options = _merged(options, run.parameters.get("options"), deployed.get("options"))
            reading = _merged(reading, run.parameters.get("reading"), deployed.get("reading"))
        stack.enter_context(using_options(storage_options_in(storage_block), *sources, out, truth))
        job = Job(
            sources=sources,
            out=out,
            options=options,
            reading=reading,
            force=force,
            steady=steady,
            keep=keep,
            csv=csv,
            truth=truth,
            allow_gone=allow_gone,
            by=by,
            dataset=dataset,
        ).checked()
        spec = ClusterSpec(
            workers=workers, scheduler=scheduler, kubernetes=kubernetes, cluster=cluster
        )
        if run.deployment_id:
            skipped = await_turn(run)
            if skipped is not None:
                return cast(RunSummary, skipped)  # Prefect makes it the run's final state
        summary = execute(job, spec, reporter.progress, as_task)
        reporter.publish(summary)
        _require_few_failures(summary, max_failed)
    return summary


def _merged(
    settings: Settings, given: dict[str, Any] | None, deployed: dict[str, Any] | None
) -> Settings:
    """The run's settings, with the deployment's for each field that the run was not given."""
    inherited = {
        name: value for name, value in (deployed or {}).items() if name not in (given or {})
    }
    return amended(settings, inherited)


def _require_absolute(*places: str | None) -> None:
    for place in places:
        if place is not None and "://" not in place and not os.path.isabs(place):
            raise InputError(
                f"{place!r} is a relative path, but a deployed flow runs in a temporary folder; "
                "give an absolute path or a URL"
            )


def _require_few_failures(summary: RunSummary, max_failed: int) -> None:
    if summary.failed <= max_failed:
        return
    error = GraphsFailed(
        f"{summary.failed:,} of {summary.graphs:,} graphs failed, and max_failed is "
        f"{max_failed}; the others are stored, and {summary.out}/report.html gives the reasons"
    )
    error.summary = summary
    raise error
