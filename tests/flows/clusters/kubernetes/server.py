"""A Kubernetes API server on loopback: TLS, tokens, RBAC, discovery, watches and port-forwards.

It does not validate or default objects by their schemas, and enforces no network policy.
"""

import asyncio
import contextlib
import json
import re
import threading
import time

import jsonpatch
from aiohttp import web

from tests.flows.clusters.kubernetes import accounts
from tests.flows.clusters.kubernetes.dns import address_of
from tests.flows.clusters.kubernetes.objects import KINDS, Objects, Refusal

PATH = re.compile(
    r"/apis?/(?P<api>v1|[^/]+/v1)(/namespaces/(?P<namespace>[^/]+))?"
    r"/(?P<resource>[a-z]+)(/(?P<name>[^/]+))?(/(?P<part>[a-z]+))?"
)


def status(code, reason="", message="", headers=None):
    body = {"kind": "Status", "status": "Failure", "code": code, "reason": reason}
    return web.json_response(body | {"message": message}, status=code, headers=headers)


class Server:
    """``faults[verb, resource]`` lists coroutines that each take one request's place."""

    def __init__(self, folder):
        self.objects, self.faults, self.asked, self.accounts = Objects(), {}, [], []
        self.folder, (self._tls, self._authority) = folder, accounts.certified(folder)
        self.pod = self.account("loram", {accounts.NAMESPACE: accounts.our_rules()})
        self.loop = asyncio.new_event_loop()

    def account(self, name, rules):
        self.accounts.append(accounts.Account(self.folder / name, name, rules, self._authority))
        return self.accounts[-1]

    def __enter__(self):
        self._thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self._thread.start()
        self.port = asyncio.run_coroutine_threadsafe(self._listen(), self.loop).result()
        return self

    def __exit__(self, *_):
        asyncio.run_coroutine_threadsafe(self._close(), self.loop).result()
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()
        self.loop.close()

    def edit(self, item, patch):
        """What an administrator's `kubectl patch` does."""
        key = f"{item['kind'].lower()}s", item["metadata"]["namespace"], item["metadata"]["name"]
        self.loop.call_soon_threadsafe(self.objects.patch, key, patch)

    async def _listen(self):
        server = web.Server(self._handle, handler_cancellation=True)
        self._runner = web.ServerRunner(server, shutdown_timeout=0.01)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0, ssl_context=self._tls).start()
        return self._runner.addresses[0][1]

    async def _close(self):
        await self._runner.cleanup()
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)

    async def _handle(self, request):
        tokens = {f"Bearer {account.token}": account for account in self.accounts}
        if not (account := tokens.get(request.headers.get("Authorization"))):
            return status(401, "Unauthorized", "Unauthorized")
        path, body = request.path.rstrip("/"), await request.read()
        api = namespace = name = part = None
        verb, resource = "get", path
        if match := PATH.fullmatch(path):
            api, namespace, resource, name, part = match.groupdict().values()
            reading = "get" if name else "watch" if request.query.get("watch") else "list"
            verb = {"GET": reading, "POST": "create"}.get(request.method, request.method.lower())

        async def answer():
            if not match:
                return _discovery(path)
            group, full = api.rpartition("/")[0], "/".join(filter(None, [resource, part]))
            if not account.may(verb, group, full, namespace):
                message = f'User "{account.name}" cannot {verb} resource "{full}"'
                return status(403, "Forbidden", f"{full} is forbidden: {message}")
            try:
                return await self._act(request, verb, (resource, namespace, name), part, body)
            except Refusal as refusal:
                return status(*refusal.args)

        if account is self.pod:
            self.asked.append((verb, resource, time.monotonic()))
            if faults := self.faults.get((verb, resource)):
                return await faults.pop(0)(answer)
        return await answer()

    async def _act(self, request, verb, key, part, body):
        (resource, namespace, _), objects = key, self.objects
        if part == "portforward":
            return await _forward(request, objects.get(key)["status"]["podIP"])
        if verb == "create":
            item = json.loads(body)
            if resource == "services":
                item["spec"].setdefault("clusterIP", address_of(item["metadata"]["name"], key[1]))
                item["status"] = {"loadBalancer": {}}
            return web.json_response(objects.create(resource, namespace, item), status=201)
        if verb == "patch" and request.content_type == "application/json-patch+json":
            try:
                item = jsonpatch.apply_patch(objects.get(key), json.loads(body))
            except jsonpatch.JsonPatchException as error:
                return status(422, "Invalid", str(error))
            return web.json_response(objects.replace(key, item))
        if verb == "patch":
            return web.json_response(objects.patch(key, json.loads(body)))
        if verb in ("get", "delete"):
            return web.json_response(getattr(objects, verb)(key))
        items = [item for item in objects.all(resource) if _selected(item, namespace, request)]
        if verb == "list":
            (api, kind), about = KINDS[resource], {"resourceVersion": str(len(objects.history))}
            bare = [{k: v for k, v in i.items() if k not in ("kind", "apiVersion")} for i in items]
            items = items if "dask" in api else bare  # as for all built-in kinds
            head = {"apiVersion": api, "kind": f"{kind}List", "metadata": about}
            return web.json_response(head | {"items": items})
        stream = web.StreamResponse(headers={"Content-Type": "application/json"})
        await stream.prepare(request)
        async for event, at, item in objects.since(int(request.query.get("resourceVersion", 0))):
            if at[0] == resource and _selected(item, namespace, request):
                await stream.write(json.dumps({"type": event, "object": item}).encode() + b"\n")


def _selected(item, namespace, request):
    about = item["metadata"]
    facts = {
        "labelSelector": {f"{key}={value}" for key, value in about.get("labels", {}).items()},
        "fieldSelector": {f"metadata.name={about['name']}"},
    }
    return namespace in (None, about["namespace"]) and all(
        set(request.query.get(selector, "").split(",")) <= true | {""}
        for selector, true in facts.items()
    )


def _discovery(path):
    answers = {
        "/version": {"major": "1", "minor": "34", "gitVersion": "v1.34.0"},
        "/api": {"versions": ["v1"]},
        "/apis": {"groups": []},
    }
    for resource, (api, kind) in KINDS.items():
        where = "/api/v1" if api == "v1" else f"/apis/{api}"
        if where not in answers and api != "v1":
            version = {"groupVersion": api, "version": "v1"}
            group = {"name": api[:-3], "versions": [version], "preferredVersion": version}
            answers["/apis"]["groups"].append(group)
        about = {"name": resource, "singularName": kind.lower(), "kind": kind}
        about["namespaced"] = resource not in ("namespaces", "customresourcedefinitions")
        about["verbs"] = ["create", "delete", "get", "list", "patch", "watch"]
        answers.setdefault(where, {"groupVersion": api, "resources": []})["resources"].append(about)
    return web.json_response(answers[path]) if path in answers else status(404, "NotFound")


async def _forward(request, host):
    """Each frame starts with its channel, and each channel's first frame holds the port."""
    socket, port = web.WebSocketResponse(), int(request.query["ports"])
    await socket.prepare(request)
    reader, writer = await asyncio.open_connection(host, port)

    async def outward():
        with contextlib.suppress(ConnectionError):
            for channel in b"\0", b"\1":
                await socket.send_bytes(channel + port.to_bytes(2, "little"))
            while data := await reader.read(2**15):
                await socket.send_bytes(b"\0" + data)
        await socket.close()

    copying = asyncio.create_task(outward())
    with contextlib.closing(writer):
        async for frame in socket:
            writer.write(frame.data[1:])
    copying.cancel()
    return socket
