"""The Prefect event with which a run ends, for automations to act on."""

from prefect.client.schemas.objects import FlowRun
from prefect.events import Event

from loram.internal import described
from loram_flows.orchestration.server import Client, shown
from loram_flows.summary import RunSummary

_COMPLETED = "loram.run.completed"
_FAILED = "loram.run.failed"
_MAX_ERROR_CHARACTERS = 2000


def final_event(
    run: FlowRun,
    deployment: str | None,
    out: str,
    summary: RunSummary | None,
    error: BaseException | None,
) -> Event:
    """The event of a run that stored its results, that raised, or that did both.

    Its resource is the output, which stays the same from night to night. The payload has the
    run's figures if it got as far as a summary, and ``error`` if it raised.
    """
    # An address with credentials fails the run, and must not be repeated in its event.
    place, _, _ = shown(out).partition("?")
    resource = {"prefect.resource.id": f"loram.output.{place}", "prefect.resource.name": place}
    related = [_related("flow-run", str(run.id), run.name)]
    if deployment is not None:
        related.append(_related("deployment", str(run.deployment_id), deployment))

    # The summary's single values, without its lists of warnings and edges.
    figures = {} if summary is None else vars(summary)
    payload = {name: value for name, value in figures.items() if not isinstance(value, tuple)}
    if error is not None:
        payload["error"] = described(error)[:_MAX_ERROR_CHARACTERS]

    name = _COMPLETED if error is None else _FAILED
    fields = {"event": name, "resource": resource, "related": related, "payload": payload}
    return Event.model_validate(fields)


def send_event(client: Client, event: Event) -> None:
    """Post it. Prefect's ``emit_event`` would drop it in silence while the server is away."""
    client.request("POST", "/events", json=[event.model_dump(mode="json")])


def _related(role: str, identifier: str, name: str) -> dict[str, str]:
    return {
        "prefect.resource.id": f"prefect.{role}.{identifier}",
        "prefect.resource.role": role,
        "prefect.resource.name": name,
    }
