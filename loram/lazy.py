"""Names that a facade imports on first use, so that ``--help`` need not wait for Numba or zarr.

This is the pattern of PEP 562. A facade imports each name under ``if TYPE_CHECKING``, for IDEs
and mypy. Those statements never run, but its bytecode has them, also in an install without sources.
"""

import dis
import importlib
import sys
from collections.abc import Callable
from typing import Any


def lazy_names(facade: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Make the ``__getattr__`` and ``__dir__`` of the module named ``facade``."""
    namespace = vars(sys.modules[facade])
    home_of = {}
    for instruction in dis.get_instructions(namespace["__spec__"].loader.get_code(facade)):
        if instruction.opname == "IMPORT_NAME":
            module = instruction.argval
        elif instruction.opname == "IMPORT_FROM":
            home_of[instruction.argval] = module

    def get_attribute(name: str) -> Any:
        if name not in home_of:
            raise AttributeError(f"module {facade!r} has no attribute {name!r}")
        value = getattr(importlib.import_module(home_of[name]), name)
        namespace[name] = value  # so that Python finds it without this function next time
        return value

    return get_attribute, lambda: list(namespace.get("__all__", home_of))
