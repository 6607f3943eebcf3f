"""What ends a run."""

from typing import TYPE_CHECKING

from loram import LoramError

if TYPE_CHECKING:
    from loram_flows._collect import RunSummary


class ClusterError(LoramError):
    """A Dask, Kubernetes or Prefect service cannot be reached, or is not fit for the run."""


class GraphsFailed(LoramError):
    """More graphs failed than the flow allows. The others are stored, as ``summary`` tells."""

    summary: "RunSummary"
