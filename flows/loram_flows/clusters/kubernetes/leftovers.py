"""Remove the clusters of drivers that were killed outright.

A driver renews a time on its cluster every few seconds, and other runs look for a silence. Both go
by the API server's clock, so the drivers' own clocks need not agree.
"""

import logging

from loram_flows.clusters.kubernetes.api import Api
from loram_flows.clusters.kubernetes.manifests import RUN_LABEL

logger = logging.getLogger(__name__)

# Seconds between two signs of life, and without one until a cluster counts as abandoned. A longer
# silence would keep a dead run's pods for longer, and a shorter one take a stalled run's.
RENEWAL_INTERVAL = 15.0
SILENCE = 90.0

_RENEWED = "loram/renewed"


def sign_of_life(api: Api) -> dict[str, str]:
    """The annotation that tells other runs that this process still uses its cluster."""
    return {_RENEWED: str(round(api.now()))}


async def remove_leftovers(api: Api) -> None:
    """Delete the namespace's abandoned clusters, and the worker groups that have lost theirs."""
    # Groups are listed first, so that each one's cluster is in the second list unless it is gone.
    groups = await api.find("daskworkergroups", labels=RUN_LABEL)
    clusters = await api.find("daskclusters", labels=RUN_LABEL)
    now = api.now()  # that of the listing, since each deletion below may take minutes
    for cluster in clusters:
        metadata = cluster["metadata"]
        renewed = metadata.get("annotations", {}).get(_RENEWED, "")
        # One without a time was edited by someone, and is theirs to delete.
        if not renewed.isdecimal() or now - int(renewed) <= SILENCE:
            continue
        if "deletionTimestamp" not in metadata:
            logger.warning("deleting the Dask cluster %s, whose run is gone", metadata["name"])
        # One that is being deleted already may be waiting, with its pods, for an absent operator.
        await api.delete("daskclusters", metadata["name"])

    # The operator ties a cluster's first group to it a moment after creating that group. If the
    # cluster is deleted in between, the group stays.
    names = {cluster["metadata"]["name"] for cluster in clusters}
    for group in groups:
        if group["spec"]["cluster"] not in names:
            await api.delete("daskworkergroups", group["metadata"]["name"])
