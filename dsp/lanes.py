"""A numba value that holds one row of LANES complex64 numbers, and works on them all at once.

numba will not vectorise an FFT butterfly by itself, as it cannot prove that the rows do not overlap. These are plain
LLVM vectors, so they compile to NEON as they do to SSE or AVX. They exist only inside kernels, and check no bounds.
+, − and × work part by part, real with real and imaginary with imaginary; a float32 stands for a row full of it.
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

_VECTOR = ir.VectorType(ir.FloatType(), 2 * LANES)  # re, im, re, im
_PAIR = ir.DoubleType()  # moves one complex64 as a whole
_PAIRS = ir.VectorType(_PAIR, LANES)
_STARTS = types.UniTuple(types.uintp, LANES)


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, vector: Any) -> None:
        super().__init__(name)
        self.vector = vector


register_model(VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))
ROW = VectorType("Row", _VECTOR)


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


def _address(element: Any, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Of item `arguments[1]` in the array `arguments[0]`, read as an array of `element`."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, element.as_pointer()), [arguments[1]])


def loader(kind: VectorType) -> Any:
    """Makes load(table, index), for a C-ordered array with LANES columns."""

    def load(_typing: Any, table: Any, index: Any) -> Any:
        return kind(table, types.intp), lambda *call: call[1].load(_address(kind.vector, *call), align=4)

    return intrinsic(load)


def storer(kind: VectorType) -> Any:
    """Makes store(table, index, value)."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(kind.vector, context, builder, signature, arguments), align=4)

    def store(_typing: Any, table: Any, index: Any, value: Any) -> Any:
        return types.void(table, types.intp, kind), build

    return intrinsic(store)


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


def _load_repeated(_typing: Any, samples: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pair = builder.load(_address(_PAIR, context, builder, signature, arguments), align=4)
        return builder.bitcast(_repeat(builder, pair, _PAIRS), _VECTOR)

    return ROW(samples, types.intp), build


def _load_starts(_typing: Any, starts: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context.get_value_type(_STARTS), context, builder, signature, arguments))

    return _STARTS(starts, types.intp), build


def _load_two_across(_typing: Any, samples: Any, offset: Any, starts: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, two = _address(_PAIR, context, builder, signature, arguments), ir.VectorType(_PAIR, 2).as_pointer()
        places = cgutils.unpack_tuple(builder, arguments[2])
        parts = [builder.load(builder.bitcast(builder.gep(source, [place]), two), align=4) for place in places]
        parts = parts[0::2] + parts[1::2]  # so that no sample has to cross from one 128 bits to another
        while len(parts) > 2:
            ends = zip(parts[0::2], parts[1::2], strict=True)
            parts = [shuffle(builder, left, range(2 * left.type.count), right) for left, right in ends]
        orders = ([lane // 2 * 2 + lane % 2 * LANES + later for lane in range(LANES)] for later in (0, 1))
        rows = [builder.bitcast(shuffle(builder, parts[0], order, parts[1]), _VECTOR) for order in orders]
        return context.make_tuple(builder, signature.return_type, rows)

    return types.UniTuple(ROW, 2)(samples, types.intp, _STARTS), build


def _swap_parts(_typing: Any, row: Any) -> Any:
    return ROW(ROW), lambda _context, builder, _signature, rows: shuffle(builder, rows[0], _SWAPPED)


_SWAPPED = [n ^ 1 for n in range(2 * LANES)]

define_arithmetic(ROW)
load_row, store_row = loader(ROW), storer(ROW)
load_repeated = intrinsic(_load_repeated)  # load_repeated(samples, n): samples[n] in every column
load_starts = intrinsic(_load_starts)  # load_starts(table, index): a row of uintp, held in registers
load_two_across = intrinsic(_load_two_across)  # (samples, n, starts): samples[starts + n] and samples[starts + n + 1]
swap_parts = intrinsic(_swap_parts)  # the real parts with the imaginary ones
