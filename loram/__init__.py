"""The nearest DAG to a directed graph with cycles, with a bound on how near.

Entry ``[i, j]`` of a matrix is the edge i → j, and zero means no edge. The names in ``__all__``
are the public interface; modules that start with an underscore are not.
"""

from typing import TYPE_CHECKING

from loram._errors import InputError, LoramError, LoramWarning
from loram._lazy import lazy_names
from loram._options import Options

if TYPE_CHECKING:
    from loram._generators import generate
    from loram._graph import Graph
    from loram._metrics import Accuracy, evaluate
    from loram._projection import project
    from loram._result import Result, Trial

__version__ = "0.1.0"
__all__ = [
    "Accuracy",
    "Graph",
    "InputError",
    "LoramError",
    "LoramWarning",
    "Options",
    "Result",
    "Trial",
    "evaluate",
    "generate",
    "project",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    _generators=["generate"],
    _graph=["Graph"],
    _metrics=["Accuracy", "evaluate"],
    _projection=["project"],
    _result=["Result", "Trial"],
)
