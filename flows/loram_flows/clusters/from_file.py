"""Any Dask cluster, created for one run from a YAML file.

The file has the keys of Prefect's ``DaskTaskRunner``: ``cluster_class`` names the class,
``cluster_kwargs`` are its arguments, and ``adapt_kwargs``, if given, make the cluster adaptive.
"""

import contextlib
import logging
import pkgutil
import signal
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import dask

from loram import InputError
from loram.internal import cleaning_up, described
from loram_flows.clusters.privacy import private_arguments, remove_key_files
from loram_flows.clusters.settings import DASK_SETTINGS
from loram_flows.clusters.yaml_files import yaml_documents
from loram_flows.errors import ClusterError
from loram_storage.commands import Url

logger = logging.getLogger(__name__)

_KEYS = ("cluster_class", "cluster_kwargs", "adapt_kwargs")


@dataclass(frozen=True, kw_only=True)
class ClusterFile:
    """The checked content of a cluster file."""

    path: Url
    cluster_class: type[Any]
    cluster_kwargs: dict[str, Any]
    adapt_kwargs: dict[str, Any] | None

    @property
    def planned_workers(self) -> int:
        """How many workers the file says that there may be, or 0 if it does not say."""
        adapt_kwargs = self.adapt_kwargs or {}
        sizes = [
            adapt_kwargs.get("maximum"),
            adapt_kwargs.get("maximum_jobs"),
            self.cluster_kwargs.get("n_workers"),
        ]
        return max((size for size in sizes if isinstance(size, int)), default=0)


def read_cluster_file(path: Url) -> ClusterFile:
    """Read and check a cluster file, and import the class that it names."""
    documents = yaml_documents(path)
    content = documents[0] if len(documents) == 1 else None
    if not isinstance(content, dict) or "cluster_class" not in content:
        raise InputError(
            f"{path} has no cluster_class; a cluster file starts with a line such as "
            "'cluster_class: dask_jobqueue.SLURMCluster'"
        )
    for key, value in content.items():
        if key not in _KEYS:
            raise InputError(f"{path}: unknown key {key!r}; the keys are {', '.join(_KEYS)}")
        if key != "cluster_class" and not isinstance(value, dict | None):
            raise InputError(f"{path}: {key} must map names to values, as in {{name: value}}")
    return ClusterFile(
        path=path,
        cluster_class=_imported_class(path, content["cluster_class"]),
        cluster_kwargs=content.get("cluster_kwargs") or {},
        adapt_kwargs=content.get("adapt_kwargs"),
    )


@contextlib.contextmanager
def created_cluster(file: ClusterFile) -> Iterator[Any]:
    """The cluster object, which is closed however the block ends."""
    # Most cluster classes run their scheduler in this process, where these settings reach it.
    with dask.config.set(DASK_SETTINGS):
        with _blaming_the_cluster(f"could not create the cluster of {file.path}"):
            arguments = private_arguments(file.cluster_class, file.cluster_kwargs)
            cluster = file.cluster_class(**arguments)
        logger.info("created a %s from %s", type(cluster).__name__, file.path)

        def close() -> None:
            with _blaming_the_cluster(f"could not close the cluster of {file.path}"):
                remove_key_files(cluster)
                cluster.close()

        with cleaning_up(close):
            if file.adapt_kwargs is not None:
                with _blaming_the_cluster(f"could not apply the adapt_kwargs of {file.path}"):
                    cluster.adapt(**file.adapt_kwargs)
            yield cluster


@contextlib.contextmanager
def _blaming_the_cluster(what_failed: str) -> Iterator[None]:
    """Around a call to the user's cluster class, which may raise an error of any type."""
    try:
        yield
    except Exception as error:
        # Dask wraps the true cause in "Cluster failed to start" and "Scheduler failed to start".
        cause: BaseException = error
        while cause.__cause__ is not None:
            cause = cause.__cause__
        raise ClusterError(f"{what_failed}: {described(cause)}") from error


def _imported_class(path: Url, name: object) -> type[Any]:
    if not isinstance(name, str):
        raise InputError(f"{path}: cluster_class must be a dotted name, such as package.Class")
    ctrl_c = signal.getsignal(signal.SIGINT)
    try:
        found = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"{path}: cannot import the cluster_class {name!r} ({described(error)}); "
            "check its spelling, and install its package"
        ) from None
    # Importing dask-jobqueue makes Ctrl-C exit with status 0, as if the run had succeeded.
    if signal.getsignal(signal.SIGINT) is not ctrl_c:
        signal.signal(signal.SIGINT, ctrl_c)
    if not (isinstance(found, type) and hasattr(found, "scale")):
        raise InputError(f"{path}: the cluster_class {name!r} is not a class of Dask clusters")
    return found
