"""A numba value that holds LANES float32 numbers, one for each column of a row, with the arithmetic of a number.

It has + − × ÷, max and np.sqrt, also against a float32, so a kernel written for one number runs on LANES of them.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, overload, register_model, type_callable

from dsp.lanes import FUSED, LANES, ROW, repeat, shuffle, vector_address

Reals = Any  # in kernels' annotations

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _RealsType(types.Type):  # type: ignore[misc]
    pass


_REALS = _RealsType("Reals")
register_model(_RealsType)(lambda manager, reals_type: models.PrimitiveModel(manager, reals_type, _VECTOR))


def _load(_typing: Any, table: Any, index: Any) -> Any:
    return _REALS(table, types.intp), lambda *call: call[1].load(vector_address(_VECTOR, *call), align=4)


def _store(_typing: Any, table: Any, index: Any, reals: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], vector_address(_VECTOR, context, builder, signature, arguments), align=4)

    return types.void(table, types.intp, _REALS), build


def _zeros(_typing: Any) -> Any:
    return _REALS(), lambda *_call: _VECTOR([0.0] * LANES)


def _power(_typing: Any, row: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        real, imaginary = (shuffle(builder, arguments[0], range(part, 2 * LANES, 2)) for part in (0, 1))
        squares = (builder.fmul(part, part, flags=FUSED) for part in (real, imaginary))
        return builder.fadd(*squares, flags=FUSED)

    return _REALS(ROW), build


def _weigh(_typing: Any, row: Any, gains: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.fmul(
            arguments[0], shuffle(builder, arguments[1], [n // 2 for n in range(2 * LANES)]), flags=FUSED
        )

    return ROW(ROW, _REALS), build


def _any_above(_typing: Any, left: Any, right: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return cgutils.is_true(builder, builder.bitcast(builder.fcmp_ordered(">", *arguments), ir.IntType(LANES)))

    return types.boolean(_REALS, _REALS), build


def _root(_typing: Any, reals: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        shape = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, f"llvm.sqrt.v{LANES}f32"), arguments)

    return _REALS(_REALS), build


load_reals = intrinsic(_load)  # load_reals(table, index), from a C-ordered float32 array with LANES columns
store_reals = intrinsic(_store)  # store_reals(table, index, reals)
zero_reals = intrinsic(_zeros)
row_power = intrinsic(_power)  # re² + im² of each column
weigh_row = intrinsic(_weigh)  # weigh_row(row, gains): each column times its own gain
any_above = intrinsic(_any_above)  # any_above(left, right): whether left > right in any column
root = intrinsic(_root)
overload(np.sqrt)(lambda x: (lambda x: root(x)) if x == _REALS else None)


def _larger(a: Reals, b: Reals) -> Reals:
    """Only a name to hang the vector form of `max` on."""


def _define(operation: Any, build: Any) -> None:
    def lower(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return build(builder, *(each if each.type == _VECTOR else repeat(builder, each, _VECTOR) for each in arguments))

    pairs = (_REALS, _REALS), (_REALS, types.float32), (types.float32, _REALS)
    type_callable(operation)(lambda _context: lambda a, b: _REALS if (a, b) in pairs else None)
    for pair in pairs:
        lower_builtin(operation, *pair)(lower)


_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=FUSED))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=FUSED))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=FUSED))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define(_larger, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
overload(max)(lambda a, b: (lambda a, b: _larger(a, b)) if _REALS in (a, b) else None)
