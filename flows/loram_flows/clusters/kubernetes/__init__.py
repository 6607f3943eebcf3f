"""A Dask cluster on Kubernetes for the length of one run, through the Dask operator."""

from loram_flows.clusters.kubernetes.lifetime import cluster
from loram_flows.clusters.kubernetes.spec import Spec, read_spec

__all__ = ["Spec", "cluster", "read_spec"]
