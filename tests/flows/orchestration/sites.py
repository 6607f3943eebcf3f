"""A folder with a corpus whose last graph can be held up, and a Prefect server's address."""

import contextlib
import os
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx

import loram
from loram_storage import add_graphs
from tests.flows.orchestration.gate import HELD
from tests.helpers import free_port, graphs, process, wait_for

# Two batches, of which the second is held.
GRAPHS = graphs(24) | {"held": loram.generate(HELD, seed=0)}
PASSWORD = "dummy-password"
AUTH = f"admin:{PASSWORD}"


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
            "PREFECT_WORKER_QUERY_SECONDS": "0.5",
            "LORAM_SILENCE_SECONDS": "10",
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

    def schedule(self, name, days_ago=0, **parameters):
        due = (datetime.now(UTC) - timedelta(days=days_ago)).isoformat()
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": due}}
        address = f"/deployments/{self.deployment(name)['id']}/create_flow_run"
        return self.api.post(address, json={"state": state, "parameters": parameters}).json()["id"]

    def state(self, run):
        return self.api.get(f"/flow_runs/{run}").json()["state"]["name"]

    def end_of(self, run):
        final = "Completed", "Failed", "Crashed", "Cancelled", "Skipped"
        wait_for(lambda: self.state(run) in final)
        return self.state(run)

    def completed_stages(self, run):
        which = {"flow_runs": {"id": {"any_": [run]}}}
        tasks = self.api.post("/task_runs/filter", json=which).json()
        return {task["name"].split("-")[0] for task in tasks if task["state_name"] == "Completed"}

    def artifacts(self, run):
        which = {"artifacts": {"flow_run_id": {"any_": [run]}}}
        return {a["type"]: a["data"] for a in self.api.post("/artifacts/filter", json=which).json()}
