"""Voxel grids and the arrays that live on them."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..limits import MAX_MAP_VOXELS, VOXEL_MM


@dataclass(frozen=True, eq=False)
class Grid:
    """``affine`` (4 x 4) takes the index (i, j, k) to that voxel's centre in RAS millimetres."""

    shape: tuple[int, ...]
    affine: np.ndarray

    def __post_init__(self) -> None:
        affine = np.array(self.affine, dtype=np.float64)
        shape = tuple(int(n) for n in self.shape)
        if len(shape) != 3 or min(shape) < 1:
            raise InputError(f"A grid needs three sizes of 1 or more, not {shape}.")
        if (
            affine.shape != (4, 4)
            or not np.isfinite(affine).all()
            or abs(np.linalg.det(affine[:3, :3])) < 1e-9
        ):
            raise InputError(
                "The voxel size or orientation is missing, zero or not a number. Convert the image again."
            )
        object.__setattr__(self, "affine", affine)
        object.__setattr__(self, "shape", shape)

    @classmethod
    def covering(cls, low: ArrayLike, high: ArrayLike, spacing_mm: float = 1.0) -> "Grid":
        """The RAS-aligned grid, with centres on multiples of the spacing, that spans a box.

        >>> Grid.covering([0.2, 0, 0], [2.5, 1, 1]).shape
        (4, 2, 2)
        """
        first = np.floor(np.asarray(low, dtype=float) / spacing_mm)
        sizes = np.ceil(np.asarray(high, dtype=float) / spacing_mm) - first + 1
        if not np.prod(sizes) <= MAX_MAP_VOXELS:
            extent = " x ".join(f"{n * spacing_mm:.0f}" for n in sizes)
            raise InputError(
                f"A box of {extent} mm needs more than {MAX_MAP_VOXELS:,} voxels of {spacing_mm:g} mm. "
                "Check that the coordinates are in millimetres."
            )
        affine = np.diag([spacing_mm, spacing_mm, spacing_mm, 1.0])
        affine[:3, 3] = first * spacing_mm
        return cls(tuple(sizes.astype(int)), affine)

    @property
    def spacing(self) -> np.ndarray:
        """Voxel size along i, j and k, in mm."""
        return np.linalg.norm(self.affine[:3, :3], axis=0)

    @property
    def voxel_volume(self) -> float:
        """The volume of one voxel, in mm³."""
        return float(abs(np.linalg.det(self.affine[:3, :3])))

    @property
    def inverse(self) -> np.ndarray:
        """The 4 x 4 matrix from RAS to index."""
        return np.linalg.inv(self.affine)

    def to_ras(self, indices: ArrayLike) -> np.ndarray:
        """(..., 3) indices, whole or not, as RAS points."""
        return transform_points(self.affine, indices)

    def to_index(self, points: ArrayLike) -> np.ndarray:
        """(..., 3) RAS points as continuous indices."""
        return transform_points(self.inverse, points)

    def contains(self, points: ArrayLike) -> np.ndarray:
        """Whether each RAS point lies in some voxel."""
        index = self.to_index(points)
        return np.asarray(((index >= -0.5) & (index <= np.array(self.shape) - 0.5)).all(axis=-1))

    def centres(self) -> np.ndarray:
        """Every voxel's centre, shaped (i, j, k, 3)."""
        return self.to_ras(np.moveaxis(np.indices(self.shape), 0, -1))

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Lowest and highest RAS coordinates of the voxels' outer faces."""
        corners = self.to_ras(list(itertools.product(*[(-0.5, n - 0.5) for n in self.shape])))
        return corners.min(axis=0), corners.max(axis=0)

    def part(self, start: ArrayLike, shape: ArrayLike) -> "Grid":
        """The block that begins at index ``start``. It may reach outside this grid."""
        affine = self.affine.copy()
        affine[:3, 3] = self.to_ras(start)
        return Grid(tuple(np.asarray(shape)), affine)


@dataclass(frozen=True, eq=False)
class Volume:
    """An array indexed [i, j, k] or [i, j, k, component], with its grid."""

    data: np.ndarray
    grid: Grid

    def __post_init__(self) -> None:
        if self.data.shape[:3] != self.grid.shape:
            raise InputError(f"An array of shape {self.data.shape} does not fit a grid of {self.grid.shape}.")

    def within(self, bounds: tuple[np.ndarray, np.ndarray]) -> "Volume":
        """A view of the block that covers a RAS box, as far as the grid reaches."""
        corners = self.grid.to_index(list(itertools.product(*zip(*bounds, strict=True))))
        ends = [corners.min(axis=0), corners.max(axis=0) + 1]
        low, high = np.clip(ends, 0, np.array(self.grid.shape) - 1).astype(int)
        block = self.data[tuple(map(slice, low, high + 1))]
        return Volume(block, self.grid.part(low, block.shape[:3]))

    def cropped(self, padding: int = 0) -> "Volume":
        """A scalar volume's smallest block that holds every non-zero voxel, plus a border of zeros."""
        filled = self.data != 0
        used = [np.flatnonzero(filled.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
        box = tuple(slice(u[0], u[-1] + 1) if len(u) else slice(0, 1) for u in used)
        data = np.ascontiguousarray(np.pad(self.data[box], padding))
        return Volume(data, self.grid.part([side.start - padding for side in box], data.shape))


def check_voxel_size(grid: Grid, subject: str = "The image") -> None:
    """Refuse voxels that no scanner makes. A lone voxel or slice may be large, since it stands for a box."""
    least, most = VOXEL_MM
    if grid.spacing.min() < least or (grid.spacing[np.array(grid.shape) > 1] > most).any():
        raise InputError(
            f"{subject} has voxels of {' x '.join(f'{mm:.3g}' for mm in grid.spacing)} mm, outside the "
            f"limits of {least:g} to {most:g} mm. Correct the unit in its header, or convert it again."
        )


def transform_points(matrix: np.ndarray, points: ArrayLike) -> np.ndarray:
    """Apply a 4 x 4 affine matrix to (..., 3) points."""
    return np.asarray(np.asarray(points, dtype=np.float64) @ matrix[:3, :3].T + matrix[:3, 3])


def describe_bounds(bounds: tuple[np.ndarray, np.ndarray]) -> str:
    """A box in words, for messages."""
    sides = (f"{axis} {low:.0f} to {high:.0f}" for axis, low, high in zip("RAS", *bounds, strict=True))
    return ", ".join(sides) + " mm"
