"""Rows whose columns each come from a different place in a complex64 array.

Two samples are read from every place at once, and the shuffles are so chosen that none crosses from one 128 bits to
another. That halves the instructions that single samples would take.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dsp.lanes import LANES, ROW, SPLIT_ROW, address, shuffle

_STARTS = types.UniTuple(types.uintp, LANES)
_SAMPLE, _TWO_SAMPLES = ir.DoubleType(), ir.VectorType(ir.FloatType(), 4)
_LOW_HALVES, _HIGH_HALVES = (0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15)
_EVEN_PARTS, _ODD_PARTS = (0, 2, 8, 10, 4, 6, 12, 14), (1, 3, 9, 11, 5, 7, 13, 15)
_COLUMNS = {ROW: ((0, 2), (1, 3), (4, 6), (5, 7)), SPLIT_ROW: ((0, 4), (1, 5), (2, 6), (3, 7))}


def _load_starts(_typing: Any, starts: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(address(context.get_value_type(_STARTS), context, builder, starts, *arguments))

    return _STARTS(starts, types.intp), build


def _gatherer(kind: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = address(_SAMPLE, context, builder, signature.args[0], *arguments[:2])
        places = (builder.gep(source, [start]) for start in cgutils.unpack_tuple(builder, arguments[2]))
        read = [builder.load(builder.bitcast(place, _TWO_SAMPLES.as_pointer()), align=4) for place in places]
        a, b, c, d = (shuffle(builder, read[low], range(LANES), read[high]) for low, high in _COLUMNS[kind])
        rows = []
        for halves in (_LOW_HALVES, _HIGH_HALVES):
            left, right = shuffle(builder, a, halves, b), shuffle(builder, c, halves, d)
            if kind == SPLIT_ROW:
                left, right = (shuffle(builder, left, parts, right) for parts in (_EVEN_PARTS, _ODD_PARTS))
            rows.append(shuffle(builder, left, range(2 * LANES), right))
        return context.make_tuple(builder, signature.return_type, rows)

    def gather(_typing: Any, samples: Any, offset: Any, starts: Any) -> Any:
        return types.UniTuple(kind, 2)(samples, types.intp, _STARTS), build

    return intrinsic(gather)


load_starts = intrinsic(_load_starts)  # load_starts(table, index): a row of uintp, held in registers
load_two_across = _gatherer(ROW)  # (samples, n, starts): samples[starts + n] and samples[starts + n + 1]
load_two_split = _gatherer(SPLIT_ROW)
