"""numba values that hold a row of LANES complex numbers, and work on them all at once.

numba will not vectorise an FFT butterfly by itself, as it cannot prove that the rows do not overlap. These are plain
LLVM vectors, so they compile to NEON as they do to SSE or AVX. They exist only inside kernels, and check no bounds.

A row from a complex64 array is re, im, re, im. One from a float32 array is split: the real parts, then the imaginary
ones, which needs no shuffles to turn. +, − and × work part by part; a float32 stands for a row full of it.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from dsp.kernel import Function

LANES = 8
_FUSED = ("contract",)

_VECTOR = ir.VectorType(ir.FloatType(), 2 * LANES)
_PAIR = ir.DoubleType()  # moves one complex64 as a whole
_PAIRS = ir.VectorType(_PAIR, LANES)
_FACTOR = ir.ArrayType(ir.FloatType(), 4)  # c, c, −s, s
_SWAPPED = [n ^ 1 for n in range(2 * LANES)]


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, vector: Any) -> None:
        super().__init__(name)
        self.vector = vector


register_model(VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))
ROW, SPLIT_ROW = VectorType("Row", _VECTOR), VectorType("SplitRow", _VECTOR)


def inner_kernel(function: Function) -> Function:
    """A kernel that only other kernels call, and that allocates nothing.

    It compiles quicker for having no Python wrapper, and counts no references, over which threads would contend.
    """
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(fastmath=True, error_model="numpy", **options)(function))


def shuffle(builder: Any, left: Any, order: Sequence[int], right: Any = None) -> Any:
    """Picks from the two vectors laid end to end."""
    return builder.shuffle_vector(left, right or left, ir.VectorType(ir.IntType(32), len(order))(list(order)))


def _repeat(builder: Any, value: Any, vector: Any) -> Any:
    return shuffle(builder, builder.insert_element(vector(None), value, cgutils.int32_t(0)), [0] * vector.count)


def address(element: Any, context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    """Of an item in the array, read as an array of `element`."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, element.as_pointer()), [index])


def loader(kind_of: Callable[[Any], VectorType]) -> Any:
    """Makes load(table, index), for a C-ordered array with LANES columns."""

    def load(_typing: Any, table: Any, index: Any) -> Any:
        kind = kind_of(table)

        def build(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.load(address(kind.vector, context, builder, table, *arguments), align=4)

        return kind(table, types.intp), build

    return intrinsic(load)


def _store(_typing: Any, table: Any, index: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], address(value.vector, context, builder, table, *arguments[:2]), align=4)

    return types.void(table, types.intp, value), build


def define(kind: VectorType, operation: Any, build: Callable[[Any, Any, Any], Any]) -> None:
    """Gives `operation` a meaning on two vectors, or on one and a float32."""

    def lower(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = kind.vector
        return build(builder, *(each if each.type == vector else _repeat(builder, each, vector) for each in arguments))

    pairs = (kind, kind), (kind, types.float32), (types.float32, kind)
    type_callable(operation)(lambda _context: lambda a, b: kind if (a, b) in pairs else None)
    for pair in pairs:
        lower_builtin(operation, *pair)(lower)


def define_arithmetic(kind: VectorType) -> None:
    define(kind, operator.add, lambda builder, a, b: builder.fadd(a, b, flags=_FUSED))
    define(kind, operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FUSED))
    define(kind, operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FUSED))


def _times_j(_typing: Any, row: Any) -> Any:
    return row(row), lambda _context, builder, _signature, arguments: _turned(builder, row, arguments[0])


def _turned(builder: Any, kind: VectorType, row: Any) -> Any:
    if kind == SPLIT_ROW:
        return shuffle(builder, builder.fneg(row), range(LANES, 3 * LANES), row)
    return builder.fmul(shuffle(builder, row, _SWAPPED), _VECTOR([-1.0, 1.0] * LANES), flags=_FUSED)


def _rotated(_typing: Any, row: Any, factors: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first = address(_FACTOR, context, builder, factors, *arguments[1:])
        if row == SPLIT_ROW:
            parts = (builder.load(cgutils.gep_inbounds(builder, first, 0, n)) for n in (0, 3))
            cosine, sine = (_repeat(builder, part, _VECTOR) for part in parts)
            other = _turned(builder, row, arguments[0])
        else:  # the sign comes with the sines
            pairs = (builder.load(cgutils.gep(builder, builder.bitcast(first, _PAIR.as_pointer()), n)) for n in (0, 1))
            cosine, sine = (builder.bitcast(_repeat(builder, pair, _PAIRS), _VECTOR) for pair in pairs)
            other = shuffle(builder, arguments[0], _SWAPPED)
        products = builder.fmul(arguments[0], cosine, flags=_FUSED), builder.fmul(other, sine, flags=_FUSED)
        return builder.fadd(*products, flags=_FUSED)

    return row(row, factors, types.intp), build


define_arithmetic(ROW)
define_arithmetic(SPLIT_ROW)
load_row = loader(lambda rows: ROW if rows.dtype == types.complex64 else SPLIT_ROW)
store_row = intrinsic(_store)  # store_row(rows, index, row)
times_j = intrinsic(_times_j)
rotated = intrinsic(_rotated)  # rotated(row, factors, n): times the n-th of `lane_fft.as_factors`
