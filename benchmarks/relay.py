"""A relay in front of an S3 server on loopback, which counts, delays or spoils requests."""

import contextlib
import http.client
import threading
import time
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple


class Request(NamedTuple):
    """A request that was passed on. Its times are by ``time.monotonic``."""

    method: str
    path: str
    start: float
    end: float


class _Response(NamedTuple):
    status: int
    headers: list[tuple[str, str]]
    content: bytes


class Relay(ThreadingHTTPServer):
    """The server. Its ``delay`` and ``spoilt`` may be changed while it runs."""

    request_queue_size = 256

    def __init__(self, upstream_port: int) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream_port = upstream_port
        self.delay = 0.0  # seconds that are added to each request
        self.requests: list[Request] = []
        self.spoilt: set[str] = set()  # a GET of a path with one of these endings is corrupted

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.server_port}"

    def round_trips(self) -> int:
        """Count the longest chain of requests in which each began after the last had ended."""
        length = 0
        chain_end = 0.0
        for request in sorted(self.requests, key=lambda request: request.end):
            if request.start >= chain_end:
                length += 1
                chain_end = request.end
        return length


def _corrupted(response: _Response) -> _Response:
    """Reverse the content, and drop the checksums by which an S3 client would notice that."""
    headers = [(name, value) for name, value in response.headers if "checksum" not in name]
    return _Response(response.status, headers, response.content[::-1])


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Relay

    def relay(self) -> None:
        start = time.monotonic()
        length = int(self.headers["Content-Length"] or 0)
        body = self.rfile.read(length)
        time.sleep(self.server.delay)
        response = self._ask_upstream(body)
        if self.command == "GET" and self.path.endswith(tuple(self.server.spoilt)):
            response = _corrupted(response)
        self.server.requests.append(Request(self.command, self.path, start, time.monotonic()))
        self._answer(response)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay

    def _ask_upstream(self, body: bytes) -> _Response:
        headers = {name: value for name, value in self.headers.items() if name != "Expect"}
        upstream = http.client.HTTPConnection("127.0.0.1", self.server.upstream_port)
        with contextlib.closing(upstream):
            upstream.request(self.command, self.path, body, headers)
            response = upstream.getresponse()
            return _Response(response.status, response.getheaders(), response.read())

    def _answer(self, response: _Response) -> None:
        self.send_response_only(response.status)
        for name, value in response.headers:
            if name != "Connection":
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(response.content)

    def log_message(self, *_: object) -> None:
        """Log nothing. The base class would write to standard error."""


@contextlib.contextmanager
def relay(upstream_port: int) -> Iterator[Relay]:
    """Serve in a thread, on a free port, for the length of the block."""
    with Relay(upstream_port) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
