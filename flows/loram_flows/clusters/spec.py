"""Which Dask cluster a run is to use."""

import contextlib
from dataclasses import dataclass

import distributed

from loram import InputError
from loram.internal import checked_int
from loram_flows.clusters import kubernetes
from loram_flows.clusters.from_file import read_cluster_file
from loram_storage.commands import Url, refuse_credentials

# A scheduler's address, a client that is connected to one, or a cluster object such as a
# ``SLURMCluster``.
Scheduler = str | distributed.Client | distributed.deploy.Cluster

_MAX_LOCAL_WORKERS = 4096


@dataclass(frozen=True)
class ClusterSpec:
    """At most one choice of cluster. With none, it is local, with a worker for each core.

    The choice is checked on construction, so that a mistake shows before anything is started.

    Attributes
    ----------
    workers
        The number of workers of a local cluster.
    scheduler
        An existing cluster, which the run leaves open.
    kubernetes
        The path of a ``DaskCluster`` manifest, to create on Kubernetes for the run.
    cluster
        The path of a YAML file that describes any other Dask cluster to create for the run.
    """

    workers: int | None = None
    scheduler: Scheduler | None = None
    kubernetes: str | None = None
    cluster: Url | None = None

    def __post_init__(self) -> None:
        choices = [self.workers, self.scheduler, self.kubernetes, self.cluster]
        if sum(choice is not None for choice in choices) > 1:
            raise InputError("give at most one of workers, scheduler, kubernetes and cluster")
        if self.workers is not None:
            checked_int("workers", self.workers, 1, _MAX_LOCAL_WORKERS)
        if self.scheduler is not None:
            _check_scheduler(self.scheduler)
        if self.kubernetes is not None:
            kubernetes.read_spec(self.kubernetes)
        if self.cluster is not None:
            read_cluster_file(self.cluster)

    @property
    def is_local(self) -> bool:
        """Whether the run starts its own worker processes on this machine."""
        return self.scheduler is None and self.kubernetes is None and self.cluster is None

    def within_task(self) -> "ClusterSpec":
        """Inside a Dask task, the task's own cluster takes the place of a local one.

        The task gives up its place among the worker's threads, since the run's batches may need it.
        """
        try:
            distributed.get_worker()
        except ValueError:  # this is no task
            return self
        with contextlib.suppress(KeyError):  # the task has done so before
            distributed.secede()
        return ClusterSpec(scheduler=distributed.get_client()) if self.is_local else self


def _check_scheduler(scheduler: Scheduler) -> None:
    if isinstance(scheduler, str):
        refuse_credentials(scheduler)
        return
    # Not every cluster derives from Dask's class; Dask Gateway's does not.
    is_cluster = hasattr(scheduler, "scheduler_address")
    if not is_cluster and not isinstance(scheduler, distributed.Client):
        raise InputError(
            "scheduler must be an address, a distributed.Client or a Dask cluster, "
            f"not {type(scheduler).__name__}"
        )
    if getattr(scheduler, "asynchronous", False):
        raise InputError("scheduler was made with asynchronous=True; give its address instead")
