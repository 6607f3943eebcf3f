"""The nearest DAG to a directed graph with cycles, with a bound on how near.

Entry ``[i, j]`` of a matrix is the edge i → j, and zero means no edge. The names in ``__all__``
are the public interface; the modules below are not.
"""

from typing import TYPE_CHECKING

from loram.errors import InputError, LoramError, LoramWarning
from loram.lazy import lazy_names
from loram.options.solver import Options

if TYPE_CHECKING:
    from loram.averaging import consensus
    from loram.batches import project_many
    from loram.dataset.labelled import project_xarray
    from loram.graph.checks import Graph
    from loram.graph.generators import generate
    from loram.projection import project, warm_up
    from loram.result.margin import Margin
    from loram.result.metrics import Accuracy, evaluate
    from loram.result.record import Result, Trial
    from loram.sensitivity import margins
else:
    __getattr__, __dir__ = lazy_names(__name__)

__version__ = "0.4.0"
__all__ = [
    "Accuracy",
    "Graph",
    "InputError",
    "LoramError",
    "LoramWarning",
    "Margin",
    "Options",
    "Result",
    "Trial",
    "consensus",
    "evaluate",
    "generate",
    "margins",
    "project",
    "project_many",
    "project_xarray",
    "warm_up",
]
