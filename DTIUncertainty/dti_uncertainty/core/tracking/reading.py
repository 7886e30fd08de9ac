"""What the tracker is told of a tensor: a direction by the rule in effect, FA and the kind of tissue."""

from typing import Any, NamedTuple

import numpy as np

from ..diffusion.eigen import main_direction
from ..jit import inlined, inner
from .tracker import CROSSING, OUT_OF_RANGE, WEAK

_ZERO, _HALF, _ONE, _TWO, _TINY = (np.float32(v) for v in (0, 0.5, 1, 2, 1e-20))


class Reading(NamedTuple):
    """The rules by which a tensor gives a direction or stops a fiber. Eigenvalues are in 10⁻³ mm²/s.

    A deflected direction is f e1 + (1 - f) ((1 - g) v + g D v / |D v|), where v is the heading, g is
    ``deflection`` and f is ``eigenvector`` times the linear anisotropy.
    """

    nearest: bool  # each voxel's own tensor, not interpolated
    deflects: bool
    eigenvector: np.float32
    deflection: np.float32
    classifies: bool  # any of the limits below is in use
    min_linear: np.float32
    min_contrast: np.float32  # principal anisotropy before it is raised to the power of 0.4
    min_eigenvalue: np.float32
    max_eigenvalue: np.float32
    crossing_linear: np.float32
    crossing_eigenvalue: np.float32


@inlined
def _times(t: np.ndarray, v: np.ndarray, n: int) -> tuple[Any, Any, Any]:
    x, y, z = v[0, n], v[1, n], v[2, n]
    return (
        t[0, n] * x + t[1, n] * y + t[2, n] * z,
        t[1, n] * x + t[3, n] * y + t[4, n] * z,
        t[2, n] * x + t[4, n] * y + t[5, n] * z,
    )


@inlined
def _shape(t: np.ndarray, e: np.ndarray, n: int) -> tuple[Any, Any, Any]:
    """λ1, λ2 and the linear anisotropy, from the main eigenvector and the tensor's trace and norm."""
    x, y, z = _times(t, e, n)
    first, trace = x * e[0, n] + y * e[1, n] + z * e[2, n], t[0, n] + t[3, n] + t[5, n]
    squares = t[0, n] * t[0, n] + t[3, n] * t[3, n] + t[5, n] * t[5, n]
    squares += _TWO * (t[1, n] * t[1, n] + t[2, n] * t[2, n] + t[4, n] * t[4, n])
    rest = trace - first
    gap = _TWO * (squares - first * first) - rest * rest
    second = _HALF * (rest + np.sqrt(gap if gap > _ZERO else _ZERO))
    linear = (first - second) / trace
    linear = linear if linear > _ZERO else _ZERO
    return first, second, (linear if linear < _ONE else _ONE)


@inner
def _classify(reading: Reading, t: np.ndarray, lanes: Any, padded: int) -> None:
    for n in range(padded):
        first, second, linear = _shape(t, lanes.direction, n)
        lanes.linear[n] = linear
        gap, squares = first - second, first * first + second * second
        weak = (linear < reading.min_linear) | (gap * gap < reading.min_contrast * squares)
        out_of_range = (first < reading.min_eigenvalue) | (first > reading.max_eigenvalue)
        crossing = (linear < reading.crossing_linear) & (first + second > _TWO * reading.crossing_eigenvalue)
        lanes.tissue[n] = weak * WEAK + out_of_range * OUT_OF_RANGE + crossing * CROSSING


@inner
def _deflect(reading: Reading, t: np.ndarray, lanes: Any, padded: int) -> None:
    e, v, g = lanes.direction, lanes.heading, reading.deflection
    for n in range(padded):
        f = reading.eigenvector * _shape(t, e, n)[2]
        x, y, z = _times(t, v, n)
        along = f if e[0, n] * v[0, n] + e[1, n] * v[1, n] + e[2, n] * v[2, n] >= 0 else -f
        straight, bent = (_ONE - f) * (_ONE - g), (_ONE - f) * g / (np.sqrt(x * x + y * y + z * z) + _TINY)
        x = along * e[0, n] + straight * v[0, n] + bent * x
        y = along * e[1, n] + straight * v[1, n] + bent * y
        z = along * e[2, n] + straight * v[2, n] + bent * z
        length = np.sqrt(x * x + y * y + z * z)
        moving = length > _TINY  # at a seed nothing arrives, and the eigenvector stays
        e[0, n] = x / length if moving else e[0, n]
        e[1, n] = y / length if moving else e[1, n]
        e[2, n] = z / length if moving else e[2, n]


@inlined
def read_tensors(reading: Reading, t: np.ndarray, lanes: Any, padded: int) -> None:
    """Fill the lanes' ``direction``, ``fa`` and ``tissue`` from (6, LANES) tensors in RAS."""
    for n in range(padded):
        x, y, z, lanes.fa[n] = main_direction(t[0, n], t[1, n], t[2, n], t[3, n], t[4, n], t[5, n])
        lanes.direction[0, n], lanes.direction[1, n], lanes.direction[2, n] = x, y, z
    if reading.classifies:
        _classify(reading, t, lanes, padded)
    if reading.deflects:
        _deflect(reading, t, lanes, padded)
