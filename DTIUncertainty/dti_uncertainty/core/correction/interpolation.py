"""The kernels that read a volume between its voxels."""

import math
from functools import cache

import numpy as np

from ..jit import inlined, kernel

_REACH = 4
_FRACTIONS = 128
_FLOOR = np.float32(0.25)  # of the darker neighbour: ringing must not turn a value into a missing one


@cache
def all_pass_taps() -> np.ndarray:
    """Return the weights of nine neighbours, for each of 129 offsets from -0.5 to 0.5 voxels.

    A shift by f is exp(f D), with D the central difference of nine points. D is antisymmetric, so the shift
    is orthogonal: white noise stays white and keeps its variance, which the bootstrap relies on.
    """
    angles = 2 * np.pi * np.fft.fftfreq(64)
    slope = sum(2 * c * np.sin(n * angles) for n, c in enumerate((4 / 5, -1 / 5, 4 / 105, -1 / 280), 1))
    offsets = np.linspace(-0.5, 0.5, _FRACTIONS + 1)[:, None]
    taps = np.fft.fft(np.exp(1j * offsets * slope)).real[:, np.arange(-_REACH, _REACH + 1)].round(12)
    return np.ascontiguousarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


@kernel
def shift_along(
    source: np.ndarray, axis: int, row: np.ndarray, field: np.ndarray, taps: np.ndarray, out: np.ndarray
) -> None:
    """Fill ``out`` [a, b, c] with ``source`` at ``row @ (a, b, c, 1) + row[axis] * field`` along one axis.

    All three are C-ordered float32, and ``field`` may be empty. Zero stays zero, and the ends are repeated.
    """
    rows, columns = source.shape[1], source.shape[2]
    stride, last = (rows * columns, columns, 1)[axis], source.shape[axis] - 1
    for a in range(source.shape[0]):
        for b in range(rows):
            start = row[0] * a + row[1] * b + row[3]
            for c in range(columns):
                place = start + row[2] * c + (row[axis] * field[a, b, c] if field.size else 0.0)
                place = min(max(place, 0.0), float(last))
                nearest = int(place + 0.5)
                here = (a * rows + b) * columns + c + (nearest - (a, b, c)[axis]) * stride
                centre = source.flat[np.uint64(here)]
                if centre == 0:
                    out[a, b, c] = 0
                    continue
                fraction, total = np.uint64((place - nearest + 0.5) * _FRACTIONS + 0.5), np.float32(0)
                if _REACH <= nearest <= last - _REACH:
                    for n in range(2 * _REACH + 1):
                        total += taps[fraction, n] * source.flat[np.uint64(here + (n - _REACH) * stride)]
                else:
                    for n in range(2 * _REACH + 1):
                        step = min(max(n - _REACH, -nearest), last - nearest)
                        total += taps[fraction, n] * source.flat[np.uint64(here + step * stride)]
                if total < _FLOOR * centre:
                    other = source.flat[here + (int(place > nearest) - int(place < nearest)) * stride]
                    total = max(total, _FLOOR * (min(centre, other) if other > 0 else centre))
                out[a, b, c] = total


@kernel
def flag_unmeasured(
    matrix: np.ndarray, axis: int, field: np.ndarray, slice_axis: int, dropped: np.ndarray, out: np.ndarray
) -> None:
    """Flag the voxels of ``out`` that the index ``matrix`` takes beyond the grid, or near a dropped slice."""
    for a in range(out.shape[0]):
        for b in range(out.shape[1]):
            for c in range(out.shape[2]):
                shift, flag = field[a, b, c] if field.size else 0.0, False
                for n in range(3):
                    place = matrix[n, 0] * a + matrix[n, 1] * b + matrix[n, 2] * c + matrix[n, 3]
                    place += matrix[n, axis] * shift
                    if not -0.5 <= place <= out.shape[n] - 0.5:
                        flag = True
                    elif n == slice_axis:  # a slice that gives a quarter of the value spoils it
                        flag |= dropped[max(int(place + 0.25), 0)]
                        flag |= dropped[min(int(place + 0.75), out.shape[n] - 1)]
                out[a, b, c] = flag


@inlined
def _spline(offset: float) -> tuple[tuple[float, float, float], tuple[float, float, float]]:
    """Return the quadratic B-spline's three weights, and their slopes."""
    low, high = 0.5 - offset, 0.5 + offset
    return (0.5 * low * low, 0.75 - offset * offset, 0.5 * high * high), (-low, -2 * offset, high)


@kernel
def read_smoothly(image: np.ndarray, matrix: np.ndarray, points: np.ndarray, out: np.ndarray) -> None:
    """Fill ``out`` (4, n) with a B-spline's value and its slopes per voxel, at ``matrix`` times the points.

    Beyond the image all four are NaN. The spline blurs alike at every offset, so it favours no position.
    """
    for n in range(len(points)):
        p = points[n]
        x = matrix[0, 0] * p[0] + matrix[0, 1] * p[1] + matrix[0, 2] * p[2] + matrix[0, 3]
        y = matrix[1, 0] * p[0] + matrix[1, 1] * p[1] + matrix[1, 2] * p[2] + matrix[1, 3]
        z = matrix[2, 0] * p[0] + matrix[2, 1] * p[1] + matrix[2, 2] * p[2] + matrix[2, 3]
        inside = 0.5 <= x < image.shape[0] - 1.5 and 0.5 <= y < image.shape[1] - 1.5
        if not (inside and 0.5 <= z < image.shape[2] - 1.5):
            out[0, n] = out[1, n] = out[2, n] = out[3, n] = math.nan
            continue
        i, j, k = int(x - 0.5), int(y - 0.5), int(z - 0.5)
        (wx, sx), (wy, sy), (wz, sz) = _spline(x - i - 1), _spline(y - j - 1), _spline(z - k - 1)
        value = dx = dy = dz = 0.0
        for a in range(3):
            plane = plane_y = plane_z = 0.0
            for b in range(3):
                u, v, w = np.uint64(i + a), np.uint64(j + b), np.uint64(k)
                first, second = image[u, v, w], image[u, v, np.uint64(k + 1)]
                third = image[u, v, np.uint64(k + 2)]
                line = wz[0] * first + wz[1] * second + wz[2] * third
                plane += wy[b] * line
                plane_y += sy[b] * line
                plane_z += wy[b] * (sz[0] * first + sz[1] * second + sz[2] * third)
            value += wx[a] * plane
            dx += sx[a] * plane
            dy += wx[a] * plane_y
            dz += wx[a] * plane_z
        out[0, n], out[1, n], out[2, n], out[3, n] = value, dx, dy, dz
