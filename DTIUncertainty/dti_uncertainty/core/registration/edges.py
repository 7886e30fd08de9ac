"""How well two images' edges agree, at every shift at once.

An edge is described by its direction without a sign, so it does not matter which side is brighter.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ...model.geometry.grid import Grid, Volume
from .images import resampled

_FAINTEST = 0.01  # grey levels per voxel, below which nothing counts as a full edge


def edge_field(image: Volume, grid: Grid) -> np.ndarray:
    """Return the image's edges as (5, i, j, k). Two edges' dot product is 1 if parallel, 0 on average."""
    slopes = np.array(np.gradient(resampled(image, grid, outside=np.nan)))
    slopes[:, np.isnan(slopes).any(axis=0)] = 0
    squares = (slopes**2).sum(axis=0)
    typical = float(np.median(squares[squares > 0])) if squares.any() else 0.0
    x, y, z = slopes / np.sqrt(squares + max(4 * typical, _FAINTEST**2))
    root = 3**0.5
    return np.array(
        [root * x * y, root * x * z, root * y * z, root / 2 * (x * x - y * y), z * z - (x * x + y * y) / 2]
    )


@dataclass(frozen=True, eq=False)
class Agreement:
    """The edges' correlation at each shift. The grid of ``scores`` gives the shift from scan to anatomy."""

    scores: Volume

    @property
    def best(self) -> float:
        """The highest score."""
        return float(self.scores.data.max())

    @property
    def unshifted(self) -> float:
        """The score in the middle, where ``agreement_nearby`` leaves the images as they lie."""
        return float(self.scores.data[tuple(n // 2 for n in self.scores.grid.shape)])

    def shift(self) -> np.ndarray:
        """The RAS shift with the highest score, interpolated between grid points."""
        data = np.pad(self.scores.data, 1, mode="reflect")
        peak = np.array(np.unravel_index(self.scores.data.argmax(), self.scores.grid.shape))
        steps = np.array(list(itertools.product((-1, 0, 1), repeat=3)))
        around_peak = data[tuple((peak + 1 + steps).T)].reshape(3, 3, 3)
        lines = np.array([around_peak[:, 1, 1], around_peak[1, :, 1], around_peak[1, 1, :]], float)
        bends = np.minimum(lines @ (1, -2, 1), -1e-9)
        return self.scores.grid.to_ras(peak + (lines[:, 0] - lines[:, 2]) / (2 * bends))

    def rival(self, apart_mm: float) -> float:
        """The highest score among shifts that differ from the best by this much or more."""
        far = np.linalg.norm(self.scores.grid.centres() - self.shift(), axis=-1) >= apart_mm
        return float(self.scores.data[far].max(initial=0))


class EdgeSearch:
    """An anatomy's edges on a grid of cubes that are aligned with RAS."""

    def __init__(self, anatomy: Volume, grid: Grid) -> None:
        self._grid = grid
        self._sizes = [fft.next_fast_len(n, real=True) for n in grid.shape]
        field = edge_field(anatomy, grid)
        self._spectra, self._energy = self._spectrum(field), self._spectrum((field**2).sum(axis=0))

    def agreement(self, scan: Volume, window: Volume) -> Agreement:
        """Return the edges' agreement at each place where the window, of equal cubes, fits into the grid."""
        weights = window.data.astype(np.float32)
        field = edge_field(scan, window.grid)
        shape = tuple(np.subtract(self._grid.shape, window.grid.shape) + 1)
        products, energies = (
            fft.irfftn(spectrum, self._sizes)[tuple(map(slice, shape))]
            for spectrum in (
                (self._spectra * self._spectrum(field * weights).conj()).sum(axis=0),
                self._energy * self._spectrum(weights).conj(),
            )
        )
        # The floor keeps a place with hardly any edge from scoring high.
        energies = np.maximum(energies, max(0.5 * energies.max(), 1e-6))
        own = max(float((field**2 * weights).sum()), 1e-6)
        affine = self._grid.affine.copy()
        affine[:3, 3] -= window.grid.affine[:3, 3]
        return Agreement(Volume(products / np.sqrt(own * energies), Grid(shape, affine)))

    def _spectrum(self, data: np.ndarray) -> np.ndarray:
        return np.asarray(fft.rfftn(data, self._sizes, axes=(-3, -2, -1)))


def agreement_nearby(scan: Volume, window: Volume, anatomy: Volume, reach_mm: float) -> Agreement:
    """Return the agreement at shifts up to the reach. The window's grid comes from ``Grid.covering``."""
    steps = int(np.ceil(reach_mm / window.grid.spacing[0]))
    wider = window.grid.part([-steps] * 3, np.add(window.grid.shape, 2 * steps))
    return EdgeSearch(anatomy, wider).agreement(scan, window)


def window_of(mask: Volume, spacing_mm: float) -> Volume:
    """A mask on the smallest grid of cubes along RAS that holds it."""
    grid = Grid.covering(*mask.grid.bounds(), spacing_mm)
    return Volume(resampled(mask, grid) > 0.5, grid).cropped(padding=1)


def beside(tumor: Volume, brain: Volume, reach_mm: float, spacing_mm: float) -> Volume:
    """Weights of the brain in and around a tumor, which fade to 0 at the reach."""
    low, high = tumor.grid.bounds()
    grid = Grid.covering(low - reach_mm, high + reach_mm, spacing_mm)
    inside = resampled(tumor, grid) >= 0.5
    voxels = np.rint(grid.to_index(tumor.grid.to_ras(np.argwhere(tumor.data >= 0.5)))).astype(int)
    inside[tuple(voxels.T)] = True  # a tumor may be smaller than a cube
    distances = ndimage.distance_transform_edt(~inside, spacing_mm)
    weights = np.clip(2 * (1 - distances / reach_mm), 0, 1) * (resampled(brain, grid) > 0.5)
    return Volume(weights, grid).cropped(padding=1)
