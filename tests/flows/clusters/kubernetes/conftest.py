import sys

import pytest

from loram_flows.clusters.kubernetes import api, lifetime


@pytest.fixture
def in_a_pod(server, monkeypatch):
    """This process is a pod of the module's server."""
    monkeypatch.setattr(api, "ACCOUNT", server.pod.folder)
    monkeypatch.setattr(lifetime, "POLL", 0.05)
    monkeypatch.setenv("KUBERNETES_SERVICE_HOST", "127.0.0.1")
    monkeypatch.setenv("KUBERNETES_SERVICE_PORT", str(server.port))


@pytest.fixture
def command(server, in_a_pod):
    """`loram` in such a pod."""
    script = (
        "import pathlib, sys; from loram_flows import cli; "
        "from loram_flows.clusters.kubernetes import api; "
        "api.ACCOUNT = pathlib.Path(sys.argv[1]); sys.exit(cli.main(sys.argv[2:]))"
    )
    return sys.executable, "-c", script, server.pod.folder
