"""The kernels that read a volume between its voxels."""

import math
from functools import cache

import numpy as np

from ..jit import inlined, kernel

_REACH = 4
_BITS = 7
_FRACTIONS = 2**_BITS
_FLOOR = np.float32(0.2)  # of the nearest voxel: ringing must not turn a value into a missing one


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


@inlined
def _tap(values: np.ndarray, here: int, stride: int, taps: np.ndarray, row: int, n: int) -> np.float32:
    return taps[row, n] * values[np.uint64(here + (n - _REACH) * stride)]


@kernel
def shift_along(
    values: np.ndarray, axis: int, row: np.ndarray, field: np.ndarray, taps: np.ndarray, out: np.ndarray
) -> None:
    """Fill ``out`` [a, b, c] with an image at ``row @ (a, b, c, 1) + row[axis] * field`` along one axis.

    ``values`` is that image, flat. ``field`` may be empty. Zero stays zero, and the ends are repeated.
    """
    rows, columns = out.shape[1], out.shape[2]
    stride, last, slope, scale = (rows * columns, columns, 1)[axis], out.shape[axis] - 1, row[2], row[axis]
    has_field, across = field.size > 0, int(axis != 2)
    for a in range(out.shape[0]):
        for b in range(rows):
            start, line = row[0] * a + row[1] * b + row[3], out[a, b]
            first = (a * (axis != 0) * rows + b * (axis != 1)) * columns
            for c in range(columns):
                place = start + slope * c + (scale * field[a, b, c] if has_field else 0.0)
                fine = min(max(int(place * _FRACTIONS + 0.5), 0), last * _FRACTIONS) + _FRACTIONS // 2
                nearest, f = fine >> _BITS, np.uint64(fine & (_FRACTIONS - 1))
                here = first + across * c + nearest * stride
                centre = total = values[np.uint64(here)]
                if centre != 0 and _REACH <= nearest <= last - _REACH:
                    low = _tap(values, here, stride, taps, f, 0) + _tap(values, here, stride, taps, f, 1)
                    low += _tap(values, here, stride, taps, f, 2) + _tap(values, here, stride, taps, f, 3)
                    high = _tap(values, here, stride, taps, f, 5) + _tap(values, here, stride, taps, f, 6)
                    high += _tap(values, here, stride, taps, f, 7) + _tap(values, here, stride, taps, f, 8)
                    total = taps[f, _REACH] * centre + (low + high)
                elif centre != 0:
                    total = np.float32(0)
                    for n in range(2 * _REACH + 1):
                        step = min(max(n - _REACH, -nearest), last - nearest)
                        total += taps[f, n] * values[np.uint64(here + step * stride)]
                line[c] = max(total, _FLOOR * centre)


@inlined
def _is_unmeasured(place: float, size: int, dropped: np.ndarray) -> bool:
    """A slice that gives a quarter of a value spoils it. ``dropped`` is empty along the other axes."""
    if not -0.5 <= place <= size - 0.5:
        return True
    return len(dropped) > 0 and (
        dropped[max(int(place + 0.25), 0)] or dropped[min(int(place + 0.75), size - 1)]
    )


@kernel
def flag_unmeasured(
    row: np.ndarray, size: int, scale: float, field: np.ndarray, dropped: np.ndarray, out: np.ndarray
) -> None:
    """Flag the voxels of ``out`` whose place along one axis lies beyond the scan or in a dropped slice.

    The place is ``row @ (a, b, c, 1) + scale * field``, of ``size`` voxels. No flag is cleared.
    """
    has_field, last = field.size > 0 and scale != 0, out.shape[2] - 1
    for a in range(out.shape[0]):
        for b in range(out.shape[1]):
            start = row[0] * a + row[1] * b + row[3]
            end = start + row[2] * last
            if has_field or len(dropped) or min(start, end) < -0.5 or max(start, end) > size - 0.5:
                for c in range(last + 1):
                    place = start + row[2] * c + (scale * field[a, b, c] if has_field else 0.0)
                    if _is_unmeasured(place, size, dropped):
                        out[a, b, c] = True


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
