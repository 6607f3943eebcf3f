"""A description of everything that a kernel's machine code depends on.

Numba copies into a kernel the code of its callees and the values of the globals that it reads,
whichever file they stand in. So the stamp starts at the kernel's bytecode and follows every global
name from there. It reads the live objects, not files: it needs no sources, describes the code that
this process really runs, and ignores paths, comments and line numbers.
"""

import enum
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types

# The stamp only names what comes from these. The cache keeps their versions apart.
_LIBRARIES = frozenset({"numba", "llvmlite", "numpy", *sys.stdlib_module_names})
_PLAIN_VALUES = (
    type(None),
    int,
    float,
    complex,
    str,
    bytes,
    range,
    enum.Enum,
    np.generic,
    np.dtype,
)


def description(*values: Any) -> str:
    """Text that differs whenever these kernels or Numba types would compile differently."""
    texts = []
    seen: set[int] = set()  # the ids of functions and classes, which may lead back to themselves
    waiting = list(values)
    while waiting:
        value = waiting.pop()
        if isinstance(value, _PLAIN_VALUES):
            texts.append(repr(value))
            continue
        parts = _parts_of(value, seen)
        texts.append(f"{type(value).__name__} {getattr(value, '__name__', '')} {len(parts)}")
        waiting += parts
    return "\0".join(texts)


def is_library(module_name: str | None) -> bool:
    """Whether a module is Python's, NumPy's or Numba's, and so holds no kernel."""
    return module_name is None or module_name.partition(".")[0] in _LIBRARIES


def names_in(code: CodeType) -> list[str]:
    """The globals and attributes that a function and the functions within it mention."""
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += names_in(constant)
    return list(dict.fromkeys(names))


def _parts_of(value: Any, seen: set[int]) -> list[Any]:
    """What a value's effect on machine code depends on, besides its name."""
    if isinstance(value, tuple | list):
        return [type(value), *value]
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, np.ndarray):
        return [value.dtype, value.shape, value.tobytes()]
    if isinstance(value, CodeType):
        names = [value.co_argcount, value.co_varnames, value.co_names]
        return [value.co_code, value.co_exceptiontable, value.co_consts, names]
    if isinstance(value, types.Type):
        # A named tuple's type does not show the order of its fields, which the code uses.
        members = [getattr(value, name, None) for name in ("instance_class", "types", "dtype")]
        return [str(value), type(value), members]
    if is_library(getattr(value, "__module__", None)) or id(value) in seen:
        return []

    seen.add(id(value))
    if isinstance(value, type):
        return _parts_of_class(value)
    if isinstance(value, FunctionType):
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        named = list(_named_values(names_in(value.__code__), value.__globals__))
        flags = getattr(value, "compiler_flags", None)  # see ``kernel.step``
        return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, named, flags]
    return [getattr(value, name, None) for name in ("__wrapped__", "flags")]  # kernel or intrinsic


def _parts_of_class(kind: type) -> list[Any]:
    if issubclass(kind, enum.Enum):
        return list(kind)
    if issubclass(kind, types.Type):
        # A new type's operators are registered with Numba, so no name leads to their code.
        beside = vars(sys.modules[kind.__module__]).values()
        return [value for value in beside if getattr(value, "__module__", None) == kind.__module__]
    methods = [member for member in vars(kind).values() if isinstance(member, FunctionType)]
    return [getattr(kind, "_fields", None), getattr(kind, "_field_defaults", None), methods]


def _named_values(names: list[str], namespace: dict[str, Any]) -> Iterator[Any]:
    """The values that a namespace has under these names, or as ``module.name``."""
    for name in filter(namespace.__contains__, names):
        value = namespace[name]
        yield value
        if isinstance(value, ModuleType) and not is_library(value.__name__):
            yield from _named_values([other for other in names if other != name], vars(value))
