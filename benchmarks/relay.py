"""A relay in front of an S3 server on loopback, which counts, delays or spoils requests."""

import contextlib
import http.client
import threading
import time
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Relay(ThreadingHTTPServer):
    request_queue_size = 256

    def __init__(self, upstream_port: int) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream_port, self.delay = upstream_port, 0.0
        self.requests: list[tuple[str, str, float, float]] = []  # method, path, start, end
        self.spoilt: set[str] = set()  # endings of the paths whose content rots unannounced

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.server_port}"

    def round_trips(self) -> int:
        """The longest chain of requests of which each began after the one before had ended."""
        count, free = 0, 0.0
        for *_, start, end in sorted(self.requests, key=lambda request: request[3]):
            count, free = (count + 1, end) if start >= free else (count, free)
        return count


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Relay

    def relay(self) -> None:
        start, body = time.monotonic(), self.rfile.read(int(self.headers["Content-Length"] or 0))
        time.sleep(self.server.delay)
        upstream = http.client.HTTPConnection("127.0.0.1", self.server.upstream_port)
        with contextlib.closing(upstream):
            headers = {name: value for name, value in self.headers.items() if name != "Expect"}
            upstream.request(self.command, self.path, body, headers)
            answer = upstream.getresponse()
            content = answer.read()
        spoilt = self.command == "GET" and self.path.endswith(tuple(self.server.spoilt))
        self.server.requests.append((self.command, self.path, start, time.monotonic()))
        self.send_response_only(answer.status)
        for name, value in answer.getheaders():
            if name != "Connection" and not (spoilt and "checksum" in name):
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content[::-1] if spoilt else content)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay

    def log_message(self, *_: object) -> None:
        pass


@contextlib.contextmanager
def relay(upstream_port: int) -> Iterator[Relay]:
    with Relay(upstream_port) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
