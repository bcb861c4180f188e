"""Lanes: eight doubles that a kernel treats as one number.

Arithmetic on lanes is explicit SIMD, so it does not depend on the vectoriser's mood, and each
lane gets exactly the result that scalar code would. A comparison gives a mask for `where`.
Every function here also takes plain floats.
"""

import operator
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable
from numpy.typing import NDArray

from asyncde.compiled.internals.codegen import SAFE, data_and_shape, intrinsic, make_view
from asyncde.compiled.kernels import inline
from asyncde.compiled.structs import address_of_array

WIDTH = 8
DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_INDEX = ir.IntType(32)


class _VectorType(types.Type):
    def can_convert_from(self, context: Any, other: Any) -> Any:
        return SAFE if self == LANES and isinstance(other, types.Float | types.Integer) else None


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, DOUBLES if kind == LANES else _BITS)


LANES, MASK = _VectorType("lanes"), _VectorType("mask")
Lanes: TypeAlias = Annotated[Any, LANES]
Real: TypeAlias = Any  # A float or lanes.
Block: TypeAlias = Annotated[Any, types.Array(LANES, 1, "C", aligned=False)]


def padded(count: int) -> int:
    """`count`, rounded up to whole lanes."""
    return -(-count // WIDTH) * WIDTH


def lane_zeros(rows: int, columns: int) -> NDArray[np.float64]:
    """A matrix whose rows are padded to whole lanes and start on a cache line."""
    width = padded(columns)
    memory = np.zeros(rows * width + WIDTH)
    return np.ndarray((rows, width), float, memory, -address_of_array(memory) % (8 * WIDTH))


def _shuffle(builder: Any, left: Any, right: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_INDEX, len(order))(order))


def splat(builder: Any, scalar: Any, count: int = WIDTH) -> Any:
    empty = ir.VectorType(scalar.type, count)(ir.Undefined)
    return _shuffle(builder, builder.insert_element(empty, scalar, _INDEX(0)), empty, [0] * count)


@lower_cast(types.Number, LANES)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, number: Any) -> Any:
    return splat(builder, context.cast(builder, number, source, types.float64))


def _define(operation: Any, kind: Any, arity: int, result: Any, emit: Callable[..., Any]) -> None:
    """Give `operation` a meaning wherever one of its operands is of type `kind`."""

    def typer(a: Any, b: Any = None) -> Any:
        return result(*[kind] * arity) if kind in (a, b) else None

    type_callable(operation)(lambda _: typer)
    lower_builtin(operation, *[kind] * arity)(lambda _, builder, __, values: emit(builder, *values))


def _llvm(name: str) -> Callable[[Any, Any], Any]:
    def emit(builder: Any, x: Any) -> Any:
        suffix = f"v{WIDTH}f64" if x.type == DOUBLES else "f64"
        signature = ir.FunctionType(x.type, [x.type])
        function = builder.module.declare_intrinsic(f"llvm.{name}.{suffix}", fnty=signature)
        return builder.call(function, [x])

    return emit


def _comparison(symbol: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


for _name, _emit in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _form in (_name, f"i{_name}"):
        _define(getattr(operator, _form), LANES, 2, LANES, getattr(ir.IRBuilder, _emit))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), LANES, 2, MASK, _comparison(_symbol))
_define(operator.neg, LANES, 1, LANES, ir.IRBuilder.fneg)
_define(abs, LANES, 1, LANES, _llvm("fabs"))
_define(operator.and_, MASK, 2, MASK, ir.IRBuilder.and_)
_define(operator.or_, MASK, 2, MASK, ir.IRBuilder.or_)


def elementwise(emit: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """A function of one float or of lanes, from the LLVM instructions that compute it."""

    def define(_: Any, x: Any) -> Any:
        kind = LANES if x == LANES else types.float64
        return kind(kind), lambda _, builder, __, values: emit(builder, values[0])

    return intrinsic(define)


# IEEE 754 fixes these to the bit, whether an instruction or a library computes them.
sqrt = elementwise(_llvm("sqrt"))
floor = elementwise(_llvm("floor"))
nearest = elementwise(_llvm("rint"))


@intrinsic
def where(_: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    """Choose without branching."""
    kind = LANES if condition == MASK or LANES in (then, otherwise) else types.float64
    return kind(condition, kind, kind), lambda _, builder, __, values: builder.select(*values)


@inline
def blend(mask: Any, kept: Lanes, other: Lanes) -> Lanes:
    """`where`, for a result that is stored over `kept`.

    Adding zero stops LLVM from making that a masked store, which is very slow on AMD processors.
    """
    return where(mask, kept, other) + 0.0


@intrinsic
def in_all_lanes(_: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("==", bits, bits.type(2**WIDTH - 1))

    return types.boolean(MASK), emit


@intrinsic
def as_mask(_: Any, bits: Any) -> Any:
    """An integer's lowest eight bits."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(builder.trunc(values[0], ir.IntType(WIDTH)), _BITS)

    return MASK(types.int64), emit


@intrinsic
def lane_numbers(_: Any) -> Any:
    """0, 1, ..., 7."""
    return LANES(), lambda *_: DOUBLES([float(number) for number in range(WIDTH)])


@intrinsic
def zero(_: Any) -> Any:
    """0 in every lane. A plain 0.0 will do, unless the sum that it starts is later compared."""
    return LANES(), lambda *_: DOUBLES([0.0] * WIDTH)


@intrinsic
def lane_sum(_: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms = values[0]
        while half := terms.type.count // 2:
            halves = (_shuffle(builder, terms, terms, [*range(k, k + half)]) for k in (0, half))
            terms = builder.fadd(*halves)
        return builder.extract_element(terms, _INDEX(0))

    return types.float64(LANES), emit


def _view(dimensions: int) -> Callable[..., Any]:
    def define(_: Any, array: Any) -> Any:
        kind = types.Array(LANES, dimensions or array.ndim, "C", aligned=False)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            data, shape = data_and_shape(context, builder, array, values[0])
            shape[-1] = builder.udiv(shape[-1], shape[-1].type(WIDTH))
            data = builder.bitcast(data, DOUBLES.as_pointer())
            return make_view(context, builder, kind, data, shape[: kind.ndim])

        return kind(array), emit

    return intrinsic(define)


as_lanes = _view(0)  # An array from `lane_zeros`, with each eight of a row as one element.
as_block = _view(1)  # An (n, 8) matrix as n elements.


@intrinsic
def transpose(_: Any, source: Any, row: Any, column: Any, block: Any) -> Any:
    """Turn eight rows of `source[:, column]` into `block[8 * column : 8 * column + 8]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data, (_, stride) = data_and_shape(context, builder, source, values[0])
        first = builder.gep(data, [builder.add(builder.mul(values[1], stride), values[2])])
        steps = (builder.mul(stride, stride.type(k)) for k in range(WIDTH))
        rows = [builder.load(builder.gep(first, [step]), align=8) for step in steps]
        for step in (1, 2, 4):  # Swap the off-diagonal squares of each size.
            low = [k - step + WIDTH if k & step else k for k in range(WIDTH)]
            for k in (k for k in range(WIDTH) if not k & step):
                pair = rows[k], rows[k + step]
                rows[k] = _shuffle(builder, *pair, low)
                rows[k + step] = _shuffle(builder, *pair, [index + step for index in low])
        data, _ = data_and_shape(context, builder, block, values[3])
        first = builder.gep(data, [builder.mul(values[2], stride.type(WIDTH))])
        for k in range(WIDTH):
            builder.store(rows[k], builder.gep(first, [_INDEX(k)]), align=8)

    return types.none(source, types.int64, types.int64, block), emit
