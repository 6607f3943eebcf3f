"""Many graphs at once: the pipeline on Dask, its Prefect flow, and the command line.

The public interface is the names in ``__all__``, ``loram_flows.flow.project_graphs`` and the
``loram`` command. The other modules are not part of it.
"""

import logging
from typing import TYPE_CHECKING

from loram.internal import lazy_names
from loram_flows.errors import ClusterError, GraphsFailed
from loram_flows.summary import RunSummary

if TYPE_CHECKING:
    from loram_flows.night.run import run
else:
    __getattr__, __dir__ = lazy_names(__name__)

__all__ = ["ClusterError", "GraphsFailed", "RunSummary", "run"]

# Silent unless the application configures logging.
logging.getLogger(__name__).addHandler(logging.NullHandler())
