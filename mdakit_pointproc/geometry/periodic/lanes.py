"""The innermost test of the neighbour search, on eight atoms at once.

numba vectorises only long loops, and a row of cells holds a handful of atoms. So this one step
is written in LLVM's vector types, which it maps onto whatever the processor has.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic

LANES = 8


@intrinsic
def near_brick(_: Any, xyz: Any, place: Any, centre: Any, half: Any, limit: Any) -> Any:
    """Return a bit for each of `LANES` atoms from `place` on, set if it is near a brick.

    `xyz` holds rows of x, y and z, which must reach that far. The brick has a `centre` and `half`
    widths, and `limit` is the square of the greatest distance from it.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows, start, centres, halves, square = arguments
        vector = ir.VectorType(ir.DoubleType(), LANES)
        zeros, first_lane = vector(None), ir.VectorType(ir.IntType(32), LANES)(None)

        def spread(number: Any) -> Any:
            one = builder.insert_element(zeros, number, ir.IntType(32)(0))
            return builder.shuffle_vector(one, zeros, first_lane)

        def larger(one: Any, other: Any) -> Any:
            return builder.select(builder.fcmp_ordered(">", one, other), one, other)

        table, total = context.make_array(signature.args[0])(context, builder, rows), zeros
        length = builder.extract_value(table.shape, 1)
        for axis in range(3):
            index = builder.add(builder.mul(length, length.type(axis)), start)
            address = builder.bitcast(builder.gep(table.data, [index]), vector.as_pointer())
            middle, width = (spread(builder.extract_value(v, axis)) for v in (centres, halves))
            offset = builder.fsub(builder.load(address, align=8), middle)
            gap = larger(builder.fsub(larger(offset, builder.fsub(zeros, offset)), width), zeros)
            total = builder.fadd(total, builder.fmul(gap, gap))
        near = builder.fcmp_ordered("<=", total, spread(square))
        return builder.zext(builder.bitcast(near, ir.IntType(LANES)), ir.IntType(64))

    triple = types.UniTuple(types.float64, 3)
    return types.int64(types.float64[:, ::1], types.int64, triple, triple, types.float64), build


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """Return the place of the lowest bit that is set."""

    def build(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), build
