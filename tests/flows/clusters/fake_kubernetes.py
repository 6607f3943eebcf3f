"""A Kubernetes API on loopback that plays the Dask operator, with local processes for pods."""

import contextlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

from tests import helpers


def on_loopback(command, port):
    """A container's command, listening on this machine only."""
    swaps = {
        "0.0.0.0": "127.0.0.1",
        "8786": port,
        "0.0.0.0:8787": "127.0.0.1:0",
        "$(DASK_WORKER_NAME)": "w",
    }
    swaps["tcp://dask-scheduler:8786"] = f"tcp://127.0.0.1:{port}"
    private = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"] * ("worker" in command)
    return [str(swaps.get(part, part)) for part in command] + private


class Operator(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.pods, self.port = contextlib.ExitStack(), helpers.free_port()
        self.created, self.live, self.asked, self.forbidden = [], set(), set(), set()
        self.starts_pods = True
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def start(self, cluster):
        for role in ("scheduler", "worker") if self.starts_pods else ():
            (container,) = cluster["spec"][role]["spec"]["containers"]
            env = {variable["name"]: variable["value"] for variable in container["env"]}
            env["DASK_SCHEDULER_ADDRESS"] = f"tcp://127.0.0.1:{self.port}"
            command = on_loopback(container["args"], self.port)
            self.pods.enter_context(helpers.process(*command, env=env))

    def listed(self, kind):
        if not helpers.listens(self.port):
            return []
        ready = [{"type": name, "status": "True"} for name in ("Ready", "ContainersReady")]
        spec = {"clusterIP": "127.0.0.1", "ports": [{"name": "tcp-comm", "port": self.port}]}
        about = {"name": "scheduler", "namespace": "loram"}
        return [{"metadata": about, "spec": spec, "status": {"conditions": ready}}]


class Handler(BaseHTTPRequestHandler):
    def reply(self, body, status=200):
        data = json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    def handle_any(self):
        server, path = self.server, urlsplit(self.path).path
        if "/namespaces/" not in path:
            return self.discovery(path.rstrip("/"))
        kind, *name = path.split("/namespaces/loram/")[1].split("/")
        verb = {"POST": "create", "DELETE": "delete", "GET": "get" if name else "list"}[
            self.command
        ]
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "{}")
        server.asked.add((kind, verb))
        if (kind, verb) in server.forbidden:
            return self.reply({"kind": "Status", "message": f"{kind} is forbidden"}, 403)
        if verb == "create":
            server.created.append(body)
            server.live.add((kind, body["metadata"]["name"]))
            if kind == "daskclusters":
                server.start(body)
            return self.reply(body, 201)
        if verb == "list":
            return self.reply({"kind": "List", "metadata": {}, "items": server.listed(kind)})
        if (kind, *name) not in server.live:
            return self.reply({"kind": "Status", "message": "not found"}, 404)
        server.live.remove((kind, *name))
        self.reply({})

    def discovery(self, path):
        core = [
            {
                "name": f"{kind.lower()}s",
                "singularName": kind.lower(),
                "kind": kind,
                "namespaced": True,
            }
            for kind in ("Pod", "Service")
        ]
        answers = {
            "/api": {"versions": ["v1"]},
            "/api/v1": {"resources": core},
            "/apis": {"groups": []},
        }
        self.reply(answers.get(path, {"major": "1", "minor": "34", "gitVersion": "v1.34.0"}))

    do_GET = do_POST = do_DELETE = handle_any

    def log_message(self, *_):
        pass
