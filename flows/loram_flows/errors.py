"""What ends a run."""

from loram import LoramError
from loram_flows.summary import RunSummary


class ClusterError(LoramError):
    """A Dask, Kubernetes or Prefect service cannot be reached, or is not fit for the run."""


class GraphsFailed(LoramError):
    """More graphs failed than the flow allows. The others are stored, as ``summary`` tells."""

    summary: RunSummary
