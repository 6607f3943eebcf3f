"""``loram up``: a Prefect server and worker that run the flow every night and on demand."""

import dataclasses
import json
import os
import shlex
import signal
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from loram import internal
from loram_flows.cli.console import note, say, show
from loram_flows.cli.flags import LARGEST_COUNT
from loram_flows.cli.registry import Registry
from loram_flows.cli.subcommands.run import add_run_arguments
from loram_flows.orchestration.names import FLOW, Names
from loram_storage import commands

_CRON = "0 2 * * *"
_TIMEZONE = "UTC"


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
    parser.add_argument("--cron", help=f"the nightly schedule (default: '{_CRON}')")
    parser.add_argument("--timezone", help=f"the schedule's time zone (default: {_TIMEZONE})")
    parser.add_argument(
        "--storage-block",
        metavar="NAME",
        help="a Secret block in Prefect that holds the credentials of remote stores",
    )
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
    from loram_flows.flow import project_graphs
    from loram_flows.orchestration import settings
    from loram_flows.orchestration.deployments import Deployments, checked_schedule
    from loram_flows.orchestration.up import serve

    names = Names(args.name)
    deployments = Deployments(
        flow=project_graphs,
        names=names,
        parameters=_deployment_parameters(args),
        schedule=checked_schedule(args.cron or _CRON, args.timezone or _TIMEZONE),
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
    from loram_flows.cli.running import cluster_from, job_from

    job = job_from(args, force=False)
    job.checked()  # refuses a mistake now, and not in the first night
    parameters: dict[str, Any] = {**vars(job), **vars(cluster_from(args))}
    parameters["storage_block"] = args.storage_block
    parameters["max_failed"] = internal.checked_int(
        "--max-failed", args.max_failed, 0, LARGEST_COUNT
    )
    return json.loads(json.dumps(parameters, default=dataclasses.asdict))


def _announce(
    names: Names, api_url: str, password_file: Path | None, inputs: list[str | None]
) -> None:
    for path in filter(None, inputs):
        # It is no error, since another job may write the input before the first night.
        location = commands.Location.of(path)
        if location.is_local and not os.path.exists(location.url):
            note(f"{location} does not exist, and runs will fail until it does")
    variables = f"PREFECT_API_URL={shlex.quote(api_url)}"
    if password_file is not None:
        variables += f' PREFECT_API_AUTH_STRING="$(cat {shlex.quote(str(password_file))})"'
    lines = [
        "loram is up; Ctrl-C stops it. To start a run from another shell:",
        f"  export {variables}",
        f"  prefect deployment run {FLOW}/{names.on_demand} --watch",
    ]
    if password_file is not None:
        page = os.environ.get("PREFECT_UI_URL") or api_url.removesuffix("/api")
        lines.append(f"To log in at {page}, paste the whole line in {password_file}")
    show("\n".join(lines))
