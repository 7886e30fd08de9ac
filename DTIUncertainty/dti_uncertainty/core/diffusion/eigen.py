"""Closed-form eigen-analysis of symmetric 3 x 3 tensors."""

import math
from typing import Any

import numpy as np

from ..jit import inlined, kernel

_ZERO, _HALF, _ONE, _THIRD, _TINY = (np.float32(v) for v in (0, 0.5, 1, 1 / 3, 1e-20))
_TWO, _THREE, _SIXTH, _NINE = (np.float32(v) for v in (2, 3, 1 / 6, 9))

# The largest root of a normalized deviator is 2 cos(2/3 acos s), with s² = (1 + det/2) / 2. That is smooth
# on [0, 1], so a short polynomial gives it to single precision, and vectorizes where acos would not.
_ROOT = np.polynomial.Chebyshev.interpolate(lambda s: 2 * np.cos(2 / 3 * np.arccos(s)), 7, domain=[0, 1])
_C0, _C1, _C2, _C3, _C4, _C5, _C6, _C7 = _ROOT.convert(kind=np.polynomial.Polynomial).coef.astype(np.float32)


@inlined
def _deviator(xx: Any, xy: Any, xz: Any, yy: Any, yz: Any, zz: Any) -> tuple[Any, ...]:
    """Mean q, spread p, half the determinant of B, and B's components, where the tensor is q I + p B."""
    q = (xx + yy + zz) * _THIRD
    xx, yy, zz = xx - q, yy - q, zz - q
    p = np.sqrt((xx * xx + yy * yy + zz * zz + _TWO * (xy * xy + xz * xz + yz * yz)) * _SIXTH)
    scale = _ONE / (p + _TINY)
    xx, xy, xz, yy, yz, zz = xx * scale, xy * scale, xz * scale, yy * scale, yz * scale, zz * scale
    r = _HALF * (xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz))
    r = r if r < _ONE else _ONE
    return q, p, (r if r > -_ONE else -_ONE), xx, xy, xz, yy, yz, zz


@inlined
def main_direction(xx: Any, xy: Any, xz: Any, yy: Any, yz: Any, zz: Any) -> tuple[Any, Any, Any, Any]:
    """The main eigenvector (x, y, z), of unit length, and FA. Free of branches, in the input's precision."""
    q, p, r, xx, xy, xz, yy, yz, zz = _deviator(xx, xy, xz, yy, yz, zz)
    s = np.sqrt(_HALF + _HALF * r)
    root = _C0 + s * (_C1 + s * (_C2 + s * (_C3 + s * (_C4 + s * (_C5 + s * (_C6 + s * _C7))))))
    xx, yy, zz = xx - root, yy - root, zz - root
    # Every column of the adjugate is parallel to the eigenvector; the longest is the most accurate.
    axx, ayy, azz = yy * zz - yz * yz, xx * zz - xz * xz, xx * yy - xy * xy
    axy, axz, ayz = xz * yz - xy * zz, xy * yz - xz * yy, xy * xz - xx * yz
    second = ayy > axx
    x, y, z = (axy if second else axx), (ayy if second else axy), (ayz if second else axz)
    third = azz > (ayy if second else axx)
    x, y, z = (axz if third else x), (ayz if third else y), (azz if third else z)
    length = np.sqrt(x * x + y * y + z * z)
    scale = _ONE / (length + _TINY)
    x = x * scale if length > _TINY else _ONE  # an isotropic tensor has no direction of its own
    fa = np.sqrt(_NINE * p * p / (_THREE * q * q + _TWO * _THREE * p * p + _TINY))
    return x, y * scale, z * scale, (fa if q > _ZERO else _ZERO)


@kernel
def decompose(tensors: np.ndarray, eigenvalues: np.ndarray, directions: np.ndarray) -> None:
    """Fill (n, 3) descending eigenvalues and (n, 3) main eigenvectors from (n, 6) float64 tensors."""
    for n in range(len(tensors)):
        t = tensors[n, 0], tensors[n, 1], tensors[n, 2], tensors[n, 3], tensors[n, 4], tensors[n, 5]
        q, p, r = _deviator(t[0], t[1], t[2], t[3], t[4], t[5])[:3]
        angle = math.acos(r) / 3
        largest, smallest = q + 2 * p * math.cos(angle), q + 2 * p * math.cos(angle + 2 * math.pi / 3)
        eigenvalues[n, 0], eigenvalues[n, 1], eigenvalues[n, 2] = (
            largest,
            3 * q - largest - smallest,
            smallest,
        )
        x, y, z, _ = main_direction(t[0], t[1], t[2], t[3], t[4], t[5])
        directions[n, 0], directions[n, 1], directions[n, 2] = x, y, z
