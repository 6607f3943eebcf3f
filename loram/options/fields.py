"""Declaring and checking settings: the fields of ``Options`` and its kin, and lone arguments."""

import difflib
import functools
import math
from collections.abc import Hashable, Mapping
from dataclasses import field, fields, replace
from numbers import Integral, Real
from typing import Any, Literal, TypeVar, get_args, get_origin

from loram.errors import InputError

# Pydantic's settings for a dataclass, without which Prefect would pass over a misspelt parameter.
NO_UNKNOWN_KEYS: dict[str, Any] = {"extra": "forbid"}

MAX_SEED = 2**63 - 1

Settings = TypeVar("Settings")


def option(default: Any, description: str, accepts: str | None = None) -> Any:
    """A field whose description shows in ``--help``, in ``help()`` and in Prefect's form.

    ``accepts`` is the type of the field's keyword, as source text, where callers may give more than
    the field holds once it is checked.
    """
    return field(default=default, metadata={"description": description, "accepts": accepts})


def amended(base: Settings, changes: Mapping[str, Any]) -> Settings:
    """``base`` with some fields changed. A misspelt name is an error."""
    if not changes:
        return base
    settings: Any = base
    known = [f.name for f in fields(settings)]
    for name in changes:
        if name not in known:
            near = difflib.get_close_matches(name, known, n=1)
            hint = f"did you mean {near[0]!r}?" if near else f"the options are {', '.join(known)}"
            if name == "labels":
                hint = "to name a matrix's nodes, pass loram.Graph(matrix, labels)"
            raise InputError(f"unknown option {name!r}; {hint}")
    return replace(settings, **changes)


def check_choices(settings: Any) -> None:
    """Check every ``Literal`` field and every switch of a dataclass."""
    for name, choices in _choices(settings.__class__).items():
        value = getattr(settings, name)
        if not (isinstance(value, Hashable) and value in choices):
            raise InputError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")


@functools.cache
def _choices(kind: Any) -> dict[str, tuple[Any, ...]]:
    literals = {f.name: get_args(f.type) for f in fields(kind) if get_origin(f.type) is Literal}
    return literals | {f.name: (True, False) for f in fields(kind) if f.type is bool}


def checked_float(name: str, value: Any, low: float, high: float) -> float:
    """``value`` as a finite float between the limits."""
    is_real = isinstance(value, float | int | Real) and not isinstance(value, bool)
    if not (is_real and math.isfinite(value) and low <= value <= high):
        span = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
        raise InputError(f"{name} must be a finite number {span}, not {value!r}")
    return float(value)


def checked_int(name: str, value: Any, low: int, high: int) -> int:
    """``value`` as an int between the limits."""
    is_integer = isinstance(value, Integral) and not isinstance(value, bool)
    if not (is_integer and low <= int(value) <= high):
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)
