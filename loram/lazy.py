"""Package attributes that load on first use, so that ``--help`` need not wait for Numba."""

import importlib
import sys
from collections.abc import Callable
from typing import Any


def lazy_names(
    package: str, **modules: list[str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's ``__getattr__`` and ``__dir__``, given the names that each module defines."""
    home = {name: module for module, names in modules.items() for name in names}

    def load(name: str) -> Any:
        if name not in home:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{package}.{home[name]}"), name)

    return load, lambda: list(sys.modules[package].__all__)
