"""How hot loops are compiled."""

import contextlib
import functools
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import extending
from numba.core import event
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# Edge visits in one call of a kernel. Ctrl-C and the time limit are noticed between calls.
SLICE = 5_000_000
# nogil keeps a Dask worker's heartbeat going during a long call.
_FLAGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Numba compiles a function anew for each constant or width of integer that it is given.
int64: Callable[[Any], int] = cast(Any, np.int64)


def _compile(function: Function, **flags: Any) -> Function:
    flags.update(_FLAGS)
    try:
        compiled: Any = numba.njit(cache=True, **flags)(function)
    except RuntimeError:  # no cache folder is writable
        return cast(Function, numba.njit(**flags)(function))
    with contextlib.suppress(AttributeError):  # another Numba then loads in its own way
        compiled._cache.load_overload = functools.partial(_load, compiled._cache._load_overload)
    return cast(Function, compiled)


def _load(from_cache: Callable[[Any, Any], Any], signature: Any, context: Any) -> Any:
    """Numba would first import all that it can compile, which takes a third of a short command."""
    rtsys.initialize(context)
    return from_cache(signature, context)


def kernel(function: Function) -> Function:
    """Compile with strict floating point."""
    return _compile(function)


def step(function: Function) -> Function:
    """A part of kernels, which Python never calls. It compiles faster, and is cached with them."""
    return cast(Function, extending.register_jitable(**_FLAGS)(function))


def intrinsic(function: Callable[..., Any]) -> Any:
    """An operation for kernels that writes its own LLVM."""
    return extending.intrinsic(function)


def vector_kernel(function: Function) -> Function:
    """Compile with sums that may be reordered, so that they vectorise. Never used in a bound."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def on_compiling(tell: Callable[[], object]) -> AbstractContextManager[Any]:
    """Within the block, call ``tell`` the first time that a kernel is not found in the cache."""
    once = functools.cache(tell)

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            once()

        def on_end(self, _: event.Event) -> None:
            pass

    return event.install_listener("numba:compile", Listener())
