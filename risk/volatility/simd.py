"""A vector of eight numbers ("lanes") that kernels add and multiply in one instruction.

numba vectorises loops over arrays, but not a recursion that keeps its state in registers. This
type lets a kernel say so itself, which makes the GARCH likelihood about five times as fast. LLVM
maps it to the widest instructions that the processor has. It exists only inside kernels.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    pass


class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)  # type: ignore[no-untyped-call]


_LANES = _LanesType("Lanes")
register_model(_LanesType)(_LanesModel)


def _operation(result: Any, emit: Callable[..., Any], ternary: bool = False) -> Any:
    """Make a numba vector operation of two or three arguments from a writer of LLVM code.

    The writer is called as `emit(builder, *arguments)`.

    A number is repeated across the lanes, and an array becomes a pointer to groups of lanes.
    """

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = []
        for kind, value in zip(signature.args, arguments, strict=True):
            if isinstance(kind, types.Array):
                data = context.make_array(kind)(context, builder, value).data
                value = builder.bitcast(data, _VECTOR.as_pointer())
            elif isinstance(kind, types.Float):
                first = builder.insert_element(_VECTOR(None), value, _INDEX(0))
                value = builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))
            operands.append(value)
        return emit(builder, *operands)

    def declare(typing_context: Any, first: Any, second: Any) -> Any:
        return result(first, second), lower

    def declare_three(typing_context: Any, first: Any, second: Any, third: Any) -> Any:
        return result(first, second, third), lower

    return intrinsic(declare_three if ternary else declare)


def _arithmetic(symbol: Any, instruction: str) -> None:
    function = _operation(_LANES, lambda builder, a, b: getattr(builder, instruction)(a, b))

    def choose(a, b):  # type: ignore[no-untyped-def]  # numba wants the same signature twice
        if _LANES in (a, b) and {a, b} <= {_LANES, types.float64}:
            return lambda a, b: function(a, b)
        return None

    overload(symbol)(choose)


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
_arithmetic(operator.truediv, "fdiv")

#: `minimum(a, b)`: lane by lane.
minimum = _operation(_LANES, lambda ir_, a, b: ir_.select(ir_.fcmp_ordered("<", a, b), a, b))
#: `maximum(a, b)`: likewise. Both give b where a is NaN.
maximum = _operation(_LANES, lambda ir_, a, b: ir_.select(ir_.fcmp_ordered(">", a, b), a, b))
#: `load(array, row)`: a row of a contiguous array, taken as `WIDTH` wide.
load = _operation(_LANES, lambda ir_, rows, row: ir_.load(ir_.gep(rows, [row]), align=8))
#: `lane(lanes, k)`: the k-th number.
lane = _operation(types.float64, lambda ir_, lanes, k: ir_.extract_element(lanes, k))


def _fuse(builder: Any, *operands: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    name = f"llvm.fma.v{WIDTH}f64"
    return builder.call(builder.module.declare_intrinsic(name, (), signature), operands)


#: `fma(a, b, c)`: a b + c in one instruction, rounded once on every processor.
fma = _operation(_LANES, _fuse, ternary=True)


def _fold(builder: Any, lanes: Any, start: Any) -> Any:
    for half in (4, 2, 1):
        order = ir.VectorType(_INDEX, WIDTH)([(k + half) % WIDTH for k in range(WIDTH)])
        lanes = builder.fadd(lanes, builder.shuffle_vector(lanes, lanes, order))
    return builder.extract_element(builder.fadd(lanes, start), _INDEX(0))


#: `add_up(lanes, start)`: their sum, plus a number.
add_up = _operation(types.float64, _fold)


def _load_from(builder: Any, values: Any, first: Any) -> Any:
    place = builder.gep(builder.bitcast(values, ir.DoubleType().as_pointer()), [first])
    return builder.load(builder.bitcast(place, _VECTOR.as_pointer()), align=8)


def _store(builder: Any, rows: Any, row: Any, lanes: Any) -> Any:
    builder.store(lanes, builder.gep(rows, [row]), align=8)
    return lanes


def _sign(builder: Any, lanes: Any, size: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", lanes, _VECTOR(None)), builder.fneg(size), size)


#: `load_from(array, first)`: `WIDTH` numbers, from any place in a contiguous array.
load_from = _operation(_LANES, _load_from)
#: `store(array, row, lanes)`: the reverse of `load`.
store = _operation(_LANES, _store, ternary=True)
#: `signed(lanes, size)`: minus `size` where the lane is negative, and `size` elsewhere.
signed = _operation(_LANES, _sign)
