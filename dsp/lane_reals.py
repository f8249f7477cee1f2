"""A numba value that holds LANES float32 numbers, one for each column of a row, with the arithmetic of a number.

It has + − × ÷, max and np.sqrt, also against a float32, so a kernel written for one number runs on LANES of them.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from dsp.lanes import LANES, SPLIT_ROW, VectorType, define, define_arithmetic, loader, shuffle, store_row

Reals = Any  # in kernels' annotations

_LEAST_POWER = 2.0**-86  # −259 dB: keeps silence from turning into denormals, which are slow
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_REALS = VectorType("Reals", _VECTOR)


def _zeros(_typing: Any) -> Any:
    return _REALS(), lambda *_call: _VECTOR([0.0] * LANES)


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    shape = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, arguments, fastmath=("fast",))


def _power(_typing: Any, row: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        power = _VECTOR([_LEAST_POWER] * LANES)
        for part in (0, 1):
            order = [part * LANES + n if row == SPLIT_ROW else 2 * n + part for n in range(LANES)]
            values = shuffle(builder, arguments[0], order)
            power = _call(builder, "fmuladd", values, values, power)
        return power

    return _REALS(row), build


def _as_split_row(_typing: Any, reals: Any) -> Any:
    return SPLIT_ROW(_REALS), lambda _context, builder, _signature, one: shuffle(builder, one[0], [*range(LANES)] * 2)


def _parts(_typing: Any, row: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        halves = [shuffle(builder, arguments[0], range(start, start + LANES)) for start in (0, LANES)]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(_REALS, 2)(SPLIT_ROW), build


def _any_above(_typing: Any, left: Any, right: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return cgutils.is_true(builder, builder.bitcast(builder.fcmp_ordered(">", *arguments), ir.IntType(LANES)))

    return types.boolean(_REALS, _REALS), build


def _root(_typing: Any, reals: Any) -> Any:
    return _REALS(_REALS), lambda _context, builder, _signature, arguments: _call(builder, "sqrt", *arguments)


def _larger(a: Reals, b: Reals) -> Reals:
    """Only a name to hang the vector form of `max` on."""


define_arithmetic(_REALS)
define(_REALS, operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
define(_REALS, _larger, lambda builder, a, b: _call(builder, "maxnum", a, b))
_square_root = intrinsic(_root)
overload(max)(lambda a, b: (lambda a, b: _larger(a, b)) if _REALS in (a, b) else None)
overload(np.sqrt)(lambda x: (lambda x: _square_root(x)) if x == _REALS else None)

load_reals, store_reals = loader(lambda _table: _REALS), store_row
in_both_parts = intrinsic(_as_split_row)  # to scale each column of a split row
parts_of = intrinsic(_parts)  # a split row's real parts, and its imaginary ones
zero_reals = intrinsic(_zeros)
row_power = intrinsic(_power)  # re² + im² of each column
any_above = intrinsic(_any_above)  # any_above(left, right): whether left > right in any column
