"""The answers to probes. tests/image runs them under a real Docker and a real kubelet."""

import os
import time

import httpx
import pytest

from loram import InputError
from loram_flows.orchestration import server
from loram_flows.orchestration.health import answering_probes
from tests.helpers import free_port


@pytest.fixture
def pulse(tmp_path):
    return tmp_path / "pulse"


@pytest.fixture
def probe(pulse, monkeypatch):
    address = f"127.0.0.1:{free_port()}"
    monkeypatch.setenv("LORAM_HEALTH_ADDRESS", address)

    def get(path):
        answer = httpx.get(f"http://{address}{path}", trust_env=False, timeout=60)
        return answer.status_code, answer.text.strip()

    with answering_probes(pulse):
        yield get


def test_without_its_server_a_worker_is_live_but_not_ready(probe, pulse, monkeypatch):
    monkeypatch.setattr(server, "fault", lambda: "ConnectError")
    pulse.touch()
    assert probe("/live") == (200, "ok")
    assert probe("/ready") == (503, "cannot reach the Prefect server (ConnectError)")


def test_a_worker_is_ready_from_its_deployment_until_it_hangs(probe, pulse, monkeypatch):
    monkeypatch.setattr(server, "fault", lambda: None)
    assert probe("/ready") == (503, "the deployments are not registered yet")
    pulse.touch()
    assert probe("/ready") == probe("/live") == (200, "ok")
    long_ago = time.time() - 600
    os.utime(pulse, (long_ago, long_ago))
    for path in "/live", "/ready":
        status, cause = probe(path)
        assert status == 503 and "has been silent" in cause


@pytest.mark.parametrize("address", ["127.0.0.1", "127.0.0.1:99999"])
def test_a_bad_address_is_refused(pulse, monkeypatch, address):
    monkeypatch.setenv("LORAM_HEALTH_ADDRESS", address)
    with pytest.raises(InputError, match="LORAM_HEALTH_ADDRESS"), answering_probes(pulse):
        pass
