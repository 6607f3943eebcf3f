"""Looking after the nights: one that crashed is tried again."""

import logging
import uuid
from datetime import UTC, datetime

from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.sorting import FlowRunSort

from loram_flows.orchestration import server
from loram_flows.orchestration.deployments import read_deployment
from loram_flows.orchestration.liveness import ATTEMPT_LABEL, Watch
from loram_flows.orchestration.names import SKIPPED, Names

logger = logging.getLogger(__name__)

# Of one night in all. Without a limit, a night that always crashes would run all day.
_MAX_ATTEMPTS = 3


def tend_nights(names: Names, watch: Watch) -> None:
    """Mark dead runs, and retry a crashed night. It is for calling at each tick."""
    try:
        with server.connected() as client:
            watch.sweep(client)
            retry_crashed_night(client, names)
    except server.FAULTS:  # the worker reports the outage
        logger.debug("could not look after the nights", exc_info=True)


def retry_crashed_night(client: server.Client, names: Names) -> None:
    """Start the latest night again if it crashed, as it does when its pod is evicted."""
    nightly = read_deployment(client, names.nightly)
    if nightly is None or nightly.paused:
        return
    if not any(schedule.active for schedule in nightly.schedules):
        return
    night = _latest_night(client, nightly.id)
    if night is None or not (night.state and night.state.is_crashed()):
        return
    attempt = int(str(night.labels.get(ATTEMPT_LABEL, 1))) + 1
    if attempt > _MAX_ATTEMPTS:
        return
    # The key makes it one run, however many `loram up` ask for it.
    retry = client.create_flow_run_from_deployment(
        nightly.id, labels={ATTEMPT_LABEL: attempt}, idempotency_key=f"retry-of-{night.id}"
    )
    logger.warning("the nightly run %s crashed; trying again as %s", night.name, retry.name)


def _latest_night(client: server.Client, deployment_id: uuid.UUID) -> FlowRun | None:
    """The run that fell due last, of those that were not skipped."""
    conditions = {
        "deployment_id": {"any_": [deployment_id]},
        "expected_start_time": {"before_": datetime.now(UTC)},
        "state": {"name": {"not_any_": [SKIPPED]}},
    }
    runs = client.read_flow_runs(
        flow_run_filter=FlowRunFilter.model_validate(conditions),
        sort=FlowRunSort.EXPECTED_START_TIME_DESC,
        limit=1,
    )
    return runs[0] if runs else None
