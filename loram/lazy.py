"""Module attributes that load on first use, so that ``--help`` need not wait for Numba."""

import ast
import functools
import importlib
import inspect
import sys
from collections.abc import Callable
from typing import Any


def lazy_names(door: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A module's ``__getattr__`` and ``__dir__``, for what it imports ``if TYPE_CHECKING``."""

    @functools.cache
    def homes() -> dict[str, str]:
        blocks = ast.parse(inspect.getsource(sys.modules[door])).body
        return {
            alias.name: str(line.module)
            for block in blocks
            if isinstance(block, ast.If)
            for line in block.body
            if isinstance(line, ast.ImportFrom)
            for alias in line.names
        }

    def load(name: str) -> Any:
        if name.startswith("__") or name not in homes():
            raise AttributeError(f"module {door!r} has no attribute {name!r}")
        value = getattr(importlib.import_module(homes()[name]), name)
        setattr(sys.modules[door], name, value)
        return value

    return load, lambda: list(vars(sys.modules[door]).get("__all__", homes()))
