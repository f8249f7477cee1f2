"""A numba value that holds one row of LANES complex64 numbers, and adds, subtracts and scales them all at once.

numba will not vectorise an FFT butterfly by itself, as it cannot prove that the rows do not overlap. These are plain
LLVM vectors, so they compile to NEON as they do to SSE or AVX. They exist only inside kernels, and check no bounds.
"""

import operator
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

_VECTOR = ir.VectorType(ir.FloatType(), 2 * LANES)  # re, im, re, im
_PAIR = ir.DoubleType()  # moves one complex64 as a whole
FUSED = ("contract",)


class _RowType(types.Type):  # type: ignore[misc]
    pass


ROW = _RowType("Row")
register_model(_RowType)(lambda manager, row_type: models.PrimitiveModel(manager, row_type, _VECTOR))


def vector_address(vector: Any, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [arguments[1]])


def _load(_typing: Any, rows: Any, index: Any) -> Any:
    return ROW(rows, types.intp), lambda *call: call[1].load(vector_address(_VECTOR, *call), align=4)


def _store(_typing: Any, rows: Any, index: Any, row: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], vector_address(_VECTOR, context, builder, signature, arguments), align=4)

    return types.void(rows, types.intp, ROW), build


def _load_across(_typing: Any, samples: Any, starts: Any, offset: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, places = (context.make_array(signature.args[n])(context, builder, arguments[n]).data for n in (0, 1))
        source = builder.gep(builder.bitcast(source, _PAIR.as_pointer()), [arguments[2]])
        row = ir.VectorType(_PAIR, LANES)(None)
        for lane in map(cgutils.int32_t, range(LANES)):
            pair = builder.load(builder.gep(source, [builder.load(builder.gep(places, [lane]))]), align=4)
            row = builder.insert_element(row, pair, lane)
        return builder.bitcast(row, _VECTOR)

    return ROW(samples, starts, types.intp), build


load_across = intrinsic(_load_across)  # load_across(samples, starts, n) is samples[starts + n], from a flat array
load_row = intrinsic(_load)  # load_row(rows, index), from a C-ordered complex64 array with LANES columns
store_row = intrinsic(_store)  # store_row(rows, index, row)


def shuffle(builder: Any, vector: Any, order: Sequence[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), list(order)))


def repeat(builder: Any, value: Any, vector: Any = _VECTOR) -> Any:
    return shuffle(builder, builder.insert_element(vector(None), value, cgutils.int32_t(0)), [0] * vector.count)


def _add(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.fadd(*arguments, flags=FUSED)


def _subtract(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.fsub(*arguments, flags=FUSED)


def _scale(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.fmul(arguments[0], repeat(builder, arguments[1]), flags=FUSED)


def _times_j(builder: Any, row: Any) -> Any:
    return builder.fmul(shuffle(builder, row, [n ^ 1 for n in range(2 * LANES)]), _VECTOR([-1.0, 1.0] * LANES))


def _rotate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row, factor = arguments[0], context.make_complex(builder, types.complex64, arguments[1])
    real = _scale(context, builder, signature, (row, factor.real))
    imaginary = _scale(context, builder, signature, (_times_j(builder, row), factor.imag))
    return _add(context, builder, signature, (real, imaginary))


def _turn(_typing: Any, row: Any) -> Any:
    return ROW(ROW), lambda _context, builder, _signature, arguments: _times_j(builder, arguments[0])


times_j = intrinsic(_turn)


def _define(operation: Any, other: Any, build: Any) -> None:
    type_callable(operation)(lambda _context: lambda left, right: ROW if (left, right) == (ROW, other) else None)
    lower_builtin(operation, ROW, other)(build)


_define(operator.add, ROW, _add)
_define(operator.sub, ROW, _subtract)
_define(operator.mul, types.float32, _scale)
_define(operator.mul, types.complex64, _rotate)
