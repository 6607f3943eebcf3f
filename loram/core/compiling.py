"""When kernels are compiled, and what the user is told of it.

Compiling the solver takes many seconds, and a small graph needs about one in the interpreter. So a
kernel that is not in the cache runs uncompiled, until the process has spent so long on that that
compiling would have been the better choice. The results are the same either way.
"""

import contextlib
import logging
import os
import threading
import time
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from loram.core.uncompiled import arrays_in
from loram.errors import InputError

logger = logging.getLogger(__name__)

Spender = TypeVar("Spender")

# The CPU time that all uncompiled kernels of a process may take together. It is about what one of
# the larger kernels takes to compile.
_SHARED_SECONDS = 4.0
# After that, a kernel stays uncompiled only while it has taken less than this in all.
_OWN_SECONDS = 0.1

# A call is compiled at once if an array of indices is longer than this. One pass over so many edges
# costs what compiling it does, and a pass cannot be stopped half way.
_MAX_INDICES = 250_000
# The same holds if its arrays are larger than this, since an uncompiled call first copies them.
_MAX_BYTES = 64 * 2**20


def mode() -> str:
    """``always`` compiles at the first call, and ``never`` uses not even the cache's code."""
    text = os.environ.get("LORAM_COMPILE") or "auto"
    if text not in ("auto", "always", "never"):
        raise InputError(f"LORAM_COMPILE is {text!r}; give auto, always or never")
    return text


class Budget:
    """The CPU time that each kernel has taken uncompiled, and what it may still take."""

    def __init__(self) -> None:
        self._spent: dict[object, float] = {}
        self._shared_seconds = _SHARED_SECONDS

    def expect_large_work(self) -> None:
        """From now on, only the kernels that take next to no time stay uncompiled."""
        self._shared_seconds = 0.0

    def seconds_left(self, kernel: object, arguments: tuple[Any, ...]) -> float:
        """How long this call may run uncompiled. Zero or less means that it must be compiled."""
        if _is_large(arguments):
            return 0.0
        own = _OWN_SECONDS - self._spent.get(kernel, 0.0)
        return max(self._shared_left(), own)

    def overdrawn(self, kernels: Iterable[Spender]) -> list[Spender]:
        """Those of the kernels that may not run uncompiled again."""
        if self._shared_left() > 0:
            return []
        return [kernel for kernel in kernels if self._spent.get(kernel, 0.0) >= _OWN_SECONDS]

    def _shared_left(self) -> float:
        return self._shared_seconds - sum(self._spent.values())

    @contextlib.contextmanager
    def charging(self, kernel: object) -> Iterator[None]:
        began = time.thread_time()
        try:
            yield
        finally:
            self._spent[kernel] = self._spent.get(kernel, 0.0) + time.thread_time() - began


def _is_large(arguments: tuple[Any, ...]) -> bool:
    """Arrays of floats may be mere room to work in, so their length says little of the work."""
    arrays = list(arrays_in(arguments))
    most_indices = max((array.size for array in arrays if array.dtype.kind in "iu"), default=0)
    return most_indices > _MAX_INDICES or sum(array.nbytes for array in arrays) > _MAX_BYTES


_has_announced = threading.Event()


def announce() -> None:
    """Say why the work is about to pause, once in a process."""
    if _has_announced.is_set() or mode() == "always":
        return
    _has_announced.set()
    # This is no ``LoramWarning``, since a program that turns those into errors would fail on a
    # fresh install.
    logger.warning(
        "compiling the parts of loram's solver that this work needs, which can take half a minute "
        "and is done only once"
    )
