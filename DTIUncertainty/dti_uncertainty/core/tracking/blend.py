"""Trilinear interpolation of eight channels at once, in vector instructions that numba would not choose."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

CHANNELS = 8


@intrinsic
def blend(context: Any, table: Any, cell: Any, row: Any, layer: Any, fi: Any, fj: Any, fk: Any) -> Any:
    """Blend the eight rows of a C-ordered float32 (voxels, 8) table that surround a point.

    ``cell`` is the lowest corner's row; ``layer``, ``row`` and 1 step along i, j and k; ``fi``, ``fj`` and
    ``fk`` are the fractions. Returns a tuple of eight values. Nothing is bounds-checked.
    """
    result = types.UniTuple(types.float32, CHANNELS)
    signature = result(table, *[types.int64] * 3, *[types.float32] * 3)

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, cell, row, layer, *fractions = arguments
        vector = ir.VectorType(ir.FloatType(), CHANNELS)
        data = target.make_array(signature.args[0])(target, builder, array).data
        rows = builder.bitcast(data, vector.as_pointer())
        corners = [cell]
        for stride in (layer, row, ir.IntType(64)(1)):
            corners = [c for corner in corners for c in (corner, builder.add(corner, stride))]
        values = [builder.load(builder.gep(rows, [corner]), align=4) for corner in corners]
        first = ir.VectorType(ir.IntType(32), CHANNELS)([0] * CHANNELS)
        for fraction in reversed(fractions):
            single = builder.insert_element(vector(ir.Undefined), fraction, ir.IntType(32)(0))
            weight = builder.shuffle_vector(single, single, first)
            values = [
                builder.fadd(low, builder.fmul(weight, builder.fsub(high, low)))
                for low, high in zip(values[::2], values[1::2], strict=True)
            ]
        channels = [builder.extract_element(values[0], ir.IntType(32)(c)) for c in range(CHANNELS)]
        return target.make_tuple(builder, result, channels)

    return signature, generate
