"""Which clusters count as abandoned. test_lifetime.py tries it on a real control plane."""

import asyncio

from loram_flows.clusters.kubernetes import leftovers


class SlowToDelete:
    """A namespace with a dead run's cluster and a live one's, whose API throttles deletions."""

    def __init__(self):
        self.time = 1000
        self.deleted = []

    def now(self):
        return self.time

    async def find(self, resource, **_):
        renewals = {"dead": 0, "live": self.time} if resource == "daskclusters" else {}
        return [
            {"metadata": {"name": name, "annotations": {"loram/renewed": str(time)}}}
            for name, time in renewals.items()
        ]

    async def delete(self, _resource, name):
        self.time += 2 * leftovers.SILENCE
        self.deleted.append(name)


def test_a_slow_deletion_does_not_count_as_another_clusters_silence():
    api = SlowToDelete()
    asyncio.run(leftovers.remove_leftovers(api))
    assert api.deleted == ["dead"]
