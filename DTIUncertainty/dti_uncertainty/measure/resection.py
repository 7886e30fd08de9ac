"""The resection map: each tumor voxel's distance to the nearest margin, and how much lies clear."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import affine_transform

from ..model.geometry.grid import Grid, Volume
from ..model.geometry.surface import Tumor
from .margin import EXACT_WITHIN_MM, Margin, Patches, squared_gaps
from .samples import voxel_centres
from .surface_distance import nearest_targets

_VOXEL_MM = 1.0 + 1e-3
_SPARE_VOXELS = 16  # kept around a tumor, so that a brush seldom leaves the block
_KEPT_LATTICES = 4
_BLOCK_VOXELS = 40_000  # measured at once
_MOST_FINE_VOXELS = 150_000
_SAMPLED_VOXELS, _SAMPLED_FOR_PARTS = 4000, 48
_ALIKE_MM = 0.5


def tumor_voxels(tumor: Tumor) -> Volume:
    """Return the mask of the tumor on its own grid, with voxels over 1 mm cut into equal parts.

    Of a large tumor in voxels of 0.5 mm or less, only about one is kept in each millimetre.
    """
    occupancy = tumor.occupancy
    if np.count_nonzero(occupancy.data) > _MOST_FINE_VOXELS:
        occupancy = _thinned(occupancy)
    parts = np.ceil(occupancy.grid.spacing / _VOXEL_MM)
    if (parts == 1).all():
        return Volume(occupancy.data >= 0.5, occupancy.grid)
    scale = np.diag([*1 / parts, 1])
    scale[:3, 3] = 0.5 / parts - 0.5
    shape = tuple((parts * occupancy.grid.shape).astype(int))
    # Each part of a drawn voxel counts, though the tumor's surface cuts off corners.
    shares = affine_transform(occupancy.data, 1 / parts, scale[:3, 3], shape, order=0)
    return Volume(shares >= 0.5, Grid(shape, occupancy.grid.affine @ scale))


def _thinned(volume: Volume) -> Volume:
    """Return every second or third voxel along the fine axes, the same ones however the volume is cropped."""
    steps = (
        np.floor(_VOXEL_MM / volume.grid.spacing).astype(int).clip(1, np.array(volume.grid.shape) // 4 + 1)
    )
    first = np.floor(volume.grid.to_index([0, 0, 0]) + 0.3).astype(int) % steps
    data = volume.data[*map(slice, first, [None] * 3, steps)]
    return Volume(data, Grid(data.shape, volume.grid.part(first, data.shape).affine @ np.diag([*steps, 1])))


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
            points = voxel_centres(voxels.grid, missing)
            blocks = map(self._measured, np.array_split(points, 1 + len(points) // _BLOCK_VOXELS))
            distances[missing], owners[missing] = map(np.concatenate, zip(*blocks, strict=True))
        return distances[voxels.data], owners[voxels.data]

    def _measured(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distances, owners = np.full(len(points), np.inf), np.zeros(len(points), int)
        groups = Patches.of(points)
        apart = [np.sqrt(squared_gaps(groups.centres, m.patches.centres).clip(0)) for m in self._margins]
        at_least = [
            gaps - m.patches.radii - groups.radii[:, None]
            for gaps, m in zip(apart, self._margins, strict=True)
        ]

        # Inside and just outside the margins, each is asked in turn.
        for number, margin in enumerate(self._margins):
            is_close = (at_least[number].min(axis=1) < EXACT_WITHIN_MM + 0.1).take(groups.members)
            rows = np.flatnonzero((distances > 0) & (is_close | margin.contains(points)))
            if len(rows):
                values = margin.distances(points[rows], margin.to_close_vertices(points[rows]))
                is_nearer = values < distances[rows]
                distances[rows[is_nearer]], owners[rows[is_nearer]] = values[is_nearer], number

        # Farther off, the nearest vertex of any margin decides.
        if len(rows := np.flatnonzero(np.isinf(distances))):
            far = np.unique(groups.members[rows])
            at_most = np.min(
                [
                    (gaps[far] + m.patches.radii).min(axis=1)
                    for gaps, m in zip(apart, self._margins, strict=True)
                ],
                axis=0,
            )
            reach = (at_most + groups.radii[far] + 0.1)[:, None]
            clouds = [
                m.patches.points_in((gaps[far] <= reach).any(axis=0))
                for gaps, m in zip(at_least, self._margins, strict=True)
            ]
            vertices = np.concatenate(clouds)
            nearest = nearest_targets(points[rows], vertices)
            widest = max(self._margins, key=lambda margin: margin.reach_mm)
            distances[rows] = widest.to_surface(np.linalg.norm(points[rows] - vertices[nearest], axis=1))
            owners[rows] = np.searchsorted(np.cumsum([len(cloud) for cloud in clouds]), nearest, side="right")
        return distances, owners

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
    gaps = _part_gaps(margin, own)
    votes = (gaps <= gaps.min(axis=0) + _ALIKE_MM).sum(axis=1)
    return number, *margin.named(2 * votes >= votes.max())


def _part_gaps(margin: Margin, points: np.ndarray) -> np.ndarray:
    """Return [part, point] distances. Those of a part that is far from being nearest may be too large."""
    clouds = {number: cloud for number, cloud in enumerate(margin.part_patches) if cloud}
    apart = {n: np.sqrt(squared_gaps(points, cloud.centres).clip(0)) for n, cloud in clouds.items()}
    gaps = np.full((len(margin.parts), len(points)), np.inf)
    at_most = np.min([*gaps[:1], *((apart[n] + one.radii).min(axis=1) for n, one in clouds.items())], axis=0)
    for n, cloud in clouds.items():
        close = cloud.points_in((apart[n] - cloud.radii <= at_most[:, None] + _ALIKE_MM + 0.1).any(axis=0))
        gaps[n] = np.sqrt(squared_gaps(points, close).min(axis=1, initial=np.inf).clip(0))
    return gaps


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
