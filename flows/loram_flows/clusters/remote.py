"""Calls that reach a worker even when it lacks this package, so that it can say so."""

import pickle
from collections.abc import Callable
from typing import Any

import loram
from loram.internal import SOLVER_REVISION


def packed(function: Callable[..., Any], *arguments: Any) -> bytes:
    """Opaque to the scheduler, which therefore needs no loram."""
    return pickle.dumps((function, arguments))


def caller() -> Callable[[bytes], Any]:
    """Runs a packed call. Being nested, it is pickled by value; it may use no global name."""
    expected = loram.__version__, SOLVER_REVISION

    def call(payload: bytes) -> Any:
        import importlib
        import pickle

        try:
            version = importlib.import_module("loram").__version__
            if version == expected[0]:
                importlib.import_module("loram_flows.clusters.profiler").make_safe()
                revision = importlib.import_module("loram.internal").SOLVER_REVISION
                function, arguments = pickle.loads(payload)
        except (ImportError, AttributeError) as error:
            raise RuntimeError(
                f"loram is not installed there ({error}); install loram {expected[0]}"
            ) from None
        if version != expected[0] or revision != expected[1]:
            found = f"loram {version}" if version != expected[0] else f"solver revision {revision}"
            raise RuntimeError(
                f"it has another version, {found}, than this run's loram {expected[0]} with solver "
                f"revision {expected[1]}; install the same on both"
            )
        return function(*arguments)

    return call
