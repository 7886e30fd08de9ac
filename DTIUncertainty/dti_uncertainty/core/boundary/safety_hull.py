"""The safety hull: fibers widened into the tissue that resembles theirs."""

import numpy as np
from scipy import ndimage

from ...measure.boundaries import boundary_from_occupancy
from ...model.analysis.boundary import Boundary, BoundarySettings
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ..threads import Runner
from .fiber_field import FiberField
from .tissue import Tissue, steps_within
from .tube_field import VOXEL_MM


def safety_hull(fibers: Bundle, tensors: Volume, settings: BoundarySettings, runner: Runner) -> Boundary:
    """Every voxel that is near a fiber's voxel and like it. ``tensors`` is [i, j, k, 6] in mm²/s."""
    field = FiberField(fibers, settings.hull_distance, runner)
    tissue = Tissue(tensors, field.grid, field.around(settings.hull_distance).data > 0)
    seeds, taken = tissue.rows_in(field.voxels), field.voxels.ravel()[tissue.voxels]
    steps = steps_within(settings.hull_distance / VOXEL_MM)
    for done, step in enumerate(steps):
        if done % 50 == 0:
            runner.progress("Widening the fibers", done, len(steps))
        others = tissue.beside(seeds, step)
        untried = (others >= 0) & ~taken[others]
        own, others = seeds[untried], others[untried]
        taken[_alike(tissue, own, others, settings)] = True
    smooth = field.smoothed(tissue.on_grid(taken) | field.voxels)
    return boundary_from_occupancy("safety-hull", _without_specks(smooth, field.voxels, settings))


def _alike(tissue: Tissue, own: np.ndarray, others: np.ndarray, settings: BoundarySettings) -> np.ndarray:
    """Return the rows of ``others`` whose FA, diffusivity and direction resemble their row of ``own``."""
    close = np.abs(tissue.fa.take(own) - tissue.fa.take(others)) <= settings.hull_fa
    close &= np.abs(tissue.md.take(own) - tissue.md.take(others)) <= settings.hull_diffusivity
    own, others = own.compress(close), others.compress(close)
    cosines = np.einsum("ij,ij->i", *(tissue.directions.take(rows, axis=0) for rows in (own, others)))
    return others.compress(np.abs(cosines) >= np.cos(np.radians(settings.hull_angle)))


def _without_specks(occupancy: Volume, fibers: np.ndarray, settings: BoundarySettings) -> Volume:
    """Return the occupancy without small parts that hold no fiber. Voxels are joined by their faces."""
    labels = ndimage.label(occupancy.data >= 0.5)[0]
    kept = np.bincount(labels.ravel()) * occupancy.grid.voxel_volume >= settings.hull_min_volume
    kept[0] = kept[labels[fibers]] = True
    return Volume(occupancy.data * kept[labels], occupancy.grid)
