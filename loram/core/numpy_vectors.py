"""The twins of ``vectors.py``: the same operations in NumPy, for kernels that run uncompiled.

Each rounds as its machine code does, lane by lane and in the same order.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from loram.core.array import Array

BLOCK = 8  # how many times as wide ``widened`` makes a vector


def _operators(operation: np.ufunc) -> tuple[Callable[..., "Vector"], Callable[..., "Vector"]]:
    """The methods for a vector on the left, and for one on the right."""

    def apply(left: Any, right: Any) -> "Vector":
        return Vector(operation(_lanes_of(left), _lanes_of(right)))

    return apply, lambda right, left: apply(left, right)


class Vector:
    """A value that never changes, unlike an array, which ``+=`` would change for all its names.

    A widened vector has one more axis in front, so NumPy repeats a narrower operand along it.
    """

    __slots__ = ("lanes",)
    __array_ufunc__ = None  # so that NumPy's numbers leave the arithmetic to this class

    def __init__(self, lanes: Array) -> None:
        self.lanes = lanes

    __add__, __radd__ = _operators(np.add)
    __sub__, __rsub__ = _operators(np.subtract)
    __mul__, __rmul__ = _operators(np.multiply)
    __truediv__, __rtruediv__ = _operators(np.divide)


def _lanes_of(operand: Vector | float) -> Any:
    return operand.lanes if isinstance(operand, Vector) else np.float32(operand)


def where_greater(left: Any, right: Any, chosen: Any, otherwise: Any) -> Vector:
    is_greater = _lanes_of(left) > _lanes_of(right)
    return Vector(np.where(is_greater, _lanes_of(chosen), _lanes_of(otherwise)))


def zeros(shape: tuple[int, ...]) -> Vector:
    return Vector(np.zeros(len(shape), np.float32))


def widened(vector: Vector) -> Vector:
    return Vector(np.stack([vector.lanes] * BLOCK))


def folded(vector: Vector) -> Vector:
    parts = vector.lanes
    half = BLOCK // 2
    while half > 1:
        parts = parts[:half] + parts[half:]
        half //= 2
    return Vector(parts[0] + parts[1])


def load(array: Array, index: int, like: Vector) -> Vector:
    return Vector(_as_vectors(array, like)[index].copy())


def store(array: Array, index: int, vector: Vector) -> None:
    _as_vectors(array, vector)[index] = vector.lanes


def prefetch(array: Array, index: int, like: Vector) -> None:
    """A hint to the CPU, which changes no value."""


def _as_vectors(array: Array, like: Vector) -> Array:
    """A view with one vector at each index."""
    shape = like.lanes.shape
    return array if array.shape[1:] == shape else array.reshape(-1, *shape)
