"""Where a scan could not show a tract if one were there, and the fibers that are lost to such places.

A fiber that runs into a void or off the scan misses its include region and vanishes. The accepted fibers then
look like a whole tract that lies farther from the tumor, so the loss has to be looked for among the rejected.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ...measure.distance import TumorDistance
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume
from ...model.geometry.region import Region
from ..diffusion.fit import TensorFit

_DARK = 0.16  # of the median baseline; healthy nuclei that are rich in iron and far from the coil keep 0.2
_STILL = 0.25  # of the median diffusivity: noise does not fade with the b-value
_FLUID = 1.2  # of the median diffusivity
_BORDER = 3  # voxels of nothing around the grid
_BESIDE_TRACT_MM = 12.0
_AHEAD_COSINE = np.cos(np.radians(30))
_GOES_ON_MM = np.arange(0.0, 21.0, 2.0)  # how far a cut fiber is taken to go straight on
_VEERS = 0.1  # mm sideways per mm of that
_WHITE_MATTER_FA = 0.3


@dataclass(frozen=True, eq=False)
class BlindSpots:
    """``blind`` flags voxels without usable signal, and ``touched`` those whose tensors they can spoil."""

    blind: Volume
    touched: Volume

    @classmethod
    def of(cls, fit: TensorFit, baseline: Volume | None) -> "BlindSpots":
        """Find the voxels that were not fitted, and patches that are dark or hold only noise."""
        fitted = fit.mask.data
        diffusivity = fit.volume(fit.tensors[:, [0, 3, 5]].mean(axis=1)).data
        usual = np.median(diffusivity[fitted])
        dark = baseline.data < _DARK * np.median(baseline.data[fitted]) if baseline else ~fitted
        empty = fitted & (dark | (diffusivity < _STILL * usual))
        patches = empty & (_around(empty) > 0.2)
        # Some scanners store the faint weighted signal of fluid as zero, so that it cannot be fitted.
        fluid = ~dark & (_around(diffusivity) > _FLUID * usual * _around(fitted) + 1e-3)
        blind = np.pad(patches | (~fitted & ~fluid), _BORDER, constant_values=True)
        grid = fit.rows.grid.part([-_BORDER] * 3, blind.shape)
        return cls(Volume(blind, grid), Volume(ndimage.maximum_filter(blind, 3), grid))

    @property
    def in_scan(self) -> Volume:
        """The flags of ``blind`` on the scan's own grid."""
        flags = self.blind.data[(slice(_BORDER, -_BORDER),) * 3]
        return Volume(flags, self.blind.grid.part([_BORDER] * 3, flags.shape))

    def hide(self, points: np.ndarray) -> np.ndarray:
        """Return whether each of (n, 3) RAS points lies in a blind spot or outside the scan."""
        return _nearest_voxel(self.blind, points)

    def touch(self, points: np.ndarray) -> np.ndarray:
        """Return whether each of (n, 3) RAS points lies within a voxel of a blind spot."""
        return _nearest_voxel(self.touched, points)


def at_edge(grid: Grid, points: np.ndarray) -> np.ndarray:
    """Return whether each of (n, 3) RAS points lies in the grid's outermost voxels, or beyond them."""
    index = np.rint(grid.to_index(points))
    return np.asarray(((index <= 0) | (index >= np.array(grid.shape) - 1)).any(axis=1))


def _around(values: np.ndarray) -> np.ndarray:
    return np.asarray(ndimage.uniform_filter(values.astype(np.float32), 3))


def _nearest_voxel(volume: Volume, points: np.ndarray) -> np.ndarray:
    index = np.clip(np.rint(volume.grid.to_index(points)).astype(int), 0, np.array(volume.grid.shape) - 1)
    return np.asarray(volume.data[*index.T])


