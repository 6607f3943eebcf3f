"""Arguments that close a cluster to all but the run. Whoever reaches Dask's ports can run code.

What a cluster file says itself about certificates or dashboards stands.
"""

import inspect
from pathlib import Path
from typing import Any

import dask
from distributed import Security, SpecCluster

from loram import InputError

_LOOPBACK = "127.0.0.1:0"


def private_arguments(cluster_class: type[Any], given: dict[str, Any]) -> dict[str, Any]:
    """The given arguments, with temporary TLS and a dashboard on loopback if the class has them."""
    keywords = _keywords(cluster_class)
    arguments = dict(given)
    if "security" in keywords and "security" not in given:
        arguments["security"] = Security.temporary()
        if "protocol" in given:
            arguments["protocol"] = _with_tls(given["protocol"])
    if "job_cls" in keywords:
        return arguments | _job_queue_arguments(cluster_class, given)
    if "dashboard_address" in keywords:
        arguments.setdefault("dashboard_address", _LOOPBACK)
    return arguments


def remove_key_files(cluster: Any) -> None:
    """Delete the keys that dask-jobqueue wrote for its jobs, which it leaves to the collector."""
    for attribute in "_job_ca_file", "_job_cert", "_job_key":
        if temporary_file := getattr(cluster, attribute, None):
            temporary_file.close()


def _keywords(cluster_class: type[Any]) -> set[str]:
    """Those that the class takes, or passes on to a base class."""
    keywords: set[str] = set()
    for base in cluster_class.__mro__:
        if base is SpecCluster:  # its `security` reaches neither the scheduler nor the workers
            break
        if "__init__" not in vars(base):
            continue
        parameters = inspect.signature(vars(base)["__init__"]).parameters
        keywords.update(parameters)
        if all(one.kind != one.VAR_KEYWORD for one in parameters.values()):
            break
    return keywords


def _with_tls(protocol: str | None) -> str:
    if protocol not in (None, "tcp", "tcp://", "tls", "tls://"):
        raise InputError(
            f"the protocol {protocol} has no TLS; leave it out, or add 'security: null' to "
            "cluster_kwargs to let in whoever reaches the cluster's ports"
        )
    return "tls://"


def _job_queue_arguments(cluster_class: type[Any], given: dict[str, Any]) -> dict[str, Any]:
    """dask-jobqueue has arguments of its own, which Dask's settings may give too."""
    section = given.get("config_name") or cluster_class.job_cls.default_config_name()

    def chosen(name: str, otherwise: Any) -> Any:
        return given.get(name) or dask.config.get(f"jobqueue.{section}.{name}", None) or otherwise

    return {
        "scheduler_options": {"dashboard_address": _LOOPBACK, **chosen("scheduler_options", {})},
        # Of a flag that is given twice, the last counts.
        "worker_extra_args": ["--dashboard-address", _LOOPBACK, *chosen("worker_extra_args", [])],
        # The workers read their keys from there. A deployed run's own folder is on one node only.
        "shared_temp_directory": chosen("shared_temp_directory", str(Path.home())),
    }
