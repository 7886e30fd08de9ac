"""The smooth warp that is left after the affine map: a sum of cosines, held back by its bending."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from ...model.geometry.grid import Grid, Volume
from .images import Samples, blurred, frame_of, read
from .kernels import mismatch, undo_shifts

GRID = Grid((60, 72, 62), np.array([[3, 0, 0, -88.5], [0, 3, 0, -124.5], [0, 0, 3, -84], [0, 0, 0, 1]]))
"""Where the scan is sampled, in the template's millimetres."""

_WAVES = (20, 24, 20)  # the shortest is 18 mm long
_BENDING, _STRETCHING, _SHIFTING = 2.0, 0.03, 1e-5
_LEAST_STRETCH = 0.2


@dataclass(frozen=True, eq=False)
class Warp:
    """``amplitudes`` are [axis, wave along x, y, z], scaled so that the energy is half their squares."""

    amplitudes: np.ndarray
    cost: float = np.inf

    @classmethod
    def none(cls) -> "Warp":
        """Return the warp that moves nothing."""
        return cls(np.zeros((3, *_WAVES)))

    def shifts(self, grid: Grid = GRID) -> Volume:
        """[i, j, k, 3] mm, to be added to a point of the grid."""
        field = _along_axes(self.amplitudes * _SIZES, _cosines(grid))
        return Volume(np.ascontiguousarray(np.moveaxis(field, 0, -1)), grid)

    def fitted(self, samples: Samples, grid: Grid, template: Volume, steps: int) -> "Warp":
        """Return the warp that takes the samples to their like in the template, starting from this one."""
        cosines, frame = _cosines(grid), frame_of(template.grid)
        chosen = np.flatnonzero(samples.chosen)
        points, slopes = np.empty_like(samples.points), np.empty_like(samples.points)
        field = np.zeros((3, samples.chosen.size), np.float32)

        def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
            shifts = _along_axes(flat.reshape(self.amplitudes.shape) * _SIZES, cosines).reshape(3, -1)
            np.add(samples.points, shifts.take(chosen, axis=1).T, out=points)
            loss = mismatch(template.data, frame, points, samples.values, samples.weights, slopes)
            for axis in range(3):
                field[axis, chosen] = slopes[:, axis]
            slope = _along_axes(field.reshape(3, *grid.shape), [waves.T for waves in cosines]) * _SIZES
            return loss + np.square(flat).sum() / 2, slope.ravel() + flat

        options = {"maxiter": steps, "maxfun": 2 * steps, "maxcor": 5}
        best = minimize(cost, self.amplitudes.ravel(), jac=True, method="L-BFGS-B", options=options)
        return Warp(best.x.reshape(self.amplitudes.shape), float(best.fun))


def unfolded(shifts: Volume) -> Volume:
    """Return the shifts, smoothed where they squeeze any direction to under a fifth, to keep an inverse."""
    for attempt in range(100):
        if not (squeezed := _squeezed(shifts)).any():
            break
        if attempt >= 12:
            shifts = replace(shifts, data=0.9 * shifts.data)
            continue
        share = np.minimum(30 * blurred(Volume(squeezed.astype(np.float32), shifts.grid), 5).data, 1)
        shifts = replace(
            shifts, data=shifts.data + share[..., None] * (blurred(shifts, 4).data - shifts.data)
        )
    return shifts


def shifted(shifts: Volume, points: np.ndarray) -> np.ndarray:
    """Return the (..., 3) points plus their shifts."""
    return np.asarray(points + read(shifts, points))


def unshifted(shifts: Volume, targets: np.ndarray) -> np.ndarray:
    """Return the inverse of ``shifted``."""
    points = np.empty((targets.size // 3, 3))
    undo_shifts(shifts.data, frame_of(shifts.grid), np.array(targets.reshape(-1, 3), order="C"), points)
    return points.reshape(targets.shape)


def _squeezed(shifts: Volume) -> np.ndarray:
    """Return where the Jacobian's symmetric part has a small eigenvalue. A map with none is one to one."""
    field = np.moveaxis(shifts.data, -1, 0) / np.float32(shifts.grid.spacing[0])
    squeezed = np.zeros(shifts.grid.shape, bool)
    for corner, others in ((slice(None, -1), slice(1, None)), (slice(1, None), slice(None, -1))):
        here = field[:, corner, corner, corner]
        sign = 1 if corner.start is None else -1
        ends = (
            field[:, others, corner, corner],
            field[:, corner, others, corner],
            field[:, corner, corner, others],
        )
        slopes = [sign * (end - here) for end in ends]
        xx, yy, zz = (slopes[axis][axis] + (1 - _LEAST_STRETCH) for axis in range(3))
        xy, xz, yz = ((slopes[a][b] + slopes[b][a]) / 2 for a, b in ((0, 1), (0, 2), (1, 2)))
        minor = xx * yy - xy**2
        determinant = zz * minor - xx * yz**2 - yy * xz**2 + 2 * xy * xz * yz
        squeezed[corner, corner, corner] |= (xx <= 0) | (minor <= 0) | (determinant <= 0)
    return squeezed


def _frequencies() -> list[np.ndarray]:
    return [np.pi * np.arange(n) / mm for n, mm in zip(_WAVES, GRID.spacing * GRID.shape, strict=True)]


def _cosines(grid: Grid) -> list[np.ndarray]:
    """For each axis, [voxel, wave], with a mean square of 1."""
    offsets = grid.affine[:3, 3] - GRID.bounds()[0]
    places = [offset + grid.spacing[0] * np.arange(n) for offset, n in zip(offsets, grid.shape, strict=True)]
    return [
        (np.cos(np.outer(mm, waves)) * np.where(waves > 0, np.sqrt(2), 1)).astype(np.float32)
        for mm, waves in zip(places, _frequencies(), strict=True)
    ]


def _along_axes(field: np.ndarray, matrices: list[np.ndarray]) -> np.ndarray:
    """A [3, i, j, k] array with one matrix applied along each of i, j and k."""
    field = matrices[1] @ (field.astype(np.float32, copy=False) @ matrices[2].T)
    return np.asarray(matrices[0] @ field.reshape(3, field.shape[1], -1)).reshape(3, -1, *field.shape[2:])


def _sizes() -> np.ndarray:
    """Return the height in mm at which each wave has an energy of one half."""
    squares = sum(waves**2 for waves in np.ix_(*_frequencies()))
    volume_ml = np.prod(GRID.shape) * GRID.voxel_volume / 1000
    return np.asarray(1 / np.sqrt(volume_ml * (_BENDING * squares**2 + _STRETCHING * squares + _SHIFTING)))


_SIZES = _sizes()
