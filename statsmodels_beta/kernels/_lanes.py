"""A number type for kernels that holds eight floats, on which arithmetic is one SIMD operation.

A recursion in time cannot be vectorised along time, and the compiler does not vectorise a loop
around it. With this type a kernel spells the recursion once, runs it for eight assets or parameter
values, and keeps its state in registers. LLVM splits the type into whatever vectors the processor
has. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8

# Kernels call an intrinsic without its first argument, which numba's annotations do not say.
intrinsic: Any = extending.intrinsic

#: For annotations.
Lanes = Any

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_TRUTHS = ir.VectorType(ir.IntType(1), WIDTH)


class _Lanes(types.Type):
    def __init__(self, kind: str) -> None:
        super().__init__(name=f"{kind}{WIDTH}")


_LANES, _MASK = _Lanes("Lanes"), _Lanes("Mask")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS if numba_type == _LANES else _TRUTHS)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Return `value` itself, or a plain number copied to every lane."""
    if isinstance(kind, _Lanes):
        return value
    blank, position = ir.Constant(_FLOATS, None), ir.IntType(32)
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(blank, number, position(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(position, WIDTH), None))


def _define(result: _Lanes, emit: Callable[..., Any], *operators: Callable[..., Any]) -> None:
    """Let binary operators take lanes on one side or both."""

    def typing(context: Any) -> Any:
        return lambda a, b: result if isinstance(a, _Lanes) or isinstance(b, _Lanes) else None

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_lanes(context, builder, *pair) for pair in pairs))

    for each in operators:
        type_callable(each)(typing)
        for sides in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
            lower_builtin(each, *sides)(build)


def _fusable(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


_define(_LANES, _fusable("fadd"), operator.add, operator.iadd)
_define(_LANES, _fusable("fsub"), operator.sub, operator.isub)
_define(_LANES, _fusable("fmul"), operator.mul, operator.imul)
_define(_LANES, _fusable("fdiv"), operator.truediv)
_define(_MASK, _comparison("=="), operator.eq)
_define(_MASK, _comparison("<"), operator.lt)
_define(_MASK, _comparison("<="), operator.le)
_define(_MASK, ir.IRBuilder.and_, operator.and_)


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
def repeat(typer: Any, array: Any, row: Any, column: Any) -> Any:
    """Return ``array[row, column]`` in every lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        number = builder.load(builder.bitcast(address, ir.DoubleType().as_pointer()))
        return _as_lanes(context, builder, number, types.float64)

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


@intrinsic
def where(typer: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """Return `chosen` in the lanes where a comparison holds, and `other` in the rest."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return builder.select(*(_as_lanes(context, builder, *pair) for pair in pairs))

    return _LANES(_MASK, chosen, other), build


@intrinsic
def lane(typer: Any, lanes: Any, position: Any) -> Any:
    """Return the number in one lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(_LANES, types.intp), build


@intrinsic
def total(typer: Any, lanes: Any) -> Any:
    """Return the sum of the lanes, added in pairs."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums, position = values[0], ir.IntType(32)
        for bit in (4, 2, 1):
            picks = ir.Constant(ir.VectorType(position, WIDTH), [j ^ bit for j in range(WIDTH)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, picks))
        return builder.extract_element(sums, position(0))

    return types.float64(_LANES), build


@intrinsic
def everywhere(typer: Any, mask: Any) -> Any:
    """Tell whether a comparison holds in every lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.IntType(WIDTH)
        return builder.icmp_signed("==", builder.bitcast(values[0], bits), bits(-1))

    return types.boolean(_MASK), build


@intrinsic
def sqrt(typer: Any, lanes: Any) -> Any:
    """Return each lane's square root."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, name = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.sqrt.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return _LANES(_LANES), build


@intrinsic
def prefetch(typer: Any, array: Any, row: Any, column: Any) -> Any:
    """Start to bring ``array[row, column]`` into the cache. A place past the end is harmless."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, values), cgutils.voidptr_t)
        read, second_level, data = (ir.IntType(32)(code) for code in (0, 2, 1))
        kind = ir.FunctionType(ir.VoidType(), [address.type, read.type, read.type, read.type])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, read, second_level, data])

    return (types.void(array, types.intp, types.intp), build) if _is_table(array) else None


@intrinsic
def transposed(typer: Any, square: Any) -> Any:
    """Return a tuple of `WIDTH` values in which lane j of value i has become lane i of value j."""
    kind = types.UniTuple(_LANES, WIDTH)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lines = cgutils.unpack_tuple(builder, values[0])
        picks = ir.VectorType(ir.IntType(32), WIDTH)
        # Each round swaps one bit of the value's number with that bit of the lane's.
        for bit in (1, 2, 4):
            low = [WIDTH + j - bit if j & bit else j for j in range(WIDTH)]
            high = [pick + bit for pick in low]
            lines = [
                builder.shuffle_vector(
                    lines[i & ~bit], lines[i | bit], ir.Constant(picks, high if i & bit else low)
                )
                for i in range(WIDTH)
            ]
        return context.make_tuple(builder, kind, lines)

    return kind(kind), build
