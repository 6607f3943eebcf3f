"""The two deployments of ``loram up``, and how they replace those that a server already has."""

import contextlib
import time
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from prefect import Flow
from prefect.client.schemas.actions import DeploymentScheduleCreate, WorkPoolCreate
from prefect.client.schemas.objects import WorkerStatus
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.schedules import CronSchedule
from prefect.exceptions import ObjectAlreadyExists, ObjectNotFound
from prefect.workers.process import ProcessWorker

from loram import InputError
from loram_flows.orchestration import liveness
from loram_flows.orchestration.names import FLOW, Names
from loram_flows.orchestration.server import Client

# A worker counts as gone once it has missed this many heartbeats.
_MISSED_HEARTBEATS = 2
# Prefect's default, for a worker that does not say how often it beats.
_USUAL_HEARTBEAT_SECONDS = 30


@dataclass(frozen=True, kw_only=True)
class Deployments:
    """What to deploy: the flow with its parameters as JSON values, on demand and on a schedule."""

    flow: Flow[..., Any]
    names: Names
    parameters: dict[str, Any]
    schedule: CronSchedule

    def apply(self, client: Client) -> None:
        """Create the work pool if it is new, and create or replace both deployments."""
        template = ProcessWorker.get_default_base_job_template()
        pool = WorkPoolCreate(name=self.names.pool, type="process", base_job_template=template)
        with contextlib.suppress(ObjectAlreadyExists):
            client.create_work_pool(pool)
        self._deploy(client, self.names.on_demand, "now", schedule=None)
        self._deploy(client, self.names.nightly, "each night", self.schedule)
        self._update_overdue_nights(client)

    def refuse_takeover(self, client: Client) -> None:
        """Raise if these names belong to a ``loram up`` that is alive and has another output."""
        names = self.names
        theirs = read_deployment(client, names.on_demand) or read_deployment(client, names.nightly)
        if theirs is None or theirs.work_pool_name is None:
            return
        their_output = theirs.parameters.get("out")
        is_another = their_output != self.parameters["out"]
        if is_another and _has_live_worker(client, theirs.work_pool_name):
            raise InputError(
                f"the deployment {FLOW}/{theirs.name} is in use: it writes to {their_output}, and "
                "its worker is alive; pass --name for deployments of your own, or stop the other "
                "loram up first"
            )

    def _deploy(self, client: Client, name: str, when: str, schedule: CronSchedule | None) -> None:
        """What is paused on the server stays paused."""
        existing = read_deployment(client, name)
        old_schedules = existing.schedules if existing else []
        is_active = not old_schedules or any(old.active for old in old_schedules)
        schedules = []
        if schedule is not None:
            schedules.append(DeploymentScheduleCreate(schedule=schedule, active=is_active))
        client.create_deployment(
            client.create_flow(self.flow),
            name,
            description=f"Project every new or changed graph {when}.",
            entrypoint=f"{self.flow.fn.__module__}.{self.flow.fn.__name__}",
            pull_steps=[],  # the flow comes from the installed package
            work_pool_name=self.names.pool,
            parameters=self.parameters,
            parameter_openapi_schema=self.flow.parameters.model_dump_for_openapi(),
            schedules=schedules,
            paused=existing is not None and existing.paused,
        )

    def _update_overdue_nights(self, client: Client) -> None:
        """Give the nights that are waiting the new parameters.

        Prefect copies the parameters into a run when it schedules it, and deploying again replaces
        only the runs that are not yet due. A run that somebody asked for keeps what they asked.
        """
        nightly = client.read_deployment_by_name(f"{FLOW}/{self.names.nightly}")
        for run in liveness.find_runs(client, "SCHEDULED", deployment_id={"any_": [nightly.id]}):
            if run.auto_scheduled or liveness.ATTEMPT_LABEL in run.labels:
                client.update_flow_run(run.id, parameters=nightly.parameters)


def read_deployment(client: Client, name: str) -> DeploymentResponse | None:
    """The flow's deployment of this name, if the server has one."""
    try:
        return client.read_deployment_by_name(f"{FLOW}/{name}")
    except ObjectNotFound:
        return None


def checked_schedule(cron: str, timezone: str) -> CronSchedule:
    """The schedule that ``--cron`` and ``--timezone`` give."""
    try:
        return CronSchedule(cron=cron, timezone=timezone)
    except ValueError:
        raise InputError(
            f"--cron {cron!r} with --timezone {timezone!r} is no schedule; an example is "
            "--cron '0 2 * * *' --timezone Europe/Paris"
        ) from None


def _has_live_worker(client: Client, pool: str) -> bool:
    """Whether a new heartbeat reaches the pool while we watch.

    The server shows a worker as online for minutes after it stopped, and its clock may differ from
    ours. So only a heartbeat that we see arrive counts.
    """
    before = _heartbeats(client, pool)
    if not before:
        return False
    time.sleep(_MISSED_HEARTBEATS * max(before.values()))
    return bool(_heartbeats(client, pool).keys() - before.keys())


def _heartbeats(client: Client, pool: str) -> dict[datetime | None, int]:
    """The time of each online worker's last heartbeat, with the seconds between two of them."""
    return {
        worker.last_heartbeat_time: worker.heartbeat_interval_seconds or _USUAL_HEARTBEAT_SECONDS
        for worker in client.read_workers_for_work_pool(pool)
        if worker.status == WorkerStatus.ONLINE
    }
