"""All that loram uses of Numba's private parts.

Numba offers no public way to replace a function's cache or to serialise compiled code.
``tests/solver/core/test_numba_internals.py`` fails when a release of Numba changes these parts.
"""

import pickle
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from types import FunctionType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, config, serialize
from numba.core import cgutils as cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

compiler_lock = global_compiler_lock

# The compiler's flag that leaves out Numba's runtime, and with it the allocating of arrays.
WITHOUT_REFERENCE_COUNTS = {"_nrt": False}


def install_cache(
    compiled: Any, cache: object, context_for: Callable[[Any], AbstractContextManager[None]]
) -> None:
    """Have Numba call ``cache.load_overload`` before it compiles, and ``save_overload`` after.

    All that happens within ``context_for(signature)``, for each new signature.
    Numba's own lock is taken first. Two threads that took it and a lock of that context in
    opposite orders would wait for each other.
    """
    plain_compile = compiled.compile

    def compile_in_context(signature: Any) -> Any:
        with compiler_lock:
            if signature in compiled.overloads:
                return plain_compile(signature)
            with context_for(signature):
                return plain_compile(signature)

    compiled._cache = cache
    compiled.compile = compile_in_context


def cache_folder(module_file: str) -> str:
    """The writable folder that Numba chooses for a module's compiled code.

    That is ``NUMBA_CACHE_DIR``, ``__pycache__`` or the user's cache folder. Numba raises a
    ``RuntimeError`` if it can write to none.
    """
    # Numba asks a function for its source file, and gives up if that is absent. A stand-in that
    # names the module's own file gets a folder in an install without sources too.
    code = (lambda: None).__code__.replace(co_filename=module_file)
    locator = caching.CompileResultCacheImpl(FunctionType(code, {})).locator
    return str(locator.get_cache_path())


def build_settings(compiled: Any) -> tuple[Any, ...]:
    """What decides the machine code besides the kernel: versions, the CPU and Numba's settings."""
    settings: Any = config  # Numba fills this module from the environment when it is imported
    return (
        sys.implementation.cache_tag,
        getattr(sys, "abiflags", ""),
        numba.__version__,
        llvmlite.__version__,
        np.__version__,
        compiled.targetctx.codegen().magic_tuple(),
        settings.BOUNDSCHECK,
        int(settings.OPT),
        settings.LOOP_VECTORIZE,
        settings.SLP_VECTORIZE,
        settings.DEBUGINFO_DEFAULT,
    )


def serialise(code: Any) -> bytes | None:
    """One compiled signature. None if it holds addresses, which cannot serve another process."""
    return None if code.library.has_dynamic_globals else bytes(serialize.dumps(code._reduce()))


def deserialise(payload: bytes, context: Any) -> Any:
    """The inverse of ``serialise``."""
    # Numba's own loader first imports all that it can compile, which takes a third of a short
    # command. Compiled code needs only the runtime.
    rtsys.initialize(context)
    return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
