"""Kubernetes' own controllers and one node, whose pods are local processes."""

import asyncio
import contextlib
import re

import aiohttp

from tests import helpers
from tests.flows.clusters.kubernetes.dns import address_of, resolved
from tests.flows.clusters.kubernetes.objects import Refusal


class Node:
    def __init__(self, objects, folder):
        self.objects, self.folder = objects, folder
        self.room = 2  # for workers; any more stay Pending
        self.running, self.stopping, self.processes = {}, [], contextlib.ExitStack()

    async def run(self):
        with self.processes:
            while True:
                self.objects.collect_garbage()
                self._make_pods()
                self._stop_pods()
                for key in [key for key in self.objects.live if key[0] == "pods"]:
                    with contextlib.suppress(Refusal):  # deleted meanwhile
                        self.objects.patch(key, {"status": await self._run_pod(key)})
                await asyncio.sleep(0.2)

    def alive(self):
        return [p for p in [*self.running.values(), *self.stopping] if p.poll() is None]

    def _make_pods(self):
        owned = {pod["metadata"].get("generateName") for pod in self.objects.all("pods")}
        for deployment in self.objects.all("deployments"):
            about, template = deployment["metadata"], deployment["spec"]["template"]
            if (prefix := f"{about['name']}-") not in owned:
                metadata = {
                    "generateName": prefix,
                    "labels": template["metadata"]["labels"],
                    "ownerReferences": [{"name": about["name"], "uid": about["uid"]}],
                }
                pod = {"metadata": metadata, "spec": template["spec"]}
                self.objects.create("pods", about["namespace"], pod)

    def _stop_pods(self):
        for key in self.running.keys() - self.objects.live.keys():
            self.stopping.append(self.running.pop(key))
            self.stopping[-1].terminate()

    async def _run_pod(self, key):
        pod = self.objects.get(key)
        worker = pod["metadata"]["labels"]["dask.org/component"] == "worker"
        workers = sum("-worker-" in name for _, _, name in self.running)
        if key not in self.running and worker and workers >= self.room:
            unschedulable = {"type": "PodScheduled", "status": "False", "reason": "Unschedulable"}
            return {"phase": "Pending", "conditions": [unschedulable]}
        host = address_of(pod["metadata"]["ownerReferences"][0]["name"], key[1])
        (container,) = pod["spec"]["containers"]
        if key not in self.running or self.running[key].poll() is not None:
            self.running[key] = self._start(container, host, worker, self.folder / f"{key[2]}.log")
        ready = str(await _passes_its_probe(container, host))
        kinds = "PodScheduled", "Initialized", "ContainersReady", "Ready"
        states = zip(kinds, ("True", "True", ready, ready), strict=True)
        conditions = [{"type": kind, "status": state} for kind, state in states]
        return {"phase": "Running", "podIP": host, "conditions": conditions}

    def _start(self, container, host, worker, log):
        env = {variable["name"]: resolved(variable["value"]) for variable in container["env"]}
        command = [
            re.sub(r"\$\((\w+)\)", lambda match: env[match[1]], part).replace("0.0.0.0", host)
            for part in container["args"]
        ]
        command += ["--host", host, "--dashboard-address", f"{host}:0"] * worker
        env |= {"PYTHONPATH": str(helpers.ROOT), "DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        return self.processes.enter_context(helpers.process(*command, env=env, log=log))


async def _passes_its_probe(container, host):
    if "readinessProbe" not in container:
        return True
    probe = container["readinessProbe"]["httpGet"]
    port = next(p["containerPort"] for p in container["ports"] if p["name"] == probe["port"])
    try:
        async with aiohttp.request("GET", f"http://{host}:{port}{probe['path']}") as answer:
            return answer.ok
    except aiohttp.ClientError:
        return False
