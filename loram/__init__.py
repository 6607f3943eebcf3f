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
    from loram.graph.checks import Graph
    from loram.graph.generators import generate
    from loram.projection import project, warm_up
    from loram.result.metrics import Accuracy, evaluate
    from loram.result.record import Result, Trial

__version__ = "0.2.0"
__all__ = [
    "Accuracy",
    "Graph",
    "InputError",
    "LoramError",
    "LoramWarning",
    "Options",
    "Result",
    "Trial",
    "consensus",
    "evaluate",
    "generate",
    "project",
    "project_many",
    "warm_up",
]

__getattr__, __dir__ = lazy_names(__name__)