@dataclass(frozen=True, eq=False)
class Cuts:
    """Places where half-fibers, followed outwards from their seeds, were cut, with a row per cut."""

    fibers: np.ndarray  # the fiber's number
    points: np.ndarray
    headings: np.ndarray  # unit vectors, away from the seed
    before: np.ndarray  # the point a few millimetres earlier


def first_contacts(fibers: Bundle, seed_rows: np.ndarray, cut: np.ndarray, step_mm: float) -> Cuts:
    """Return the first point of each half-fiber that ``cut`` flags. ``seed_rows`` index its points."""
    owners, rows = fibers.fiber_of_point(), np.flatnonzero(cut)
    ahead, behind = rows[rows >= seed_rows[owners[rows]]], rows[rows <= seed_rows[owners[rows]]][::-1]
    ahead, behind = (side[np.unique(owners[side], return_index=True)[1]] for side in (ahead, behind))
    rows, signs = np.r_[ahead, behind], np.r_[np.ones(len(ahead), int), -np.ones(len(behind), int)]
    first, last = fibers.offsets[owners[rows]], fibers.offsets[owners[rows] + 1] - 1
    before = fibers.points[np.clip(rows - signs * max(1, round(4 / step_mm)), first, last)]
    headings = fibers.points[rows] - before
    lengths = np.linalg.norm(headings, axis=1)
    moved = lengths > 0
    return Cuts(
        owners[rows][moved], fibers.points[rows][moved], headings[moved] / lengths[moved, None], before[moved]
    )


def stretches_to(region: Region, fibers: Bundle, seed_rows: np.ndarray) -> Bundle:
    """Return each fiber's part from its seed to where it first enters the region, in that direction."""
    inside, parts = region.contains(fibers.points), []
    for start, end, seed in zip(fibers.offsets[:-1], fibers.offsets[1:], seed_rows, strict=True):
        if len(rows := start + np.flatnonzero(inside[start:end])):
            entry = rows[np.abs(rows - seed).argmin()]
            parts.append(
                fibers.points[seed : entry + 1] if entry >= seed else fibers.points[entry : seed + 1][::-1]
            )
    return Bundle.from_fibers(part for part in parts if len(part) > 1)


def on_the_way(cuts: Cuts, stretches: Bundle, step_mm: float) -> np.ndarray:
    """Return whether each cut fiber was running beside the stretches, or straight towards their ends."""
    if not len(stretches) or not len(cuts.points):
        return np.zeros(len(cuts.points), bool)
    starts = stretches.segment_starts()
    gaps, nearest = KDTree(stretches.points[starts]).query(cuts.points)
    rows = starts[nearest]
    along = np.sum((stretches.points[rows + 1] - stretches.points[rows]) * cuts.headings, axis=1) > 0
    left_mm = (stretches.offsets[stretches.fiber_of_point()[rows] + 1] - rows) * step_mm
    beside = along & (gaps < _BESIDE_TRACT_MM) & (left_mm > 2 * gaps)
    ends = stretches.points[stretches.offsets[1:] - 1]
    to_end = ends[KDTree(ends).query(cuts.points)[1]] - cuts.points
    towards = np.sum(to_end * cuts.headings, axis=1) > _AHEAD_COSINE * np.linalg.norm(to_end, axis=1)
    return np.asarray(beside | towards)


def may_come_nearer(cuts: Cuts, fa: Volume, distance: TumorDistance, tracked_mm: np.ndarray) -> np.ndarray:
    """Return whether each fiber, cut in white matter and going on, could come nearer than ``tracked_mm``."""
    ahead = cuts.points[:, None] + _GOES_ON_MM[:, None] * cuts.headings[:, None]
    sound = _nearest_voxel(fa, cuts.before) > _WHITE_MATTER_FA
    vertices = distance.tumor.surface.vertices
    gaps = KDTree(vertices).query(ahead)[0] - _VEERS * _GOES_ON_MM - fa.grid.spacing.mean()
    return np.asarray(sound & (gaps.min(axis=1).clip(0) < tracked_mm))
