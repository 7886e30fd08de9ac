"""The resection map: each tumor voxel's distance to the nearest margin, and how much lies clear."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import affine_transform
from scipy.spatial import KDTree

from ..model.geometry.grid import Grid, Volume
from ..model.geometry.surface import Tumor
from .margin import EXACT_WITHIN_MM, Margin, Patches, squared_gaps
from .samples import voxel_centres
from .surface_distance import nearest_targets

_VOXEL_MM = 1.0 + 1e-3
_SPARE_VOXELS = 16  # kept around a tumor, so that a brush seldom leaves the block
_KEPT_LATTICES = 4
_SAMPLED_VOXELS, _SAMPLED_FOR_PARTS = 4000, 48
_ALIKE_MM = 0.5


def tumor_voxels(tumor: Tumor) -> Volume:
    """Return the mask of the tumor on its own grid, with voxels over 1 mm cut into equal parts."""
    occupancy = tumor.occupancy
    parts = np.ceil(occupancy.grid.spacing / _VOXEL_MM)
    if (parts == 1).all():
        return Volume(occupancy.data >= 0.5, occupancy.grid)
    scale = np.diag([*1 / parts, 1])
    scale[:3, 3] = 0.5 / parts - 0.5
    shape = tuple((parts * occupancy.grid.shape).astype(int))
    # Each part of a drawn voxel counts, though the tumor's surface cuts off corners.
    shares = affine_transform(occupancy.data, 1 / parts, scale[:3, 3], shape, order=0)
    return Volume(shares >= 0.5, Grid(shape, occupancy.grid.affine @ scale))


class MarginField:
    """The distance to the nearest of some margins. It remembers each voxel, so an edit costs only its own."""

    def __init__(self, margins: Sequence[Margin]) -> None:
        self._margins = margins
        self._kept: list[tuple[Volume, np.ndarray]] = []

    def at(self, voxels: Volume) -> tuple[np.ndarray, np.ndarray]:
        """Return the distance of each flagged voxel's centre, 0 inside a margin, and that margin's number."""
        distances, owners = self._block(voxels.grid)
        missing = voxels.data & np.isnan(distances)
        if missing.any():
            distances[missing], owners[missing] = self._measured(voxel_centres(voxels.grid, missing))
        return distances[voxels.data], owners[voxels.data]

    def _measured(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        clouds = self._contenders(points)
        vertices = np.concatenate(clouds)
        rows = nearest_targets(points, vertices)
        to_vertices = np.linalg.norm(points - vertices[rows], axis=1)
        nearest = np.searchsorted(np.cumsum([len(cloud) for cloud in clouds]), rows, side="right")
        distances, owners = np.full(len(points), np.inf), nearest.copy()
        for number, (margin, cloud) in enumerate(zip(self._margins, clouds, strict=True)):
            # The nearest vertex may be another margin's, though this one encloses the point or is as near.
            own = np.where(nearest == number, to_vertices, np.inf)
            close = (to_vertices < EXACT_WITHIN_MM) & (nearest != number) & (distances > 0)
            if len(cloud) and close.any():
                own[close] = KDTree(cloud).query(points[close], distance_upper_bound=EXACT_WITHIN_MM)[0]
            rows = np.flatnonzero(distances > 0)
            values = margin.distances(points[rows], own[rows])
            is_nearer = values < distances[rows]
            distances[rows[is_nearer]], owners[rows[is_nearer]] = values[is_nearer], number
        return distances, owners

    def _contenders(self, points: np.ndarray) -> list[np.ndarray]:
        """Return each margin's vertices that can be the nearest to some point, or nearly so."""
        own = Patches.of(points)
        apart = [np.sqrt(squared_gaps(own.centres, m.patches.centres).clip(0)) for m in self._margins]
        pairs = list(zip(apart, self._margins, strict=True))
        at_most = np.min([(gaps + margin.patches.radii).min(axis=1) for gaps, margin in pairs], axis=0)
        reach = (np.maximum(at_most, EXACT_WITHIN_MM) + 2 * own.radii + 0.1)[:, None]
        return [m.patches.points_in((gaps - m.patches.radii <= reach).any(axis=0)) for gaps, m in pairs]

    def _block(self, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
        """Return views of the remembered distances and numbers on a grid. Unmeasured voxels are NaN."""
        earlier = next((kept for kept in self._kept if same_lattice(kept[0].grid, grid)), None)
        if earlier is None or not _holds(earlier[0].grid, grid):
            wider = grid.part([-_SPARE_VOXELS] * 3, np.add(grid.shape, 2 * _SPARE_VOXELS))
            fresh = Volume(np.full(wider.shape, np.nan, np.float32), wider), np.zeros(wider.shape, np.int16)
            if earlier:
                source, target = _shared(earlier[0].grid, wider), _shared(wider, earlier[0].grid)
                fresh[0].data[target], fresh[1][target] = earlier[0].data[source], earlier[1][source]
            self._kept = [fresh, *(kept for kept in self._kept if kept is not earlier)][:_KEPT_LATTICES]
            earlier = fresh
        box = _shared(earlier[0].grid, grid)
        return earlier[0].data[box], earlier[1][box]


def limiting(
    margins: Sequence[Margin], points: np.ndarray, distances: np.ndarray, owners: np.ndarray
) -> tuple[int, tuple[str, ...], str]:
    """Return the margin that is nearest to most of (n, 3) points, with its parts there and their phrase.

    A point inside several margins counts for each of them.
    """
    counts = np.bincount(owners[distances > 0], minlength=len(margins))
    inner = points[distances == 0]
    enclosed = [margin.contains(inner) for margin in margins]
    counts = counts + [flags.sum() for flags in enclosed]
    number = int(counts.argmax()) if counts.any() else int(owners[0])
    margin = margins[number]
    if len(margin.parts) < 2:
        return number, tuple(part.name for part in margin.parts), ""
    own = np.concatenate([points[owners == number], inner[enclosed[number]]])
    own = own[np.linspace(0, len(own) - 1, _SAMPLED_FOR_PARTS).astype(int)]
    squares = [squared_gaps(own, part.border).min(axis=1, initial=np.inf) for part in margin.parts]
    gaps = np.sqrt(np.clip(squares, 0, None))
    votes = (gaps <= gaps.min(axis=0) + _ALIKE_MM).sum(axis=1)
    return number, *margin.named(2 * votes >= votes.max())


def sampled(flags: np.ndarray) -> np.ndarray:
    """Return the rows of a fair few thousand of the true flags."""
    rows = np.flatnonzero(flags)
    if len(rows) <= _SAMPLED_VOXELS:
        return rows
    return rows[np.linspace(0, len(rows) - 1, _SAMPLED_VOXELS).astype(int)]


def same_lattice(first: Grid, second: Grid) -> bool:
    """Return whether both grids are blocks of one endless grid."""
    between = first.inverse @ second.affine
    start = between[:3, 3]
    return np.allclose(between[:3, :3], np.eye(3), 0, 1e-5) and np.allclose(start, np.rint(start), 0, 1e-3)


def _shared(grid: Grid, other: Grid) -> tuple[slice, ...]:
    """Return the indices of ``grid`` that another block of its lattice holds too."""
    start = np.rint(grid.to_index(other.affine[:3, 3])).astype(int)
    return tuple(map(slice, start.clip(0, grid.shape), (start + other.shape).clip(0, grid.shape)))


def _holds(grid: Grid, other: Grid) -> bool:
    return tuple(side.stop - side.start for side in _shared(grid, other)) == other.shape
