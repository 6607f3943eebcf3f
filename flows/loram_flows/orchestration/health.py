"""Answers to the probes of Kubernetes and Docker, at the address in ``LORAM_HEALTH_ADDRESS``.

``/live`` fails if the worker has hung, which a restart mends. It does not depend on Prefect's
server, because a restart would end a run that can finish without it. ``/ready`` tells whether a
run could start now. The body of a failure gives its cause.
"""

import contextlib
import contextvars
import os
import socket
import threading
import time
from collections.abc import Iterator
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from loram import InputError
from loram_flows.errors import ClusterError
from loram_flows.orchestration import server

# The worker touches its pulse file this often, and counts as hung after so long without a touch.
PULSE_SECONDS = 5
_HUNG_SECONDS = 120
_ADDRESS_VARIABLE = "LORAM_HEALTH_ADDRESS"


def _why_not_live(pulse: Path) -> str | None:
    if not pulse.exists():  # the worker has not started yet
        return None
    silence = time.time() - pulse.stat().st_mtime
    if silence > _HUNG_SECONDS:
        return f"the Prefect worker has been silent for {silence:.0f} seconds"
    return None


def _why_not_ready(pulse: Path) -> str | None:
    try:
        fault = server.fault()
    except ClusterError as refusal:
        return str(refusal)
    if fault is not None:
        return f"cannot reach {server.name()} ({fault})"
    return _why_not_live(pulse) if pulse.exists() else "the deployments are not registered yet"


@contextlib.contextmanager
def answering_probes(pulse: Path) -> Iterator[None]:
    """Serve both paths during the block, if the environment gives an address."""
    address = os.environ.get(_ADDRESS_VARIABLE)
    if not address:
        yield
        return
    checks = {"/live": _why_not_live, "/ready": _why_not_ready}
    context = contextvars.copy_context()  # it holds Prefect's settings

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if self.path not in checks:
                self.send_error(HTTPStatus.NOT_FOUND)
                return
            cause = context.copy().run(checks[self.path], pulse)
            with contextlib.suppress(ConnectionError):  # the probe has stopped waiting
                self.send_response(HTTPStatus.SERVICE_UNAVAILABLE if cause else HTTPStatus.OK)
                self.send_header("Content-Type", "text/plain; charset=utf-8")
                self.end_headers()
                self.wfile.write(f"{cause or 'ok'}\n".encode())

        def log_message(self, *_: object) -> None:
            """Probes come every few seconds, and would fill the log."""

    listener = _listen(address)
    with ThreadingHTTPServer(("", 0), Handler, bind_and_activate=False) as http_server:
        http_server.socket.close()
        http_server.socket = listener
        threading.Thread(target=http_server.serve_forever, name="probes", daemon=True).start()
        try:
            yield
        finally:
            http_server.shutdown()


def _listen(address: str) -> socket.socket:
    """Listen on HOST:PORT. Without a host that is every address, since a pod's may be IPv6."""
    host, _, port = address.rpartition(":")
    try:
        if not host and socket.has_dualstack_ipv6():
            return socket.create_server(
                ("", int(port)), family=socket.AF_INET6, dualstack_ipv6=True
            )
        return socket.create_server((host, int(port)))
    except (ValueError, OverflowError, OSError) as error:
        raise InputError(
            f"cannot listen on {_ADDRESS_VARIABLE}={address} ({error}); give a free port as "
            "127.0.0.1:8080, or as :8080 for every address"
        ) from None
