"""The decorators that compile hot loops with Numba.

A *kernel* is a compiled function that Python may call. A *step* is one that only kernels call.
Until compiling pays, a kernel runs in the interpreter: ``compiling.py`` says when, and
``uncompiled.py`` how.
"""

import contextlib
import functools
import gc
import logging
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import extending

from loram.core import compiling, numba_internals, uncompiled, working_time
from loram.core.kernel_cache import KernelCache
from loram.core.kernel_stamp import description

logger = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

# Edge visits in one call of a kernel. Ctrl-C and the time limit are noticed between calls.
SLICE = 5_000_000

_FLAGS: dict[str, Any] = {
    "nogil": True,  # a Dask worker's heartbeat goes on during a long call
    "error_model": "numpy",  # no check for division by zero, which would keep loops scalar
    "no_cfunc_wrapper": True,  # no C code calls a kernel, and the wrapper takes time to compile
}

# Numba compiles a function anew for each constant or width of integer that it is given. Passing
# ``int64(x)`` avoids that. It is ``np.int64``, typed so that mypy takes the result for an int.
int64: Callable[[Any], int] = cast(Any, np.int64)


def kernel(function: Function) -> Function:
    """Compile with strict floating point."""
    return cast(Function, Kernel(function))


def vector_kernel(function: Function) -> Function:
    """Compile with sums that may be reordered, so that they vectorise. Never used in a bound.

    The interpreter would round those sums differently, so this is compiled at its first call.
    """
    return cast(Function, Kernel(function, fastmath={"reassoc", "contract", "nsz"}))


def step(function: Function) -> Function:
    """A part of kernels, which Python never calls. It compiles faster, and is cached with them."""
    vars(function)["compiler_flags"] = _FLAGS  # for the stamps of the kernels that call it
    return cast(Function, extending.register_jitable(**_FLAGS)(function))


def lean_step(function: Function) -> Function:
    """A step that neither makes nor returns an array, and calls no step that does.

    Numba counts the references to each array in a step's arguments at every call. This one does
    not, which matters where a short step takes a named tuple of many arrays.
    """
    flags = _FLAGS | numba_internals.WITHOUT_REFERENCE_COUNTS
    vars(function)["compiler_flags"] = flags
    return cast(Function, extending.register_jitable(**flags)(function))


def wraps_around(function: Function) -> Function:
    """Mark a step whose integers are meant to overflow, which the interpreter otherwise refuses."""
    vars(function)["wraps_around"] = True
    return function


