"""A pretend node for the real control plane. Its Dask pods are processes on loopback addresses."""

import asyncio
import contextlib
import re
import socket
import threading

from aiohttp import web

from tests import helpers

NAME = "node"
ROOMY = 1000  # CPUs
_KUBELET_PORT = 10250
_POLL = 0.25


class Node:
    """Does a kubelet's part for the pods that the real scheduler assigns to it.

    Only while ``runs_pods`` is set does it start their commands; otherwise it just reports them as
    ready.
    """

    def __init__(self, plane):
        self.runs_pods = False
        # A file for each service, with its address. The operator reads them in place of DNS.
        self.hosts = plane.folder / "hosts"
        self._plane = plane
        self._processes = {}
        self._addresses = {}
        self._stack = contextlib.ExitStack()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._work)

    def __enter__(self):
        self.hosts.mkdir()
        self._plane.request("POST", "/api/v1/nodes", {"metadata": {"name": NAME}})
        self._plane.request("PATCH", f"/api/v1/nodes/{NAME}", {"spec": {"taints": None}})
        self.resize(ROOMY)
        listener = self._plane.inside(socket.create_server, ("127.0.0.1", _KUBELET_PORT))
        self._plane.run(self._serve_port_forwards(listener))
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self._plane.run(self._runner.cleanup())
        self._stack.close()

    def resize(self, cpus):
        room = {"cpu": str(cpus), "memory": "1Ti", "pods": "1000"}
        status = {
            "capacity": room,
            "allocatable": room,
            "conditions": [{"type": "Ready", "status": "True"}],
            "addresses": [{"type": "InternalIP", "address": "127.0.0.1"}],
            "daemonEndpoints": {"kubeletEndpoint": {"Port": _KUBELET_PORT}},
        }
        self._plane.request("PATCH", f"/api/v1/nodes/{NAME}/status", {"status": status})

    def is_running_anything(self):
        return any(started.poll() is None for started in list(self._processes.values()))

    def _work(self):
        while not self._stop.wait(_POLL):
            listing = self._plane.request("GET", f"/api/v1/pods?fieldSelector=spec.nodeName={NAME}")
            for pod in listing["items"]:
                if "deletionTimestamp" in pod["metadata"]:
                    self._end(pod)
                else:
                    self._keep_running(pod)

    def _end(self, pod):
        """SIGTERM, and once the process has ended, the pod's final deletion."""
        name = pod["metadata"]["name"]
        started = self._processes.get(name)
        if started is None or started.poll() is not None:
            self._plane.http.delete(_path(pod), params={"gracePeriodSeconds": 0})
        elif self._addresses.pop(name, None):
            started.terminate()

    def _keep_running(self, pod):
        name = pod["metadata"]["name"]
        component = pod["metadata"]["labels"].get("dask.org/component")
        (container,) = pod["spec"]["containers"]
        address = self._addresses.get(name) or self._address(pod, component)
        if address is None:
            return
        self._addresses[name] = address
        is_ready = True
        if component and self.runs_pods:
            if name not in self._processes or self._processes[name].poll() is not None:
                self._processes[name] = self._start(name, container, address)
            is_ready = component == "worker" or _listens(address, 8786)
        self._report(pod, address, is_ready)

    def _address(self, pod, component):
        """A scheduler listens on its service's address. Dask's pods wait for that service."""
        if component is None:
            return "127.0.0.1"
        namespace = pod["metadata"]["namespace"]
        service = f"{pod['metadata']['labels']['dask.org/cluster-name']}-scheduler"
        response = self._plane.http.get(f"/api/v1/namespaces/{namespace}/services/{service}")
        if not response.is_success:
            return None
        address = response.json()["spec"]["clusterIP"].replace("None", "127.78.0.1")
        (self.hosts / service).write_text(address)
        return address if component == "scheduler" else "127.0.0.1"

    def _start(self, name, container, address):
        env = {variable["name"]: variable["value"] for variable in container["env"]}
        command = [_expanded(part, env).replace("0.0.0.0", address) for part in container["args"]]
        if "DASK_SCHEDULER_ADDRESS" in env:
            service = re.match("tcp://([^.]+)", env["DASK_SCHEDULER_ADDRESS"])[1]
            env["DASK_SCHEDULER_ADDRESS"] = f"tcp://{(self.hosts / service).read_text()}:8786"
            command += ["--host", address, "--dashboard-address", f"{address}:0"]
        env["DASK_TEMPORARY_DIRECTORY"] = str(self._plane.folder)
        log = self._plane.folder / f"{name}.log"
        return self._stack.enter_context(
            helpers.process(*command, env=env, log=log, cwd=helpers.ROOT)
        )

    def _report(self, pod, address, is_ready):
        (container,) = pod["spec"]["containers"]
        for old in pod["status"].get("containerStatuses", []):
            if old["ready"] == is_ready:
                return
        about = {"name": container["name"], "image": container["image"], "imageID": ""}
        conditions = {
            "PodScheduled": True,
            "Initialized": True,
            "ContainersReady": is_ready,
            "Ready": is_ready,
        }
        status = {
            "phase": "Running",
            "podIP": address,
            "conditions": [{"type": kind, "status": str(met)} for kind, met in conditions.items()],
            "containerStatuses": [
                about | {"state": {"running": {}}, "ready": is_ready, "restartCount": 0}
            ],
        }
        self._plane.patch_if_present(f"{_path(pod)}/status", {"status": status})

    async def _serve_port_forwards(self, listener):
        self._runner = web.ServerRunner(web.Server(self._forward), shutdown_timeout=0.01)
        await self._runner.setup()
        await web.SockSite(self._runner, listener, ssl_context=self._plane.server_context()).start()

    async def _forward(self, request):
        """Each frame starts with its channel, and each channel's first frame holds the port."""
        address = self._addresses[request.path.rpartition("/")[2]]
        port = int(request.query["port"])
        websocket = web.WebSocketResponse()
        await websocket.prepare(request)
        reader, writer = await asyncio.open_connection(address, port)

        async def copy_outward():
            with contextlib.suppress(ConnectionError):
                for channel in b"\0", b"\1":
                    await websocket.send_bytes(channel + port.to_bytes(2, "little"))
                while data := await reader.read(2**15):
                    await websocket.send_bytes(b"\0" + data)
            await websocket.close()

        copying = asyncio.create_task(copy_outward())
        with contextlib.closing(writer):
            async for frame in websocket:
                writer.write(frame.data[1:])
        copying.cancel()
        return websocket


def _listens(address, port):
    with socket.socket() as probe:
        return probe.connect_ex((address, port)) == 0


def _path(pod):
    return "/api/v1/namespaces/{namespace}/pods/{name}".format(**pod["metadata"])


def _expanded(argument, env):
    """With each $(VARIABLE) replaced, as Kubernetes does."""
    return re.sub(r"\$\((\w+)\)", lambda match: env[match[1]], argument)
