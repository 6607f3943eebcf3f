"""``loram up``: a Prefect server and worker that run the flow every night and on demand."""

import dataclasses
import json
import os
import signal
from argparse import Namespace
from functools import partial
from typing import Any

from loram import internal
from loram_flows.cli.console import note, say, show
from loram_flows.cli.flags import LARGEST_COUNT
from loram_flows.cli.registry import Registry
from loram_flows.cli.subcommands.run import add_run_arguments, cluster_from, job_arguments
from loram_flows.orchestration.names import FLOW, Names
from loram_storage import commands


def register(registry: Registry) -> None:
    parser = registry.add(
        "up",
        up,
        summary="serve the on-demand and nightly deployments on this machine",
        examples=[
            "up corpus.zarr --out results",
            "up corpus.zarr --out results --cron '30 1 * * *' --timezone Europe/Paris "
            "--max-failed 10",
        ],
    )
    add_run_arguments(parser)
    parser.add_argument(
        "--name",
        help="on a shared server: deploy NAME-on-demand and NAME-nightly, with the pool loram-NAME",
    )
    parser.add_argument("--cron", help="the nightly schedule (default: '0 2 * * *')")
    parser.add_argument("--timezone", help="the schedule's time zone (default: UTC)")
    parser.add_argument(
        "--port", type=int, default=4200, help="the Prefect server's port (default: 4200)"
    )
    parser.add_argument(
        "--max-failed",
        type=int,
        default=0,
        metavar="N",
        help="how many graphs may fail before the run counts as failed (default: 0)",
    )


def up(args: Namespace) -> int:
    from loram_flows.orchestration import settings
    from loram_flows.orchestration.deployments import Deployments
    from loram_flows.orchestration.up import serve

    names = Names(args.name)
    deployments = Deployments(
        names=names,
        parameters=_deployment_parameters(args),
        cron=args.cron,
        timezone=args.timezone,
    )
    announce = partial(_announce, names, inputs=[*args.sources, args.truth])
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # it stops like Ctrl-C
    try:
        serve(deployments, args.port, settings.configured_server(), announce)
    except KeyboardInterrupt:
        say("loram is down.")
    return 0


def _deployment_parameters(args: Namespace) -> dict[str, Any]:
    """The flow's parameters as the plain JSON values that Prefect stores."""
    from loram_flows.stages.job import job

    arguments = job_arguments(args, force=False)
    job(**arguments)  # refuses a mistake now, and not in the first night
    parameters: dict[str, Any] = {**arguments, **vars(cluster_from(args))}
    parameters["max_failed"] = internal.checked_int(
        "--max-failed", args.max_failed, 0, LARGEST_COUNT
    )
    for name in ("options", "reading"):
        fields = dataclasses.asdict(parameters[name])
        parameters[name] = json.loads(json.dumps(fields))  # tuples become lists
    return parameters


def _announce(names: Names, api_url: str, inputs: list[str | None]) -> None:
    for path in filter(None, inputs):
        # It is no error, since another job may write the input before the first night.
        location = commands.Location.of(path)
        if location.is_local and not os.path.exists(location.url):
            note(f"{location} does not exist, and runs will fail until it does")
    show(
        "loram is up; Ctrl-C stops it. To start a run from another shell:\n"
        f"  PREFECT_API_URL={api_url} prefect deployment run {FLOW}/{names.on_demand} --watch"
    )
