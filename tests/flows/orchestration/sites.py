"""A folder with a corpus whose last graph can be held up, and a Prefect server's address."""

import contextlib
import os
import re
import time
from datetime import UTC, datetime
from pathlib import Path

import httpx
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

import loram
from loram_flows.orchestration import server
from loram_storage import add_graphs
from tests.flows.orchestration.gate import HELD
from tests.helpers import free_port, graphs, process, wait_for

# Two shares, of which the second is held.
GRAPHS = graphs(50, nodes=100) | {"held": loram.generate(HELD, seed=0)}
PASSWORD = "dummy-password"
AUTH = f"admin:{PASSWORD}"
# A schedule under which no night falls due during a test: each 29 February.
NEVER = "0 0 29 2 *"


def ask_until(condition, seconds=240):
    """``wait_for``, for a condition that asks the server. It leaves the server time to work."""
    return wait_for(condition, seconds, pause=0.5)


def export_line(output):
    """What `loram up` tells the user to type in another shell."""
    (line,) = re.findall(r"^  (export .*)", output, re.MULTILINE)
    return line


class Patient(httpx.HTTPTransport):
    """The server answers 503 while its SQLite database is locked."""

    def handle_request(self, request):
        while (response := super().handle_request(request)).status_code == 503:
            response.close()
            time.sleep(0.1)
        return response


class Site:
    def __init__(self, folder):
        self.folder, self.port, self.gate = folder, free_port(), folder / "gate"
        self.url = f"http://127.0.0.1:{self.port}/api"
        self.api = httpx.Client(
            base_url=self.url, auth=("admin", PASSWORD), timeout=60, transport=Patient()
        )
        self.env = {
            "PREFECT_HOME": str(folder / "home"),
            # Sooner than usual, but not so often that the polls keep the server busy.
            "PREFECT_WORKER_QUERY_SECONDS": "2",
            "LORAM_SILENCE_SECONDS": "30",
            "DASK_DISTRIBUTED__WORKER__PRELOAD": repr([str(Path(__file__).with_name("gate.py"))]),
            "GATE": str(self.gate),
        }
        add_graphs(folder / "c.zarr", GRAPHS)

    @contextlib.contextmanager
    def loram(self, command, *flags, out="out", **env):
        log = self.folder / f"{command}-{os.urandom(3).hex()}.log"
        line = "loram", command, "c.zarr", "--out", out, "--workers", 1, *flags
        with process(*line, env=self.env | env, log=log, cwd=self.folder) as started:
            started.output = log.read_text
            started.says = lambda text: self._says(started, text)
            yield started
        assert PASSWORD not in log.read_text()

    @contextlib.contextmanager
    def serving(self):
        """A Prefect server that somebody else runs, and that asks for a password."""
        command = "prefect", "server", "start", "--host", "127.0.0.1", "--port", self.port
        env = self.env | {"PREFECT_SERVER_API_AUTH_STRING": AUTH}
        with process(*command, env=env) as started:
            ask_until(lambda: self.answers() or started.poll() is not None)
            assert started.poll() is None, "the Prefect server did not start"
            yield started

    @contextlib.contextmanager
    def client(self):
        with (
            temporary_settings({PREFECT_API_URL: self.url, PREFECT_API_AUTH_STRING: AUTH}),
            server.connected() as client,
        ):
            yield client

    def _says(self, started, text):
        wait_for(lambda: started.poll() is not None or text in started.output())
        assert text in started.output(), started.output()

    def answers(self):
        with contextlib.suppress(httpx.TransportError):
            return self.api.get("/health").is_success

    def hold(self):
        self.gate.with_suffix(".reached").unlink(missing_ok=True)
        self.gate.touch()

    def await_hold(self):
        wait_for(self.gate.with_suffix(".reached").exists)

    def deployment(self, name):
        return self.api.get(f"/deployments/name/loram/{name}").json()

    def schedule(self, name, **parameters):
        due = datetime.now(UTC).isoformat()
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": due}}
        address = f"/deployments/{self.deployment(name)['id']}/create_flow_run"
        return self.api.post(address, json={"state": state, "parameters": parameters}).json()["id"]

    def overdue_nights(self):
        """Have the server schedule seven nights that are long past, and return them in order."""
        address = f"/deployments/{self.deployment('nightly')['id']}/schedule"
        span = {"start_time": "2000-01-01T00:00:00Z", "end_time": "2025-01-01T00:00:00Z"}
        self.api.post(address, json=span | {"min_runs": 7}).raise_for_status()
        return [run["id"] for run in self.runs(expected_start_time={"before_": span["end_time"]})]

    def runs(self, **conditions):
        query = {"flow_runs": conditions, "sort": "EXPECTED_START_TIME_ASC"}
        return self.api.post("/flow_runs/filter", json=query).json()

    def state(self, run):
        return self.api.get(f"/flow_runs/{run}").json()["state"]["name"]

    def end_of(self, run):
        final = "Completed", "Failed", "Crashed", "Cancelled", "Skipped"
        ask_until(lambda: self.state(run) in final)
        return self.state(run)

    def artifacts(self, run):
        which = {"artifacts": {"flow_run_id": {"any_": [run]}}}
        return {a["type"]: a["data"] for a in self.api.post("/artifacts/filter", json=which).json()}
