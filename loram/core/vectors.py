"""Vectors of float32 for kernels, with a width that is fixed when they are compiled.

LLVM maps them onto the widest registers that the CPU has. They take ``+ - * /``, where a number
or a narrower vector is repeated to the width of the other operand.

Each operation is a Numba intrinsic: a function that is given the *types* of the arguments, and
returns the signature and a function ``lower`` that emits the LLVM instructions for their *values*.
Its twin in ``numpy_vectors.py`` gives the same bits to an uncompiled kernel. For that, a product
and a sum are never fused into one instruction, which would round only once.
"""

import operator
from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import extending, types

from loram.core import numpy_vectors as twins
from loram.core.kernel import intrinsic, lean_step
from loram.core.numba_internals import cgutils
from loram.core.numpy_vectors import BLOCK

_FLOAT_BYTES = 4
_CACHE_LINE_BYTES = 64
# The arguments of llvm.prefetch: for reading, to be kept in every level of the cache, as data.
_PREFETCH_HINTS = (0, 3, 1)


class Vector(types.Type):
    """The Numba type of ``width`` floats."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Vector({width})")


@extending.register_model(Vector)
class _VectorModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.FloatType(), kind.width))


def _shuffle(builder: Any, vector: Any, places: Iterable[int]) -> Any:
    """A new vector of the elements at these places."""
    indices = list(places)
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(indices)), indices)
    return builder.shuffle_vector(vector, vector, mask)


def _broadcast(context: Any, builder: Any, value: Any, kind: Any, width: int) -> Any:
    """A number or a vector, repeated to this width."""
    if not isinstance(kind, Vector):
        single = ir.Constant(ir.VectorType(ir.FloatType(), 1), None)
        number = context.cast(builder, value, kind, types.float32)
        value = builder.insert_element(single, number, ir.IntType(32)(0))
    return _shuffle(builder, value, [i % value.type.count for i in range(width)])


def _define_operator(name: str, instruction: str) -> None:
    """Teach Numba a binary operator, also in place, where at least one operand is a vector."""

    def result_type(left: Any, right: Any) -> Vector | None:
        widths = [kind.width for kind in (left, right) if isinstance(kind, Vector)]
        return Vector(max(widths)) if widths else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width = signature.return_type.width
        operands = [
            _broadcast(context, builder, value, kind, width)
            for value, kind in zip(values, signature.args, strict=True)
        ]
        return getattr(builder, instruction)(*operands)

    for function in getattr(operator, name), getattr(operator, f"i{name}"):
        extending.type_callable(function)(lambda _: result_type)
        for operands in (Vector, Vector), (Vector, types.Number), (types.Number, Vector):
            extending.lower_builtin(function, *operands)(lower)


def _define_arithmetic() -> None:
    # In a function, since a kernel's stamp sees this module's functions but not its top level.
    _define_operator("add", "fadd")
    _define_operator("sub", "fsub")
    _define_operator("mul", "fmul")
    _define_operator("truediv", "fdiv")


_define_arithmetic()


@intrinsic(twins.where_greater)
def where_greater(_: Any, left: Any, right: Any, chosen: Any, otherwise: Any) -> Any:
    """In each lane, ``chosen`` where ``left > right``. All operands but one may be numbers."""
    operands = (left, right, chosen, otherwise)
    kind = Vector(max(operand.width for operand in operands if isinstance(operand, Vector)))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = [
            _broadcast(context, builder, value, operand, kind.width)
            for value, operand in zip(values, signature.args, strict=True)
        ]
        return builder.select(builder.fcmp_ordered(">", *vectors[:2]), *vectors[2:])

    return kind(*operands), lower


@lean_step
def lesser(left: Any, right: Any) -> Any:
    """The minimum in each lane."""
    return where_greater(right, left, left, right)


@lean_step
def greater(left: Any, right: Any) -> Any:
    """The maximum in each lane."""
    return where_greater(left, right, left, right)


@intrinsic(twins.zeros)
def zeros(_: Any, shape: Any) -> Any:
    """A vector with as many zeros as the tuple ``shape`` has items."""
    kind = Vector(len(shape))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_constant_null(kind)

    return kind(shape), lower


@intrinsic(twins.widened)
def widened(_: Any, vector: Vector) -> Any:
    """``BLOCK`` copies of a vector, end to end."""
    kind = Vector(BLOCK * vector.width)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (narrow,) = values
        return _broadcast(context, builder, narrow, vector, kind.width)

    return kind(vector), lower


@intrinsic(twins.folded)
def folded(_: Any, vector: Vector) -> Any:
    """The sum of the ``BLOCK`` parts of a widened vector."""
    kind = Vector(vector.width // BLOCK)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (total,) = values
        while total.type.count > kind.width:
            half = total.type.count // 2
            first = _shuffle(builder, total, range(half))
            second = _shuffle(builder, total, range(half, 2 * half))
            total = builder.fadd(first, second)
        return total

    return kind(vector), lower


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """For the arguments (array, index, vector), a pointer to the array's ``index``-th vector."""
    array_type, index_type, vector_type = signature.args
    array, index, vector = values
    data = cgutils.create_struct_proxy(array_type)(context, builder, array).data
    index = context.cast(builder, index, index_type, types.intp)
    offset = builder.mul(index, cgutils.intp_t(vector_type.width))
    return builder.bitcast(builder.gep(data, [offset]), vector.type.as_pointer())


def _holds_vectors(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


@intrinsic(twins.load)
def load(_: Any, array: Any, index: Any, like: Vector) -> Any:
    """The ``index``-th vector of an array that is a row of vectors as wide as ``like``."""
    if not _holds_vectors(array):
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=_FLOAT_BYTES)

    return like(array, index, like), lower


@intrinsic(twins.store)
def store(_: Any, array: Any, index: Any, vector: Vector) -> Any:
    """Write a vector where ``load`` would read it."""
    if not _holds_vectors(array):
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        *_, stored = values
        builder.store(stored, _address(context, builder, signature, values), align=_FLOAT_BYTES)

    return types.void(array, index, vector), lower


@intrinsic(twins.prefetch)
def prefetch(_: Any, array: Any, index: Any, like: Vector) -> Any:
    """Start fetching what ``load`` will soon be asked for."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        start = builder.bitcast(_address(context, builder, signature, values), cgutils.voidptr_t)
        hints = [cgutils.int32_t(hint) for hint in _PREFETCH_HINTS]
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] + [hint.type for hint in hints])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(0, _FLOAT_BYTES * like.width, _CACHE_LINE_BYTES):
            line = builder.gep(start, [cgutils.intp_t(offset)])
            builder.call(fetch, [line, *hints])

    return types.void(array, index, like), lower
