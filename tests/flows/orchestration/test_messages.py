"""What is sent to Prefect, as far as that can be checked without a server."""

import json
import uuid

import pytest
from prefect.client.schemas.objects import FlowRun
from prefect.settings import PREFECT_SERVER_API_MAX_PARAMETER_SIZE, temporary_settings

from loram import InputError
from loram_flows import run
from loram_flows.orchestration import artifacts, events, settings, up
from loram_flows.orchestration.deployments import Deployments
from loram_flows.orchestration.names import Names
from loram_storage import add_graphs
from tests.flows.stages.inline import inline_tasks

FLOW_RUN = FlowRun(flow_id=uuid.uuid4(), name="tonight")


@pytest.mark.parametrize(
    ("out", "shown"),
    [
        ("s3://key:secret@lab/out", "s3://lab/out"),
        ("s3://key:sec/ret@lab/out", "s3://lab/out"),
        ("ftp://host:21/a@b", "ftp://host:21/a@b"),
    ],
)
def test_an_event_names_the_output_without_its_password(out, shown):
    event = events.final_event(FLOW_RUN, None, out, None, InputError("refused"))
    assert event.resource.id == f"loram.output.{shown}"


def test_the_summary_table_is_json_even_with_an_infinite_objective(tmp_path):
    add_graphs(tmp_path / "c", {"huge": [[0, 2e200], [1e200, 0]]})
    with inline_tasks():
        summary = run(tmp_path / "c", tmp_path / "out")
    table = artifacts.summary_table(summary, FLOW_RUN)
    (row,) = json.loads(table.data, parse_constant=pytest.fail)
    assert row["objective"] == "inf"


def test_more_edges_than_the_server_would_take_are_refused_before_it_starts(monkeypatch):
    monkeypatch.setattr(settings, "prepare_for_serving", lambda _: pytest.fail("it is starting"))
    forbidden = [[f"gene{i}", f"gene{j}"] for i in range(200) for j in range(200)]
    deployments = Deployments(names=Names(), parameters={"options": {"forbidden": forbidden}})
    with pytest.raises(InputError, match="PREFECT_SERVER_API_MAX_PARAMETER_SIZE"):
        up.serve(deployments, port=0, api=None, ready=print)
    with temporary_settings({PREFECT_SERVER_API_MAX_PARAMETER_SIZE: 0}):
        assert deployments.size_fault() is None