def intrinsic(twin: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """An operation for kernels that writes its own LLVM. ``twin`` does the same in Python."""

    def define(function: Callable[..., Any]) -> Any:
        operation: Any = extending.intrinsic(function)
        operation.twin = twin
        return operation

    return define


# A call of a kernel that has no machine code yet holds this, so that they take turns.
_first_calls = threading.RLock()
_budget = compiling.Budget()
# The kernels that have run uncompiled, each with the Numba types of its last such call.
_ran_uncompiled: dict["Kernel", Any] = {}
_NO_OUTCOME = object()


class Kernel:
    """A function that runs as machine code once it has any. Its arguments are positional."""

    def __init__(self, function: Callable[..., Any], fastmath: set[str] | None = None) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self._rounds_strictly = fastmath is None
        self._has_machine_code = False
        self.flags = _FLAGS if fastmath is None else _FLAGS | {"fastmath": fastmath}
        self.dispatcher = numba.njit(**self.flags)(function)
        self._cache = KernelCache(self)
        if self.dispatcher is not function:  # NUMBA_DISABLE_JIT leaves it as it is
            numba_internals.install_cache(self.dispatcher, self._cache, self._preparing)

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this when it compiles a kernel that calls this one."""
        return numba.typeof(self.dispatcher)

    def __call__(self, *arguments: Any) -> Any:
        if self._has_machine_code:
            return self.dispatcher(*arguments)
        with _first_calls:
            if self.dispatcher is self.py_func or compiling.mode() == "never":
                return uncompiled.run(self.py_func, arguments, on_overflow="warn")
            with working_time.paused():
                outcome = self._call_without_machine_code(arguments)
        if outcome is _NO_OUTCOME:
            return self.dispatcher(*arguments)
        return outcome

    def _call_without_machine_code(self, arguments: tuple[Any, ...]) -> Any:
        """Run uncompiled if that is the better choice. Otherwise get the code, and do not run."""
        signature = tuple(numba.typeof(argument) for argument in arguments)
        if self._may_run_uncompiled(signature):
            with _budget.charging(self):
                outcome = self._try_uncompiled(arguments)
            if outcome is not _NO_OUTCOME:
                _ran_uncompiled[self] = signature
                return outcome
            # Some kernels have spent the time and may not be called again. Without machine code,
            # they would spend it in every later process too.
            calls = {other: _ran_uncompiled[other] for other in _budget.overdrawn(_ran_uncompiled)}
            _compile_together(calls | {self: signature})
        self.load_or_compile(signature)
        return _NO_OUTCOME

    def _may_run_uncompiled(self, signature: Any) -> bool:
        if compiling.mode() == "always" or not self._rounds_strictly:
            return False
        # It may have been compiled for a kernel that calls it, or by another process.
        return not (signature in self.dispatcher.signatures or self._cache.has(signature))

    def _try_uncompiled(self, arguments: tuple[Any, ...]) -> Any:
        """The outcome, or ``_NO_OUTCOME`` with the arguments as they were."""
        seconds = _budget.seconds_left(self, arguments)
        if seconds <= 0:
            return _NO_OUTCOME
        snapshot = uncompiled.Snapshot(arguments)
        try:
            return uncompiled.run(self.py_func, arguments, seconds)
        except uncompiled.OutOfTime:
            logger.info("%s has run uncompiled for long enough", self.py_func.__name__)
        except Exception as error:
            # An overflow, as a rule. The machine code has the last word, on any true error too.
            logger.info("%s cannot run uncompiled: %r", self.py_func.__name__, error)
            logger.debug("its traceback", exc_info=error)
        snapshot.restore()
        return _NO_OUTCOME

    def load_or_compile(self, signature: Any) -> None:
        """Get the machine code for arguments of these Numba types."""
        self.dispatcher.compile(signature)
        self._has_machine_code = True
        _ran_uncompiled.pop(self, None)

    def compile_unless_taken(self, signature: Any) -> None:
        """``load_or_compile``, unless another process is compiling the same code."""
        with numba_internals.compiler_lock, self._cache.locked(signature, wait=False) as is_ours:
            if is_ours:
                self.load_or_compile(signature)

    @contextlib.contextmanager
    def _preparing(self, signature: Any) -> Iterator[None]:
        """Around Numba's loading or compiling, also where another kernel's compiling asks for it.

        Numba looks in the cache within the block, and so finds what the lock's last holder left.
        """
        with working_time.paused(), contextlib.ExitStack() as stack:
            if not self._cache.has(signature):
                compiling.announce()
                stack.enter_context(self._cache.locked(signature, wait=True))
                if gc.isenabled():  # compiling makes many objects, and little garbage
                    gc.disable()
                    stack.callback(gc.enable)
            yield


def _compile_together(signatures: dict[Kernel, Any]) -> None:
    """Get the machine code of several kernels. Processes that want the same ones share the work."""
    # The longest go first, so that the processes finish together.
    longest_first = sorted(signatures, key=lambda each: len(description(each)), reverse=True)
    for wanted in longest_first:
        wanted.compile_unless_taken(signatures[wanted])
    for wanted in longest_first:
        wanted.load_or_compile(signatures[wanted])


@contextlib.contextmanager
def compiling_ahead() -> Iterator[None]:
    """After the block, each kernel that has been called has its machine code.

    The block should be a small sample of the work. It runs uncompiled, which shows the kernels and
    the types that the work needs.
    """
    _budget.expect_large_work()
    yield
    with _first_calls:
        _compile_together(dict(_ran_uncompiled))
