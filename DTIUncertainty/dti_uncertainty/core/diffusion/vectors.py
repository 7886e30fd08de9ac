"""Sixteen float32 numbers as one value of a kernel, held in vector registers.

Numba's own loops would keep such values in memory. Vectors take ``+``, ``-``, ``*`` and ``/``. All places of
a vector go through the same instructions, so a result does not depend on its place or on its neighbours.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ..jit import inner

WIDTH = 16
BLOCK = 6  # rows of a product that are summed at once: as many as fit the registers of AVX2
_FLOATS, _INDEX = ir.VectorType(ir.FloatType(), WIDTH), ir.IntType(32)


class _VectorType(types.Type):
    """What numba calls such a value."""


_VECTOR = _VectorType("Float32x16")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _define(operation: Callable[..., Any], instruction: str) -> None:
    type_callable(operation)(lambda context: lambda a, b: _VECTOR if a == b == _VECTOR else None)
    lower_builtin(operation, _VectorType, _VectorType)(
        lambda target, builder, signature, values: getattr(builder, instruction)(*values, flags=["contract"])
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _shuffle(builder: Any, vector: Any, places: Sequence[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, WIDTH)(list(places)))


def _address(target: Any, builder: Any, signature: Any, values: Any) -> Any:
    start = target.make_array(signature.args[0])(target, builder, values[0]).data
    return builder.gep(builder.bitcast(start, _FLOATS.as_pointer()), [values[1]])


@intrinsic
def load(context: Any, array: Any, row: Any) -> Any:
    """Return a row of a C-ordered float32 array, taken as (n, WIDTH). Nothing is bounds-checked."""
    return _VECTOR(array, types.int64), lambda *call: call[1].load(_address(*call), align=4)


@intrinsic
def store(context: Any, array: Any, row: Any, vector: Any) -> Any:
    """Write the row that ``load`` reads."""

    def generate(target: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(target, builder, signature, values), align=4)
        return target.get_dummy_value()

    return types.void(array, types.int64, _VECTOR), generate


@intrinsic
def filled(context: Any, number: Any) -> Any:
    """Return a vector with this number in every place."""

    def generate(target: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_FLOATS(ir.Undefined), values[0], _INDEX(0))
        return _shuffle(builder, first, [0] * WIDTH)

    return _VECTOR(types.float32), generate


@intrinsic
def element(context: Any, vector: Any, place: Any) -> Any:
    """Return the number in one place."""
    return types.float32(_VECTOR, types.int64), lambda _, builder, __, v: builder.extract_element(*v)


@intrinsic
def where_less(context: Any, a: Any, b: Any, chosen: Any, otherwise: Any) -> Any:
    """Return ``chosen`` in the places where ``a < b``, and ``otherwise`` in the rest."""

    def generate(target: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *values[:2]), *values[2:])

    return _VECTOR(*[_VECTOR] * 4), generate


@intrinsic
def larger(context: Any, a: Any, b: Any) -> Any:
    """Return the larger number of each place, or that of ``b`` where either is NaN."""

    def generate(target: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *values), *values)

    return _VECTOR(_VECTOR, _VECTOR), generate


@intrinsic
def any_less(context: Any, a: Any, b: Any) -> Any:
    """Return whether ``a < b`` in any place."""

    def generate(target: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", *values), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_VECTOR, _VECTOR), generate


@intrinsic
def square_root(context: Any, vector: Any) -> Any:
    """Return the square root of each place."""

    def generate(target: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS])
        root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f32")
        return builder.call(root, values)

    return _VECTOR(_VECTOR), generate


def rearrangement(places: np.ndarray) -> Any:
    """Return a function for kernels that turns a vector into ``vector[places]``."""

    @intrinsic
    def rearranged(context: Any, vector: Any) -> Any:
        return _VECTOR(_VECTOR), lambda _, builder, __, v: _shuffle(builder, v[0], places.tolist())

    return rearranged


def aligned(array: np.ndarray) -> np.ndarray:
    """Return a C-ordered copy that starts at a cache line, so that no vector straddles two."""
    room = np.empty(array.nbytes + 64, np.uint8)
    copy = room[-room.ctypes.data % 64 :][: array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def vector_rows(count: int) -> np.ndarray:
    """Return aligned zeros with room for a product of that many rows."""
    return aligned(np.zeros((count + -count % BLOCK, WIDTH), np.float32))


def in_blocks(matrix: np.ndarray) -> np.ndarray:
    """Return an (m, n) matrix as float32 (blocks, n, BLOCK) for ``multiply``, with rows of zeros added."""
    whole = np.pad(matrix, ((0, -len(matrix) % BLOCK), (0, 0)))
    return np.ascontiguousarray(whole.reshape(-1, BLOCK, whole.shape[1]).swapaxes(1, 2), np.float32)


@inner
def multiply(blocks: np.ndarray, vectors: np.ndarray, out: np.ndarray, columns: Any) -> None:
    """Fill ``out`` with ``matrix[:, columns] @ vectors``, for a matrix in blocks. None takes all columns."""
    count = blocks.shape[1] if columns is None else len(columns)
    for block in range(len(blocks)):
        a = b = c = d = e = f = filled(0)
        for n in range(count):
            vector, w = load(vectors, n), blocks[block, np.uint64(n if columns is None else columns[n])]
            a, b, c = a + filled(w[0]) * vector, b + filled(w[1]) * vector, c + filled(w[2]) * vector
            d, e, f = d + filled(w[3]) * vector, e + filled(w[4]) * vector, f + filled(w[5]) * vector
        store(out, BLOCK * block, a)
        store(out, BLOCK * block + 1, b)
        store(out, BLOCK * block + 2, c)
        store(out, BLOCK * block + 3, d)
        store(out, BLOCK * block + 4, e)
        store(out, BLOCK * block + 5, f)


@inner
def take_batch(rows: np.ndarray, first: int, vectors: np.ndarray) -> None:
    """Give each place of ``vectors`` one row, from ``first`` on. The last row fills what is left."""
    for place in range(WIDTH):
        row = rows[min(first + place, len(rows) - 1)]
        for c in range(len(row)):
            vectors[c, place] = row[c]


@inner
def put_batch(vectors: np.ndarray, first: int, rows: np.ndarray) -> None:
    """Write each place of ``vectors`` to its row, from ``first`` on, as far as there are rows."""
    for place in range(min(WIDTH, len(rows) - first)):
        row = rows[first + place]
        for c in range(len(row)):
            row[c] = vectors[c, place]
