"""The inner loops of the fit. Images are [i, j, k, channel] on RAS-aligned grids of cubic voxels.

A grid is given as ``frame``: the first voxel's centre, and the voxel size.
"""

import numpy as np

from ..jit import inlined, kernel

_OUTLIER = 0.35  # a difference beyond this share of the contrast counts less and less


@inlined
def _cell(position: float, size: int) -> tuple[int, float, float]:
    """Return the lower neighbour, the share of the way to the next, and 0 beyond the grid."""
    if not position > 0:
        return 0, 0.0, 0.0
    if position >= size - 1:
        return size - 2, 1.0, 0.0
    return int(position), position - int(position), 1.0


@inlined
def _read(
    image: np.ndarray, frame: np.ndarray, x: float, y: float, z: float, channel: int
) -> tuple[float, float, float, float]:
    """Return the trilinear value, and its slopes per mm."""
    per_mm = 1 / frame[3]
    i, u, inside_x = _cell((x - frame[0]) * per_mm, image.shape[0])
    j, v, inside_y = _cell((y - frame[1]) * per_mm, image.shape[1])
    k, w, inside_z = _cell((z - frame[2]) * per_mm, image.shape[2])
    a, b = image[i, j, k, channel], image[i, j + 1, k, channel]
    c, d = image[i + 1, j, k, channel], image[i + 1, j + 1, k, channel]
    rise_a, rise_b = image[i, j, k + 1, channel] - a, image[i, j + 1, k + 1, channel] - b
    rise_c, rise_d = image[i + 1, j, k + 1, channel] - c, image[i + 1, j + 1, k + 1, channel] - d
    at_a, at_b, at_c, at_d = a + w * rise_a, b + w * rise_b, c + w * rise_c, d + w * rise_d
    low, high = at_a + v * (at_b - at_a), at_c + v * (at_d - at_c)
    along_y = (1 - u) * (at_b - at_a) + u * (at_d - at_c)
    along_z = (1 - u) * (rise_a + v * (rise_b - rise_a)) + u * (rise_c + v * (rise_d - rise_c))
    return (
        low + u * (high - low),
        (high - low) * per_mm * inside_x,
        along_y * per_mm * inside_y,
        along_z * per_mm * inside_z,
    )


@inlined
def _loss(difference: float) -> tuple[float, float]:
    """Geman and McClure's loss, and the weight that makes its slope that of a square."""
    damping = 1 / (1 + (difference / _OUTLIER) ** 2 / 4)
    return difference * difference * damping / 2, damping * damping


@kernel
def read_points(image: np.ndarray, frame: np.ndarray, points: np.ndarray, values: np.ndarray) -> None:
    """Fill ``values`` with every channel at each point."""
    for n in range(len(points)):
        for channel in range(image.shape[3]):
            values[n, channel] = _read(image, frame, points[n, 0], points[n, 1], points[n, 2], channel)[0]


@kernel
def mismatch(
    image: np.ndarray,
    frame: np.ndarray,
    points: np.ndarray,
    wanted: np.ndarray,
    weights: np.ndarray,
    slopes: np.ndarray,
) -> float:
    """Return the weighted loss between the image at the points and ``wanted``. Fill its slopes."""
    total = 0.0
    for n in range(len(points)):
        slope_x = slope_y = slope_z = 0.0
        for channel in range(2):
            value, x, y, z = _read(image, frame, points[n, 0], points[n, 1], points[n, 2], channel)
            loss, damping = _loss(value - wanted[n, channel])
            total += weights[n] * loss
            pull = weights[n] * damping * (value - wanted[n, channel])
            slope_x, slope_y, slope_z = slope_x + pull * x, slope_y + pull * y, slope_z + pull * z
        slopes[n, 0], slopes[n, 1], slopes[n, 2] = slope_x, slope_y, slope_z
    return total


@kernel
def affine_equations(
    image: np.ndarray,
    frame: np.ndarray,
    points: np.ndarray,
    wanted: np.ndarray,
    weights: np.ndarray,
    row: np.ndarray,
    equations: np.ndarray,
) -> float:
    """Return the same loss. Adds Gauss and Newton's 12 x 13 equations for a 3 x 4 change to the points."""
    total = 0.0
    for n in range(len(points)):
        for channel in range(2):
            value, x, y, z = _read(image, frame, points[n, 0], points[n, 1], points[n, 2], channel)
            loss, damping = _loss(value - wanted[n, channel])
            total += weights[n] * loss
            for column in range(4):
                lever = points[n, column] if column < 3 else 1.0
                row[column], row[4 + column], row[8 + column] = x * lever, y * lever, z * lever
            row[12] = value - wanted[n, channel]
            for first in range(12):
                factor = weights[n] * damping * row[first]
                for second in range(13):
                    equations[first, second] += factor * row[second]
    return total


@kernel
def undo_shifts(shifts: np.ndarray, frame: np.ndarray, targets: np.ndarray, points: np.ndarray) -> None:
    """Fill in the points that the shifts take to the targets, by Newton's steps that halve on a miss."""
    for n in range(len(targets)):
        x, y, z = targets[n, 0], targets[n, 1], targets[n, 2]
        least, step_x, step_y, step_z = np.inf, 0.0, 0.0, 0.0
        for _ in range(60):
            u, a, b, c = _read(shifts, frame, x, y, z, 0)
            v, d, e, f = _read(shifts, frame, x, y, z, 1)
            w, g, h, i = _read(shifts, frame, x, y, z, 2)
            u, v, w = x + u - targets[n, 0], y + v - targets[n, 1], z + w - targets[n, 2]
            miss = u * u + v * v + w * w
            if not miss > 1e-8:
                break
            if miss > least and step_x**2 + step_y**2 + step_z**2 > 1e-4:
                step_x, step_y, step_z = step_x / 2, step_y / 2, step_z / 2
                x, y, z = x + step_x, y + step_y, z + step_z
                continue
            least, a, e, i = miss, a + 1, e + 1, i + 1
            volume = a * (e * i - f * h) + b * (f * g - d * i) + c * (d * h - e * g)
            step_x = (u * (e * i - f * h) + v * (c * h - b * i) + w * (b * f - c * e)) / volume
            step_y = (u * (f * g - d * i) + v * (a * i - c * g) + w * (c * d - a * f)) / volume
            step_z = (u * (d * h - e * g) + v * (b * g - a * h) + w * (a * e - b * d)) / volume
            x, y, z = x - step_x, y - step_y, z - step_z
        points[n, 0], points[n, 1], points[n, 2] = x, y, z
