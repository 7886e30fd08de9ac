"""Bundles that are given as thickened lines: the voxels that they fill, and their true distances."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...model.geometry.grid import Grid
from ...model.scans.phantom import PhantomTumor, Strands
from ..jit import kernel
from .sampling import ramp
from .tube import lengths, unit
from .tumor import displaced

_PUSHED_STEP_MM = 0.5


def mapped(bundle: Strands, move: Callable[[np.ndarray], np.ndarray]) -> Strands:
    """The bundle with its (n, 3) points moved. It keeps its radius."""
    ends = np.cumsum([len(line) for line in bundle.lines])
    return replace(bundle, lines=tuple(np.split(move(np.concatenate(bundle.lines)), ends[:-1])))


def evenly(line: np.ndarray, step_mm: float) -> np.ndarray:
    """The line from end to end, in equal steps of at most this length."""
    arc = np.r_[0, np.cumsum(lengths(np.diff(line, axis=0)))]
    places = np.linspace(0, arc[-1], int(arc[-1] / step_mm) + 2)
    return np.column_stack([np.interp(places, arc, column) for column in line.T])


def pushed(bundle: Strands, tumor: PhantomTumor | None) -> Strands:
    """The bundle where the tumor displaces it. Lines that pass close by get finer steps first."""
    if tumor is None or not tumor.displacement:
        return bundle
    lines = tuple(
        evenly(line, _PUSHED_STEP_MM) if lengths(line - tumor.centre).min() < tumor.radius_mm / 2 else line
        for line in bundle.lines
    )
    return mapped(replace(bundle, lines=lines), lambda points: displaced(points, tumor))


def gap_mm(bundle: Strands, tumor: PhantomTumor) -> float:
    """From the tumor to the bundle's surface, as the bundle lies; negative where they overlap."""
    starts, steps = _segments(bundle)
    squares, gaps = np.maximum(lengths(steps) ** 2, 1e-12), []
    for ball in tumor.balls:
        offsets = ball.centre - starts
        along = np.clip(np.einsum("nx,nx->n", offsets, steps) / squares, 0, 1)
        gaps.append(lengths(offsets - along[:, None] * steps).min() - ball.radius_mm)
    return float(min(gaps) - bundle.radius_mm)


def strand_shares(bundle: Strands, grid: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The numbers of the voxels that the bundle reaches, its share of each, and its direction there.

    A voxel is sampled at least once per radius. The direction is the mean of the lines that pass, in which
    the nearest count most.
    """
    counts = np.ceil(grid.spacing / bundle.radius_mm - 0.25).clip(1).astype(int)
    offsets = (np.indices(tuple(counts)).reshape(3, -1).T + 0.5) / counts - 0.5
    width = float(np.mean(grid.spacing / counts))
    reach, (starts, steps) = bundle.radius_mm + width / 2, _segments(bundle)
    first, last = grid.to_index(starts), grid.to_index(starts + steps)
    margin = reach * lengths(grid.inverse[:3, :3]) + offsets.max(axis=0)
    lows = np.ceil(np.minimum(first, last) - margin).clip(0, grid.shape).astype(np.int64)
    highs = (np.floor(np.maximum(first, last) + margin) + 1).clip(0, grid.shape).astype(np.int64)
    corner = lows.min(axis=0)
    shape = tuple(np.maximum(highs.max(axis=0) - corner, 1))
    shares, sums = np.zeros(shape, np.float32), np.zeros((*shape, 3))
    lows, highs = lows - corner, highs - corner
    for offset in offsets:
        squares = np.full(shape, reach**2)
        _stamp(starts, steps, lows, highs, grid.part(corner + offset, shape).affine, reach, squares, sums)
        shares += ramp(bundle.radius_mm - np.sqrt(squares), width) / len(offsets)
    filled = np.nonzero(shares > 1e-4)
    voxels = np.ravel_multi_index(tuple(np.array(filled) + corner[:, None]), grid.shape)
    return voxels, shares[filled], unit(sums[filled])


def _segments(bundle: Strands) -> tuple[np.ndarray, np.ndarray]:
    """Where each straight piece starts, and the step to its end."""
    points = np.concatenate(bundle.lines)
    within = np.ones(len(points), bool)
    within[np.cumsum([len(line) for line in bundle.lines]) - 1] = False
    return points[within], np.diff(points, axis=0)[within[:-1]]


@kernel
def _stamp(
    starts: np.ndarray,
    steps: np.ndarray,
    lows: np.ndarray,
    highs: np.ndarray,
    affine: np.ndarray,
    reach: float,
    squares: np.ndarray,
    sums: np.ndarray,
) -> None:
    """In each segment's box of voxels, lower the squared distance, and add the segment's direction."""
    for n in range(len(starts)):
        u, v, w = steps[n, 0], steps[n, 1], steps[n, 2]
        inverse = 1 / max(u * u + v * v + w * w, 1e-12)
        for i in range(lows[n, 0], highs[n, 0]):
            for j in range(lows[n, 1], highs[n, 1]):
                for k in range(lows[n, 2], highs[n, 2]):
                    x = affine[0, 0] * i + affine[0, 1] * j + affine[0, 2] * k + affine[0, 3] - starts[n, 0]
                    y = affine[1, 0] * i + affine[1, 1] * j + affine[1, 2] * k + affine[1, 3] - starts[n, 1]
                    z = affine[2, 0] * i + affine[2, 1] * j + affine[2, 2] * k + affine[2, 3] - starts[n, 2]
                    along = min(max((x * u + y * v + z * w) * inverse, 0.0), 1.0)
                    square = (x - along * u) ** 2 + (y - along * v) ** 2 + (z - along * w) ** 2
                    if square < reach * reach:
                        squares[i, j, k] = min(squares[i, j, k], square)
                        weight = (reach * reach - square) ** 2
                        if sums[i, j, k, 0] * u + sums[i, j, k, 1] * v + sums[i, j, k, 2] * w < 0:
                            weight = -weight
                        sums[i, j, k, 0] += weight * u
                        sums[i, j, k, 1] += weight * v
                        sums[i, j, k, 2] += weight * w
