"""Sixteen float32 values that kernels treat as one number, for loops that must keep their sums in registers.

LLVM maps them to whatever vector unit the machine has. Nothing is reordered, and only `fma` fuses, so every lane
rounds alike.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from fringeflow.numerics.kernels.compiling import Array, inline

LANES = 16
Lanes = Any  # they exist only in compiled code
_FLOATS, _FLAGS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(1), LANES)


def aligned(*shape: int) -> Array:
    """Zeros that start on a cache line. A load that straddles two lines costs double."""
    count = int(np.prod(shape))
    memory = np.zeros(count + LANES, np.float32)
    skip = -memory.ctypes.data % (4 * LANES) // 4
    return memory[skip : skip + count].reshape(shape)


class _VectorType(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(name)


_lanes, _flags = _VectorType("lanes"), _VectorType("lane flags")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS if kind == _lanes else _FLAGS)


def _as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind in (_lanes, _flags):
        return value
    first = builder.insert_element(_FLOATS(None), context.cast(builder, value, kind, types.float32), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code generation in which a plain number stands for itself in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_as_lanes(context, builder, *pair) for pair in zip(signature.args, values, strict=True)))

    return generate


def _define(symbol: Any, result: Any, emit: Callable[..., Any]) -> None:
    def typer(first: Any, second: Any) -> Any:
        return result if _lanes in (first, second) else None

    type_callable(symbol)(lambda context: typer)
    for pair in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(symbol, *pair)(_lanewise(emit))


for _symbol, _emit in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _symbol), _lanes, getattr(ir.IRBuilder, _emit))
_define(operator.gt, _flags, lambda builder, first, second: builder.fcmp_ordered(">", first, second))


@intrinsic
def splat(context: Any, number: Any) -> Any:
    return _lanes(number), _lanewise(lambda builder, value: value)


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        full_name = f"llvm.{name}.v{LANES}f32" if kind == _FLOATS else f"llvm.{name}.f32"
        signature = ir.FunctionType(kind, [kind] * len(values))
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, full_name), values)

    return emit


@intrinsic
def fma(context: Any, factor: Any, other: Any, addend: Any) -> Any:
    """factor * other + addend. It also takes three float32 numbers, and rounds them as it would in a lane."""
    emit = _llvm_function("fmuladd")
    if factor == other == addend == types.float32:
        return addend(factor, other, addend), lambda context, builder, signature, values: emit(builder, *values)
    return _lanes(factor, other, addend), _lanewise(emit)


@intrinsic
def sqrt(context: Any, value: Any) -> Any:
    return _lanes(value), _lanewise(_llvm_function("sqrt"))


@intrinsic
def known(context: Any, first: Any, second: Any) -> Any:
    """Where neither is NaN."""
    return _flags(first, second), _lanewise(lambda builder, *values: builder.fcmp_ordered("ord", *values))


@intrinsic
def where(context: Any, flags: Any, chosen: Any, other: Any) -> Any:
    return _lanes(flags, chosen, other), _lanewise(ir.IRBuilder.select)


@inline
def known_or(value: Lanes, fallback: Lanes) -> Lanes:
    return where(known(value, value), value, fallback)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    start = context.make_array(signature.args[0])(context, builder, values[0]).data
    offset = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(start, [offset]), _FLOATS.as_pointer())


def _is_plain(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(context: Any, array: Any, offset: Any) -> Any:
    """`array.ravel()[offset : offset + LANES]`, with no check of the bounds."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (_lanes(array, offset), generate) if _is_plain(array) else None


@intrinsic
def store(context: Any, array: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return (types.void(array, offset, _lanes), generate) if _is_plain(array) else None
