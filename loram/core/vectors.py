"""Vectors of float32 for kernels, with a width that is fixed when they are compiled.

LLVM maps them onto the widest registers that the CPU has. They take ``+ - * /``, where a number
or a narrower vector is repeated to the width of the other operand.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from loram.core.kernel import intrinsic

BLOCK = 8  # how many times as wide ``widened`` makes a vector
_LINE = 64  # bytes
_FLAGS = ("contract",)


class Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Vector({width})")


@extending.register_model(Vector)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.FloatType(), kind.width))


def _picked(builder: Any, vector: Any, places: Any) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(places)), list(places))
    return builder.shuffle_vector(vector, vector, mask)


def _repeated(context: Any, builder: Any, value: Any, kind: Any, width: int) -> Any:
    if not isinstance(kind, Vector):
        single = ir.Constant(ir.VectorType(ir.FloatType(), 1), None)
        number = context.cast(builder, value, kind, types.float32)
        value = builder.insert_element(single, number, ir.IntType(32)(0))
    return _picked(builder, value, [i % value.type.count for i in range(width)])


def _define(function: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    def result(left: Any, right: Any) -> Vector | None:
        widths = [kind.width for kind in (left, right) if isinstance(kind, Vector)]
        return Vector(max(widths)) if widths else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs, width = zip(values, signature.args, strict=True), signature.return_type.width
        return emit(builder, *(_repeated(context, builder, *pair, width) for pair in pairs))

    extending.type_callable(function)(lambda _: result)
    for operands in (Vector, Vector), (Vector, types.Number), (types.Number, Vector):
        extending.lower_builtin(function, *operands)(lower)


def _arithmetic(name: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=_FLAGS)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in "", "i":
        _define(getattr(operator, _prefix + _name), _arithmetic(_instruction))


def _choice(comparison: str) -> Any:
    def typed(_: Any, left: Vector, right: Vector) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, *values), *values)

        return left(left, right), lower

    return intrinsic(typed)


lesser, greater = _choice("<"), _choice(">")


@intrinsic
def zeros(_: Any, shape: Any) -> Any:
    """A vector with as many zeros as the tuple ``shape`` has items."""
    kind = Vector(len(shape))
    return kind(shape), lambda context, *_: context.get_constant_null(kind)


@intrinsic
def widened(_: Any, vector: Vector) -> Any:
    kind = Vector(BLOCK * vector.width)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _repeated(context, builder, values[0], vector, kind.width)

    return kind(vector), lower


@intrinsic
def folded(_: Any, vector: Vector) -> Any:
    """The sum of the parts of a widened vector."""
    kind = Vector(vector.width // BLOCK)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (total,) = values
        while (half := total.type.count // 2) >= kind.width:
            parts = (_picked(builder, total, range(start, start + half)) for start in (0, half))
            total = builder.fadd(*parts, flags=_FLAGS)
        return total

    return kind(vector), lower


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, index, vector = signature.args
    data = cgutils.create_struct_proxy(array)(context, builder, values[0]).data
    first = builder.mul(
        context.cast(builder, values[1], index, types.intp), cgutils.intp_t(vector.width)
    )
    return builder.bitcast(builder.gep(data, [first]), values[2].type.as_pointer())


def _holds_vectors(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


@intrinsic
def load(_: Any, array: Any, index: Any, like: Vector) -> Any:
    """The ``index``-th vector of an array that is a row of vectors as wide as ``like``."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (like(array, index, like), lower) if _holds_vectors(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Vector) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return (types.void(array, index, vector), lower) if _holds_vectors(array) else None


@intrinsic
def prefetch(_: Any, array: Any, index: Any, like: Vector) -> Any:
    """Start fetching what ``load`` will soon be asked for."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        start = builder.bitcast(_address(context, builder, signature, values), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(0, 4 * like.width, _LINE):
            line = builder.gep(start, [cgutils.intp_t(offset)])
            builder.call(fetch, [line, *map(cgutils.int32_t, (0, 3, 1))])  # read, keep, data

    return types.void(array, index, like), lower
