"""Many graphs at once: the pipeline on Dask, its Prefect flow, and the command line.

The public interface is the names in ``__all__``, ``loram_flows.flow.project_graphs`` and the
``loram`` command. Modules that start with an underscore are not part of it.
"""

from typing import TYPE_CHECKING

from loram._lazy import lazy_names
from loram_flows._errors import ClusterError, GraphsFailed

if TYPE_CHECKING:
    from loram_flows._collect import RunSummary
    from loram_flows._pipeline import run

__all__ = ["ClusterError", "GraphsFailed", "RunSummary", "run"]

__getattr__, __dir__ = lazy_names(__name__, _collect=["RunSummary"], _pipeline=["run"])
