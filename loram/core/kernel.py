"""How hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Edge visits in one call of a kernel. Ctrl-C and the time limit are noticed between calls.
SLICE = 5_000_000


def _compile(function: Function, **flags: Any) -> Function:
    # nogil keeps a Dask worker's heartbeat going during a long call.
    flags.update(nogil=True, error_model="numpy")
    try:
        return cast(Function, numba.njit(cache=True, **flags)(function))
    except RuntimeError:  # no cache folder is writable
        return cast(Function, numba.njit(**flags)(function))


def kernel(function: Function) -> Function:
    """Compile with strict floating point."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Compile with sums that may be reordered, so that they vectorise. Never used in a bound."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})
