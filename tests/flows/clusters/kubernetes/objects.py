"""The stand-in's objects: versions, patches, finalizers, garbage collection and their history."""

import asyncio
import copy
import time
import uuid

KINDS = {  # by resource: its API and kind
    "pods": ("v1", "Pod"),
    "services": ("v1", "Service"),
    "events": ("v1", "Event"),
    "namespaces": ("v1", "Namespace"),
    "deployments": ("apps/v1", "Deployment"),
    "customresourcedefinitions": ("apiextensions.k8s.io/v1", "CustomResourceDefinition"),
    **{
        f"{kind.lower()}s": ("kubernetes.dask.org/v1", kind)
        for kind in ("DaskCluster", "DaskWorkerGroup", "DaskAutoscaler", "DaskJob")
    },
}


class Refusal(Exception):
    """Its arguments are the code, reason and message of a Status."""


def merged(old, patch):
    """RFC 7386."""
    if not isinstance(patch, dict):
        return patch
    old = old if isinstance(old, dict) else {}
    both = old | {key: merged(old.get(key), value) for key, value in patch.items()}
    return {key: value for key, value in both.items() if value is not None}


def now():
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())


class Objects:
    def __init__(self):
        self.live, self.history, self.news = {}, [], asyncio.Event()

    def all(self, resource):
        return [item for key, item in list(self.live.items()) if key[0] == resource]

    def get(self, key):
        """A key is (resource, namespace, name)."""
        if key not in self.live:
            raise Refusal(404, "NotFound", f'{key[0]} "{key[2]}" not found')
        return self.live[key]

    def create(self, resource, namespace, item):
        about = item["metadata"]
        name = about.get("name") or about["generateName"] + uuid.uuid4().hex[:5]
        if about.get("namespace", namespace) != namespace:
            raise Refusal(400, "BadRequest", "the object's namespace is not the request's")
        if (resource, namespace, name) in self.live:
            raise Refusal(409, "AlreadyExists", f'{resource} "{name}" already exists')
        about = {"name": name, "namespace": namespace, "uid": str(uuid.uuid4())}
        api, kind = KINDS[resource]
        given = {"apiVersion": api, "kind": kind, "metadata": about | {"creationTimestamp": now()}}
        return self._record("ADDED", (resource, namespace, name), merged(item, given))

    def patch(self, key, patch):
        return self.replace(key, merged(self.get(key), patch))

    def replace(self, key, item):
        about = item["metadata"]
        if about["resourceVersion"] != self.get(key)["metadata"]["resourceVersion"]:
            raise Refusal(409, "Conflict", "the object has been modified")
        if "deletionTimestamp" in about and not about.get("finalizers"):
            return self._record("DELETED", key, item)
        return item if item == self.get(key) else self._record("MODIFIED", key, item)

    def delete(self, key):
        since = self.get(key)["metadata"].get("deletionTimestamp", now())
        return self.patch(key, {"metadata": {"deletionTimestamp": since}})

    def collect_garbage(self):
        present = {item["metadata"]["uid"] for item in self.live.values()}
        for key, item in list(self.live.items()):
            owners = {owner["uid"] for owner in item["metadata"].get("ownerReferences", ())}
            if owners and not owners & present:
                self.delete(key)

    async def since(self, version):
        while True:
            while version == len(self.history):
                await self.news.wait()
            yield self.history[version]
            version += 1

    def _record(self, event, key, item):
        item = copy.deepcopy(item)
        item["metadata"]["resourceVersion"] = str(len(self.history) + 1)
        self.history.append((event, key, item))
        self.live[key] = item
        if event == "DELETED":
            del self.live[key]
        self.news.set()
        self.news = asyncio.Event()
        return item
