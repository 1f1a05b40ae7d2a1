"""A number type for kernels that holds eight floats, on which arithmetic is one SIMD operation.

A recursion in time cannot be vectorised along time, and the compiler does not vectorise a loop
around it. With this type a kernel spells the recursion once, runs it at eight parameter values, and
keeps its state in registers. LLVM splits the type into whatever vectors the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"Lanes{WIDTH}")


_LANES = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Return `value` itself, or a plain number copied to every lane."""
    if kind == _LANES:
        return value
    blank, position = ir.Constant(_FLOATS, None), ir.IntType(32)
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(blank, number, position(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(position, WIDTH), None))


def _define(instruction: str, *operators: Callable[..., Any]) -> None:
    @intrinsic
    def apply(typer: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, signature.args, strict=True)
            operands = [_as_lanes(context, builder, *pair) for pair in pairs]
            return getattr(builder, instruction)(*operands, flags=("contract",))

        return _LANES(left, right), build

    def choose(left: Any, right: Any) -> Any:
        return (lambda left, right: apply(left, right)) if _LANES in (left, right) else None

    for each in operators:
        overload(each, strict=False, jit_options={"forceinline": True})(choose)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv)


@intrinsic
def filled(typer: Any, number: Any) -> Any:
    """Return `number` in every lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_lanes(context, builder, values[0], number)

    return _LANES(number), build


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Return where the lanes start, for the arguments (array, row, column, ...)."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    pointer = cgutils.get_item_pointer(context, builder, kind, array, values[1:3])
    return builder.bitcast(pointer, _FLOATS.as_pointer())


def _is_table(kind: Any) -> bool:
    return (kind.dtype, kind.ndim, kind.layout) == (types.float64, 2, "C")


@intrinsic
def load(typer: Any, array: Any, row: Any, column: Any) -> Any:
    """Return ``array[row, column : column + WIDTH]``, which must lie within the array."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return (_LANES(array, types.intp, types.intp), build) if _is_table(array) else None


@intrinsic
def store(typer: Any, array: Any, row: Any, column: Any, lanes: Any) -> Any:
    """Write `lanes` where `load` reads."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[3], _address(context, builder, signature, values), align=8)

    return (types.void(array, types.intp, types.intp, _LANES), build) if _is_table(array) else None


@intrinsic
def registers(typer: Any, rows: Any, columns: Any) -> Any:
    """Return ``len(rows) * len(columns)`` zeros to index, which live until the kernel returns.

    The arguments are tuples, since their lengths are known when the kernel is compiled.
    """
    kind = ir.ArrayType(_FLOATS, len(rows) * len(columns))

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Registers that spill to an unaligned stack straddle cache lines. llvmlite writes the
        # alignment only beside another attribute, and numba's functions never unwind.
        builder.function.attributes.add("nounwind")
        builder.function.attributes.alignstack = 64
        space = cgutils.alloca_once_value(builder, ir.Constant(kind, None))
        return builder.bitcast(space, _FLOATS.as_pointer())

    return types.CPointer(_LANES)(rows, columns), build


@intrinsic
def frexp(typer: Any, lanes: Any) -> Any:
    """Return m in [1, 2) and e such that ``lanes == m * 2**e``, for positive finite numbers."""
    pair = types.UniTuple(_LANES, 2)

    def each(integer: int) -> Any:
        return ir.Constant(_BITS, [integer] * WIDTH)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], _BITS)
        exponent = builder.sub(builder.lshr(bits, each(52)), each(1023))
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, each(52))), _FLOATS)
        return context.make_tuple(builder, pair, [mantissa, builder.sitofp(exponent, _FLOATS)])

    return pair(_LANES), build
