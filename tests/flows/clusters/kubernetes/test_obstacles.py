"""What is relayed of the trouble that only a real kubelet or a crowd brings."""

import asyncio

from loram_flows.clusters.kubernetes.obstacles import Obstacles


class Namespace:
    """Answers with the objects that it was given, by resource."""

    def __init__(self, **objects):
        self._objects = objects

    async def find(self, resource, **_):
        return list(self._objects.get(resource, []))


def told(looks=1, **objects):
    obstacles = Obstacles(Namespace(**objects), "ours")
    for _ in range(looks):
        asyncio.run(obstacles.look())
    return str(obstacles)


def event(subject, reason, message):
    return {"involvedObject": {"name": subject}, "reason": reason, "message": message}


def test_the_first_warning_of_each_kind_about_this_cluster_is_told_once(caplog):
    events = [
        event("theirs-worker", "FailedMount", "not our trouble"),
        event("ours-scheduler", "Failed", "registry.test/loram:9: not found"),
        event("ours-scheduler", "Failed", "Error: ImagePullBackOff"),
        event("ours-worker", "FailedMount", "no volume"),
    ]
    expected = "Failed: registry.test/loram:9: not found; FailedMount: no volume"
    assert told(looks=2, events=events) == expected
    assert len(caplog.messages) == 2


def test_a_crash_is_told_by_its_last_log_line():
    crash = {"exitCode": 1, "reason": "Error", "message": "Traceback\nNo module\n"}
    containers = [{"lastState": {}}, {"lastState": {"terminated": crash}}]
    pods = [{"status": {"containerStatuses": containers}}, {"status": {}}]
    assert told(pods=pods) == "a container crashed: No module"
