"""Weighted sums of short rows, held in vector registers, which numba's loops would keep in memory."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WIDTH = 48  # room for the 45 harmonics of order 8


def aligned(array: np.ndarray) -> np.ndarray:
    """A C-ordered copy that starts at a cache line, so that no vector straddles two."""
    room = np.empty(array.nbytes + 64, np.uint8)
    copy = room[-room.ctypes.data % 64 :][: array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


@intrinsic
def add_rows(context: Any, total: Any, rows: Any, weights: Any, count: Any) -> Any:
    """``total += weights[:count] @ rows[:count]``, in float32. Nothing is bounds-checked.

    ``total`` is (WIDTH,) and ``rows`` is (n, WIDTH). All arrays are C-ordered.
    """
    return types.void(total, rows, weights, types.int64), _generate


@intrinsic
def add_chosen_rows(context: Any, total: Any, rows: Any, weights: Any, count: Any, chosen: Any) -> Any:
    """``total += weights[:count] @ rows[chosen[:count]]``, as ``add_rows``. ``chosen`` is int64."""
    return types.void(total, rows, weights, types.int64, chosen), _generate


def _generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    total, rows, weights, *chosen = (
        target.make_array(kind)(target, builder, value).data
        for kind, value in zip(signature.args, arguments, strict=True)
        if isinstance(kind, types.Array)
    )
    vector = ir.VectorType(ir.FloatType(), WIDTH)
    first = ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH)
    out = builder.bitcast(total, vector.as_pointer())
    running = cgutils.alloca_once_value(builder, builder.load(out, align=4))
    with cgutils.for_range(builder, arguments[3]) as loop:
        row = builder.load(builder.gep(chosen[0], [loop.index])) if chosen else loop.index
        place = builder.bitcast(builder.gep(rows, [builder.mul(row, row.type(WIDTH))]), vector.as_pointer())
        weight = builder.load(builder.gep(weights, [loop.index]))
        single = builder.insert_element(vector(ir.Undefined), weight, ir.IntType(32)(0))
        term = builder.fmul(builder.shuffle_vector(single, single, first), builder.load(place, align=4))
        builder.store(builder.fadd(builder.load(running), term), running)
    builder.store(builder.load(running), out, align=4)
    return target.get_dummy_value()
