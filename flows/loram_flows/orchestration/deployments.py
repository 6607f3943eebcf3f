"""The two deployments of ``loram up``, and how they replace those that a server already has."""

import json
import logging
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from prefect.client.schemas.objects import Worker, WorkerStatus
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.schedules import CronSchedule
from prefect.exceptions import ObjectNotFound
from prefect.settings import get_current_settings

from loram import InputError
from loram_flows.orchestration import liveness
from loram_flows.orchestration.names import FLOW, Names
from loram_flows.orchestration.server import Client

logger = logging.getLogger(__name__)

# A worker counts as gone once it has missed this many heartbeats.
_MISSED_HEARTBEATS = 2
# Prefect's default, for a worker that does not say how often it beats.
_USUAL_HEARTBEAT_SECONDS = 30


@dataclass(frozen=True, kw_only=True)
class Deployments:
    """What to deploy. It is checked on construction, before anything is started.

    Attributes
    ----------
    parameters
        The flow's parameters, as JSON values.
    cron, timezone
        The nightly schedule. None stands for the value in ``deploy/prefect.yaml``.
    """

    names: Names
    parameters: dict[str, Any]
    cron: str | None = None
    timezone: str | None = None

    def __post_init__(self) -> None:
        if "{{" in repr(self.parameters):
            raise InputError("Prefect would read {{ in a path or option as a template; rename it")
        for deployment in self._project()["deployments"]:
            for schedule in deployment.get("schedules", []):
                _check_schedule(schedule["cron"], schedule["timezone"])

    def size_fault(self) -> str | None:
        """Why a server with this process's settings would refuse the parameters, if so."""
        limit = get_current_settings().server.api.max_parameter_size  # 0 stands for none
        size = len(json.dumps(self.parameters, separators=(",", ":")))
        if limit == 0 or size <= limit:
            return None
        return (
            f"the sources, tiers, and required and forbidden edges take {size:,} bytes as "
            f"parameters, and Prefect's limit is {limit:,}; give fewer, or raise "
            "PREFECT_SERVER_API_MAX_PARAMETER_SIZE for the server"
        )

    def prefect_file(self, client: Client) -> str:
        """The text for ``prefect deploy``. What is paused on the server stays paused."""
        project = self._project()
        for deployment in project["deployments"]:
            existing = read_deployment(client, deployment["name"])
            if existing is None:
                continue
            deployment["paused"] = existing.paused
            is_active = not existing.schedules or any(old.active for old in existing.schedules)
            for schedule in deployment.get("schedules", []):
                schedule["active"] = is_active
        return yaml.safe_dump(project)

    def refuse_takeover(self, client: Client) -> None:
        """Raise if these names belong to a ``loram up`` that is alive and has another output."""
        for name in (self.names.on_demand, self.names.nightly):
            existing = read_deployment(client, name)
            if existing is None or existing.work_pool_name is None:
                continue
            their_output = existing.parameters.get("out")
            if their_output == self.parameters["out"]:
                continue
            logger.info("%s/%s writes to %s; looking for its worker", FLOW, name, their_output)
            if _has_live_worker(client, existing.work_pool_name):
                raise InputError(
                    f"the deployment {FLOW}/{name} is in use: it writes to {their_output}, and its "
                    "worker is alive; pass --name for deployments of your own, or stop the other "
                    "loram up first"
                )
            return  # both deployments have that one pool

    def update_overdue_nights(self, client: Client) -> None:
        """Give the nights that are waiting the new parameters.

        Prefect copies the parameters into a run when it schedules it, and deploying again replaces
        only the runs that are not yet due. A run that somebody asked for keeps what they asked.
        """
        nightly = client.read_deployment_by_name(f"{FLOW}/{self.names.nightly}")
        for run in liveness.find_runs(client, "SCHEDULED", deployment_id={"any_": [nightly.id]}):
            if run.auto_scheduled or liveness.ATTEMPT_LABEL in run.labels:
                client.update_flow_run(run.id, parameters=nightly.parameters)

    def _project(self) -> dict[str, Any]:
        """The content of ``deploy/prefect.yaml``, with these names, parameters and schedule."""
        project: dict[str, Any] = yaml.safe_load(_shipped_file().read_text(encoding="utf-8"))
        for deployment in project["deployments"]:
            deployment["name"] = self.names.with_prefix(deployment["name"])
            deployment["work_pool"] = {"name": self.names.pool}
            deployment["parameters"] = self.parameters
            for schedule in deployment.get("schedules", []):
                schedule["cron"] = self.cron or schedule["cron"]
                schedule["timezone"] = self.timezone or schedule["timezone"]
        return project


def read_deployment(client: Client, name: str) -> DeploymentResponse | None:
    """The flow's deployment of this name, if the server has one."""
    try:
        return client.read_deployment_by_name(f"{FLOW}/{name}")
    except ObjectNotFound:
        return None


def _shipped_file() -> Path:
    """A wheel holds the file beside this module, and a checkout in ``deploy/``."""
    in_wheel = Path(__file__).with_name("prefect.yaml")
    if in_wheel.exists():
        return in_wheel
    return Path(__file__).parents[3] / "deploy" / "prefect.yaml"


def _check_schedule(cron: str, timezone: str) -> None:
    try:
        CronSchedule(cron=cron)
    except ValueError:
        raise InputError(f"--cron {cron!r} is no schedule; an example is '0 2 * * *'") from None
    try:
        CronSchedule(cron=cron, timezone=timezone)
    except ValueError:
        raise InputError(
            f"--timezone {timezone!r} is no time zone's name; examples are UTC and Europe/Paris"
        ) from None


def _has_live_worker(client: Client, pool: str) -> bool:
    """Whether a new heartbeat reaches the pool while we watch.

    The server shows a worker as online for minutes after it stopped, and its clock may differ from
    ours. So only a heartbeat that we see arrive counts.
    """
    workers = _online_workers(client, pool)
    if not workers:
        return False
    known_beats = {worker.last_heartbeat_time for worker in workers}
    interval = max(
        worker.heartbeat_interval_seconds or _USUAL_HEARTBEAT_SECONDS for worker in workers
    )
    deadline = time.monotonic() + _MISSED_HEARTBEATS * interval
    while time.monotonic() < deadline:
        time.sleep(1)
        beats = {worker.last_heartbeat_time for worker in _online_workers(client, pool)}
        if beats - known_beats:
            return True
    return False


def _online_workers(client: Client, pool: str) -> list[Worker]:
    workers = client.read_workers_for_work_pool(pool)
    return [worker for worker in workers if worker.status == WorkerStatus.ONLINE]
